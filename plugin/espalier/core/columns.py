"""Tables as plain text."""

from collections.abc import Sequence


def aligned(lines: Sequence[Sequence[str]], sides: str) -> str:
    """Lines of cells as columns, each set to the left (<) or right (>) as `sides` says."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True)).rstrip()
        for line in lines
    )

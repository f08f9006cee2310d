"""Names of cells, pins and nets."""


def plain(name: str) -> str:
    """A name without its escapes, which the database, the timer and the constraints write differently."""
    return name.replace("\\", "")

"""Write options.md and messages.md from the declarations in the code: `python docs/make_pages.py`."""

from pathlib import Path

from espalier.core.messages import TOPICS, tag
from espalier.engine.commands import COMMANDS
from espalier.engine.stock_options import BUFFER_PATTERNS, EQUIVALENTS, NEEDLESS, stock_options

OPTIONS = """\
# Options

An option is `-name VALUE` in [Tcl](openroad.md) and in the hook's `ESPALIER_*_ARGS`, and `name=value`
in [Python](openroad.md#from-python). A time is in ps and a capacitance in fF, whatever the libraries' units, unless it
has a unit of its own: `0.1ns`, `100 ps`, `0.2pF`. A bare number that is too small to have been meant so draws a
warning.

`python docs/make_pages.py` writes this page from the declarations in the code.
"""
MESSAGES = """\
# Messages

OpenROAD's log shows a message as `[LEVEL ESP-0000] text`, and the `espalier` command as `espalier: ESP-0000: text`. In
Tcl an error's `errorCode` is `ESPALIER` and the number, and in Python an `EspalierError` has it as `number`.

`python docs/make_pages.py` writes this page from `core/messages.py`.
"""


def options_page() -> str:
    lines = [OPTIONS]
    for command in COMMANDS.values():
        lines += [f"## espalier::{command.name}\n", f"{command.summary}\n"]
        if command.options:
            lines += ["| Option | Value | Meaning |", "|---|---|---|"]
        for option in command.options:
            value = ", ".join(f"`{choice}`" for choice in option.choices) or option.placeholder
            if option.limits:
                value += f", {option.limits}"
            lines.append(f"| `-{option.name}` | {value} | {option.description.replace('|', '&#124;')} |")
        lines.append("")
    lines += [
        "## Stock options that the hook ignores\n",
        "These only tune the stock algorithm. Each is warned of once.\n",
    ]
    for stock in ("clock_tree_synthesis", "repair_timing", "global_route", "detailed_route"):
        honoured = {*(option.name for option in COMMANDS[stock].options), *BUFFER_PATTERNS, *EQUIVALENTS}
        honoured |= {"start_incremental", "end_incremental", *NEEDLESS}
        ignored = sorted(option.name for option in stock_options(stock) if option.name not in honoured)
        lines.append(f"- `{stock}`: " + ", ".join(f"`-{name}`" for name in ignored))
    needless = NEEDLESS - {option.name for command in COMMANDS.values() for option in command.options}
    lines.append("\nThese are obsolete, or ask for what Espalier always does, and draw no warning:\n")
    lines.append(", ".join(f"`-{name}`" for name in sorted(needless)))
    return "\n".join(lines) + "\n"


def messages_page() -> str:
    lines = [MESSAGES]
    for topic, messages in TOPICS.items():
        rows = [f"| {tag(number)} | {' | '.join(message)} |" for number, message in sorted(messages.items())]
        if rows:
            lines += [f"## {topic}\n", "| Number | Level | Meaning | Fix |", "|---|---|---|---|", *rows, ""]
    return "\n".join(lines)


PAGES = {"options.md": options_page, "messages.md": messages_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")

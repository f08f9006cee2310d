"""The options of `espalier::report`."""

from espalier.core.options import Option

LOGGED_REGISTERS = 50  # a screenful

OPTIONS = (
    Option("file", "path", "Write the report to this file instead of the log"),
    Option(
        "registers",
        "int",
        f"List this many registers, those furthest from balance. By default {LOGGED_REGISTERS}, or in a file all",
        minimum=0,
    ),
    Option("csv", "path", "Also write the table of all registers to this file"),
    Option("sdc", "path", "Also write the clock schedule to this file, to be edited and read before another tree"),
)

"""The options of `espalier::report`."""

from espalier.core.options import Option

OPTIONS = (Option("file", "path", "Write the report to this file instead of the log"),)

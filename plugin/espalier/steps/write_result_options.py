"""The options of `espalier::write_result`."""

from espalier.core.options import Option

OPTIONS = (Option("file", "path", "The result file, which `espalier view` opens.", default="result.espalier"),)

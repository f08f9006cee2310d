"""Rules of the architecture that `lint-imports` cannot state."""

import re
from pathlib import Path

import espalier

PACKAGE = Path(espalier.__file__).parent
RAW_CALL = re.compile(r"host\.(call|call_list|evaluate|dump|feed|on_undo|on_commit)\b|\.call_list\(")


def test_only_the_host_package_speaks_tcl():
    callers = {path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if RAW_CALL.search(path.read_text())}
    assert {path.parts[0] for path in callers} == {"host"}, "give each call a named function in `host`"

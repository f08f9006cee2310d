"""Every reader of gzipped files names a damaged one."""

import gzip

import pytest

from espalier.core.errors import InputError
from espalier.core.files import read_text
from espalier.formats.liberty import read_liberty
from espalier.formats.recording import Recording
from espalier.formats.verilog_syntax import parse_modules

PACKED = gzip.compress(b"espalier-replay 1\n" + b"library (tiny) { }\n" * 20)
DAMAGED = {
    "method": PACKED[:2] + b"\x00" + PACKED[3:],
    "body": PACKED[:10] + b"\xff" + PACKED[11:],
    "checksum": PACKED[:-8] + bytes(4) + PACKED[-4:],
    "cut": PACKED[:-12],
    "header alone": PACKED[:2],
    "junk after": PACKED + b"junk",
}


@pytest.mark.parametrize("damage", DAMAGED)
@pytest.mark.parametrize("read", [read_text, read_liberty, parse_modules, Recording])
def test_a_damaged_file_is_named(read, damage, tmp_path):
    (path := tmp_path / "input.gz").write_bytes(DAMAGED[damage])
    with pytest.raises(InputError, match=r"input\.gz.* damaged"):
        read(path)


def test_a_damaged_file_that_a_library_includes_is_named(tmp_path):
    (tmp_path / "cells.gz").write_bytes(DAMAGED["body"])
    (tmp_path / "top.lib").write_text("library (top) { include_file (cells.gz); }")
    with pytest.raises(InputError, match=r"cells\.gz.* damaged"):
        read_liberty(tmp_path / "top.lib")

"""A report for KLayout's marker browser, as the bytes that a host can write."""

import tempfile
from pathlib import Path

from klayout import rdb


def marker_file(report: rdb.ReportDatabase) -> bytes:
    """The content of a `.lyrdb` file. KLayout saves one only to a path."""
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        report.save(path := f"{folder}/markers.lyrdb")
        return Path(path).read_bytes()

"""A design that is opened only to be read, in an OpenROAD of our own."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from espalier.core.errors import HostError, InputError
from espalier.host.link.connection import Host
from espalier.host.link.session import open_openroad

_CANNOT_OPEN = 1210
_LAST_LINES = 3  # of OpenROAD's log, which hold its own message


@contextlib.contextmanager
def open_design(
    path: Path, liberty: Sequence[Path] = (), sdc: Path | None = None, openroad: str | None = None
) -> Iterator[Host]:
    """A `Host` on an .odb, or on what a .tcl script loads. Nothing is saved."""
    if path.suffix.lower() not in (".odb", ".tcl"):
        raise InputError(f"{path} is neither an .odb nor a .tcl script that loads a design.", _CANNOT_OPEN)
    reads = [("read_liberty", file) for file in liberty]
    reads.append(("read_db" if path.suffix.lower() == ".odb" else "source", path))
    reads += [("read_sdc", sdc)] if sdc else []
    for _, file in reads:
        if not file.is_file():
            raise InputError(f"{file} is not a file. Check the path.", _CANNOT_OPEN)
    with tempfile.TemporaryDirectory(prefix="espalier-") as folder:
        log = Path(folder, "openroad.log")
        with open_openroad(openroad, log=log) as host:
            for command, file in reads:
                try:
                    host.call(command, file.absolute())
                except HostError as error:
                    said = log.read_text(errors="replace").splitlines()[-_LAST_LINES:]
                    fix = " Name the OpenROAD that wrote it with --openroad." * (command == "read_db")
                    message = "\n".join([f"OpenROAD cannot read {file}: {str(error).strip().rstrip('.')}.{fix}", *said])
                    raise InputError(message, _CANNOT_OPEN) from None
            if host.call("ord::get_db_block") in ("", "NULL"):
                raise InputError(f"{path} leaves no design loaded. Have it read one.", _CANNOT_OPEN)
            yield host

"""Reading a file as people save it, and writing one so that a failure leaves the earlier one as it was."""

import contextlib
import gzip
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import webencodings

from espalier.core.errors import InputError


def unpacked(content: bytes, name: str | os.PathLike[str]) -> bytes:
    """The content of the file `name`, unpacked if it is gzipped."""
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"{name}: the compressed file is damaged or cut short ({error}). Copy it again.", 611
        ) from None


def decode(content: bytes) -> str:
    """UTF-8, or what a byte-order mark says, with plain line ends. A stray byte becomes its escape, such as `\\xb5`."""
    text: str = webencodings.decode(content, "utf-8", "backslashreplace")[0]
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """The text of a file, gzipped or not."""
    return decode(unpacked(path.read_bytes(), path))


def check_format(what: object, version: int, newest: int, number: int) -> None:
    """Refuse what a newer Espalier has stored. The error gets `number`."""
    if version > newest:
        fix = "Upgrade Espalier."
        raise InputError(f"{what} is of format {version}, and this Espalier reads up to format {newest}. {fix}", number)


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole. A link, a pipe or a device is written through."""
    if path.is_symlink() or (path.exists() and not path.is_file()):
        with path.open("wb") as file:
            yield file
        return
    draft = path.with_name(f".{path.name[:50]}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()

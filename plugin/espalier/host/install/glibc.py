"""Let OpenROAD's wheel load on Ubuntu 22.04 and Debian 12.

It asks for glibc 2.38, yet takes from that version only `fmod` and the C23 spellings of `strtol` and `scanf`. The older
symbols serve as well, and every later glibc still has them.
"""

import mmap
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_TOO_NEW, _OLDEST, _OLDEST_HASH = b"GLIBC_2.38\0", b"GLIBC_2.2.5\0", 0x09691A75
_C23_PREFIX = b"__isoc23_"
_SYMBOLS, _VERSIONS_NEEDED, _SYMBOL_VERSIONS = 11, 0x6FFFFFFE, 0x6FFFFFFF
_SYMBOL_SIZE = 24


class _Section(NamedTuple):
    kind: int
    offset: int
    size: int
    link: int
    entries: int


def relax_glibc(library: Path) -> None:
    """Point a 64-bit ELF library's references to glibc 2.38 at the oldest version, in place."""
    with library.open("r+b") as file, mmap.mmap(file.fileno(), 0) as elf:
        table, count = struct.unpack_from("<Q12xH", elf, 0x28)
        sections = [_Section(*struct.unpack_from("<4xI16xQQII", elf, table + 64 * index)) for index in range(count)]
        by_kind = {section.kind: section for section in sections}
        symbols = by_kind[_SYMBOLS]
        strings = sections[symbols.link].offset

        def starts_with(name: int, text: bytes) -> bool:
            return elf[strings + name : strings + name + len(text)] == text

        relaxed = set()
        for entry in _needed_versions(elf, by_kind[_VERSIONS_NEEDED]):
            version, name = struct.unpack_from("<6xHI", elf, entry)
            if starts_with(name, _TOO_NEW):
                relaxed.add(version)
                struct.pack_into("<I", elf, entry, _OLDEST_HASH)
                struct.pack_into("<I", elf, entry + 8, elf.find(_OLDEST, strings) - strings)

        versions = struct.unpack_from(f"<{symbols.size // _SYMBOL_SIZE}H", elf, by_kind[_SYMBOL_VERSIONS].offset)
        for symbol in (symbols.offset + _SYMBOL_SIZE * at for at, version in enumerate(versions) if version in relaxed):
            (name,) = struct.unpack_from("<I", elf, symbol)
            if starts_with(name, _C23_PREFIX):
                struct.pack_into("<I", elf, symbol, name + len(_C23_PREFIX))


def _needed_versions(elf: mmap.mmap, section: _Section) -> Iterator[int]:
    """The offset of each version that is asked of each library."""
    library = section.offset
    for _ in range(section.entries):
        count, first, to_next = struct.unpack_from("<2xH4xII", elf, library)
        entry = library + first
        for _ in range(count):
            yield entry
            entry += struct.unpack_from("<12xI", elf, entry)[0]
        library += to_next

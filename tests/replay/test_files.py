"""What `replay` makes of files that were changed, damaged or saved by another version."""

import dataclasses
import gzip
import pickle
import re

import pytest

from espalier.core.errors import InputError
from espalier.formats.recording import End, Recording, Request, write_end, write_exchange, write_start


@pytest.fixture
def rewritten(saved, tmp_path):
    """A saved step, with other exchanges, another end, or changes to its start."""

    def rewrite(name, exchanges=list, end=None, **changes):
        original = Recording(saved.folder / name)
        with gzip.open(path := tmp_path / "rewritten", "wb", 1) as file:
            write_start(file, dataclasses.replace(original.start, **changes))
            for exchange in exchanges(list(original.exchanges())):
                write_exchange(file, *exchange)
            write_end(file, end or original.end)
        return path

    return rewrite


def test_other_routes_are_found_out(saved, rewritten, replayed):
    options = Recording(saved.folder / "global_route").start.options | {"wire_density": True}
    printed = replayed(rewritten("global_route", options=options))
    recorded, now = re.search(r"DIFFERENT: request \d+ .*\n  recorded: (.*)\n  now: +(.*)", printed).groups()
    assert recorded != now
    assert len(recorded) < 300


def test_other_figures_and_a_shorter_or_longer_step_are_found_out(rewritten, replayed):
    assert "ends otherwise.\n  recorded: it succeeds, vias 1.0" in replayed(rewritten("report", end=End({"vias": 1.0})))
    assert "goes on after" in replayed(rewritten("report", lambda exchanges: exchanges[:-1]))
    assert "ends early" in replayed(rewritten("report", lambda exchanges: [*exchanges, (Request("call", b"pwd"), b"")]))


def test_a_step_that_breaks_on_its_answers_shows_where(rewritten, replayed):
    def garbled(exchanges):
        return [(request, b"\xff" if request.kind == "dump" else answer) for request, answer in exchanges]

    printed = replayed(rewritten("global_route", garbled))
    assert re.search(r"Traceback.*DIFFERENT", printed, re.DOTALL)


def test_nothing_in_a_file_is_run_written_or_sent_to_the_terminal(saved, rewritten, espalier_cli, tmp_path):
    (precious := tmp_path / "precious").write_text("kept")

    def renamed(exchanges):
        exchanges[-1] = exchanges[-1][0]._replace(subject=bytes(precious)), b""
        return [*exchanges, (Request("call", b"file delete " + bytes(precious)), b"")]

    options = Recording(saved.folder / "report").start.options | {"file": str(precious)}
    path = rewritten("report", renamed, options=options, espalier="0.0.1\x1b[2J")
    printed = espalier_cli("replay", path, cwd=tmp_path, status=1).stdout
    assert re.search(r"Espalier 0\.0\.1\\x1b\[2J saved it.*ends early.*call file delete", printed, re.DOTALL)
    assert precious.read_text() == "kept"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": "engine"}, "a step 'engine', which this Espalier lacks"),
        ({"options": {"colour": 1}}, "Unknown option -colour.* replay it with that version"),
        ({"options": {"file": 5}}, "-file takes a file name"),
        ({"threads": "many"}, "damaged"),
    ],
)
def test_a_start_that_makes_no_sense_is_refused(changes, message, rewritten, replayed):
    with pytest.raises(InputError, match=message):
        replayed(rewritten("report", **changes))


def test_damaged_foreign_and_newer_files_are_refused(saved, tmp_path):
    packed = (saved.folder / "report").read_bytes()
    plain, middle = gzip.decompress(packed), len(packed) // 2
    before_end = plain[: plain.rindex(b"end ")]
    damaged = [b"", plain, packed[:middle], packed[:-1], packed + b"more", packed.replace(b"\n", b"\r\n")]
    damaged += [packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1 :]]
    damaged += map(
        gzip.compress,
        [
            pickle.dumps([1]),
            b"espalier-replay 1\n",
            b"espalier-replay 1\nstart 999999999999999\n{}",
            b"espalier-replay 1\nstart 100000\n" + b"[" * 100_000,
            before_end + b"call 1\nx",
            before_end + b"call 1 0 0 2\nx[]",
            before_end + b"end 2\n{}",
            before_end + b"x" * 1000,
            plain + b"call 1 0 0 0\nx",
        ],
    )
    path = tmp_path / "file"
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(InputError, match="is not a replay file, or is damaged"):
            Recording(path)

    path.write_bytes(gzip.compress(b"espalier-replay 2\nanything"))
    with pytest.raises(InputError, match=r"of format 2, .* Upgrade"):
        Recording(path)
    for unreadable in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match="Cannot read"):
            Recording(unreadable)

    for killed_while_writing in (b"cal", b"call 3 0 0 0\nx"):
        path.write_bytes(gzip.compress(before_end + killed_while_writing))
        assert Recording(path).end is None

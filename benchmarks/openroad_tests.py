"""OpenROAD's own CTS and routing tests, with and without the hook, judged by their outcome and not by their logs.

Under the hook a script must not crash. It must finish if it does with stock, and so must each call in it. Every sink
must keep its clock, and get a tree if stock builds one. The nets that stock guides, and no others, must have guides
that are in one piece and reach their pins.
"""

import argparse
import fnmatch
import hashlib
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

from espalier.host.install.executable import find_openroad

WATCHER = Path(__file__).resolve().with_suffix(".tcl")
HOOK = WATCHER.parents[1] / "tcl" / "hook.tcl"
HANDED_OVER = re.compile(r"^\[WARNING ESP-0550\] [^.]*\. (.*)", re.MULTILINE)


@dataclass
class Call:
    """What one call of a command left. `nets` says of each net with guides whether they join its pins."""

    command: str
    error: str
    added: int = 0
    unclocked: list[str] = field(default_factory=list)
    nets: dict[str, bool] = field(default_factory=dict)


@dataclass
class Outcome:
    calls: list[Call] = field(default_factory=list)
    end: str = "crashed"
    message: str = ""


def joins_pins(guide_text, pin_text):
    guides = np.array(guide_text.split(), np.int64).reshape(-1, 5)
    layers, boxes, pins = guides[:, 0], guides[:, 1:], np.array(pin_text.split(), np.int64).reshape(-1, 4)

    def overlap(first, second):
        return np.minimum(first[:, None, 2:], second[:, 2:]) - np.maximum(first[:, None, :2], second[:, :2])

    shared, apart = overlap(boxes, boxes), abs(layers[:, None] - layers)
    abut = (shared.min(axis=2) >= 0) & (shared.max(axis=2) > 0)
    joined = (apart == 0) & abut | (apart == 1) & (shared.min(axis=2) > 0)
    return connected_components(joined)[0] == 1 and bool((overlap(pins, boxes).min(axis=2) >= 0).any(axis=1).all())


def read_outcome(record):
    outcome = Outcome()
    for kind, *words in (line.split("\t") for line in record.read_text().splitlines()):
        if kind == "call":
            outcome.calls.append(Call(*words))
        elif kind == "added":
            outcome.calls[-1].added = int(words[0])
        elif kind == "unclocked":
            outcome.calls[-1].unclocked.append(words[0])
        elif kind == "net":
            outcome.calls[-1].nets[words[0]] = joins_pins(*words[1:])
        else:
            outcome.end, outcome.message = words[:2]
    return outcome


def run(openroad, script, hook, stem, seconds):
    """Leave the script's log and record at `stem`. A record appears only once its run is over."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=stem.parent) as scratch, stem.with_suffix(".log").open("w") as log:
        record = Path(scratch, "record")
        record.touch()
        environment = os.environ | {"TEST_TMPDIR": scratch, "ESPALIER_REPLAY_DIR": scratch, "WATCH_HOOK": str(hook)}
        environment |= {"WATCH_SCRIPT": script.name, "WATCH_RECORD": str(record)}
        command = [openroad, "-no_init", "-no_splash", "-threads", "1", "-exit", WATCHER]
        try:
            ended = subprocess.run(command, cwd=script.parent, env=environment, stdout=log, stderr=log, timeout=seconds)
        except subprocess.TimeoutExpired:
            record.write_text(f"end\ttimed out\tafter {seconds} s\n")
        else:
            if ended.returncode >= 0 and not re.search(r"(?m)^end\t", text := record.read_text()):
                record.write_text(f"{text}end\tstopped\tby exit\n")
        record.replace(stem.with_suffix(".record"))


def faults(stock, ours):
    if ours.end != "finished" and (stock.end == "finished" or ours.end not in (stock.end, "stopped")):
        yield f"{ours.end} {ours.message}"
    for theirs, call in zip(stock.calls, ours.calls, strict=False):
        if theirs.error:
            continue
        if call.error:
            yield f"{call.command} {call.error}"
            continue
        if theirs.added > 0 and call.added == 0 and theirs is stock.calls[0]:
            yield "no tree was built"
        for what, names in {
            "sinks lost their clock": set(call.unclocked) - set(theirs.unclocked),
            "nets have no guides": theirs.nets.keys() - call.nets.keys(),
            "nets have guides that stock leaves out": call.nets.keys() - theirs.nets.keys(),
            "nets are open": {name for name, whole in call.nets.items() if not whole and theirs.nets.get(name)},
        }.items():
            if names:
                yield f"after {call.command}, {len(names)} {what}, such as {min(names)}"


def scripts_of(checkout, patterns):
    for tool in ("cts", "grt"):
        folder = checkout / "src" / tool / "test"
        for name in re.search(r"\bTESTS\b([^)]*)", (folder / "CMakeLists.txt").read_text())[1].split():
            if any(fnmatch.fnmatch(f"{tool}/{name}", pattern) or name == pattern for pattern in patterns):
                yield f"{tool}/{name}", folder / f"{name}.tcl"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="OpenROAD's source, of the version that is run")
    parser.add_argument("names", nargs="*", default=["*"], help="such as twice, or 'grt/*'")
    parser.add_argument("--logs", type=Path, default=Path("openroad-tests"), help="for the runs under the hook")
    parser.add_argument("--stock", type=Path, help="where stock's results are kept; in --logs by default")
    parser.add_argument("--timeout", type=int, default=600, help="seconds for each run")
    arguments = parser.parse_args()
    openroad, logs = find_openroad(), arguments.logs.resolve()
    build = hashlib.sha256(f"{openroad} {openroad.stat().st_mtime}".encode() + WATCHER.read_bytes()).hexdigest()[:12]
    kept, right, judged = (arguments.stock or logs).resolve() / f"stock-{build}", 0, 0
    for name, script in scripts_of(arguments.checkout.resolve(), arguments.names):
        if not (kept / f"{name}.record").exists():
            run(openroad, script, "", kept / name, arguments.timeout)
        run(openroad, script, HOOK, logs / name, arguments.timeout)
        stock, ours = (read_outcome(folder / f"{name}.record") for folder in (kept, logs))
        found = list(faults(stock, ours))
        notes = [f"handed to stock: {text}" for text in HANDED_OVER.findall((logs / f"{name}.log").read_text())[:1]]
        if stock.end != "finished":
            notes.append(f"stock {stock.end}: {stock.message}")
        if found or stock.end == "finished":
            right, judged = right + (not found), judged + 1
        verdict = "WRONG" if found else "right" if stock.end == "finished" else "-"
        print(f"{name:36} {verdict:5} {'; '.join(found + notes)}".rstrip(), flush=True)
    print(f"{right} of {judged} finish rightly. The logs are in {logs}.")
    return int(right < judged or not judged)


if __name__ == "__main__":
    sys.exit(main())

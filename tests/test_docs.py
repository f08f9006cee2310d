"""Runs every example in the README, the docs and the page of benchmarks.

A page runs in a folder of its own, with examples/ and benchmarks/, and `espalier` and `openroad` on PATH. Its blocks
run in order: `python` ones in one namespace, each `sh` one under `bash -e`, and `tcl` ones in one OpenROAD that has the
example chip and Espalier's commands loaded. A page that uses results/ or comparison/ without making it gets the
example's. A comment on the line before a block changes how it runs:

    <!-- tested by tests/FILE.py::TEST -->   not here; that test must exist
    <!-- slow -->                            only with --slow
    <!-- openroad -->                        a Python block, in OpenROAD's Python shell
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

from espalier.host.link.session import host_environment, open_openroad

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("docs", "examples", "benchmarks")
PAGES = [ROOT / "README.md", *(page for folder in FOLDERS for page in sorted(ROOT.glob(f"{folder}/**/*.md")))]
LANGUAGES = {"python": "python", "py": "python", "tcl": "tcl", "sh": "sh", "bash": "sh", "shell": "sh"}
FENCE = re.compile(
    r"(?:^ *<!-- *([^\n]*?) *--> *\n+)?^( *)(```+) *(\S*)[^\n]*\n(.*?)^\2\3 *$", re.MULTILINE | re.DOTALL
)


class Block(NamedTuple):
    line: int
    language: str
    note: str
    code: str


def blocks_of(text):
    return [
        Block(text.count("\n", 0, match.start(5)) + 1, match[4], match[1] or "", textwrap.dedent(match[5]))
        for match in FENCE.finditer(text)
    ]


def runnable(text, slow):
    """The blocks to run. One that cannot be accounted for fails."""
    for block in blocks_of(text):
        assert block.language not in ("", "console", "pycon"), f"line {block.line}: label it python, tcl, sh or text"
        if covered := re.fullmatch(r"tested by (\S+)::(\w+)", block.note):
            source = (ROOT / covered[1]).read_text(encoding="utf-8")
            assert f"def {covered[2]}(" in source, f"line {block.line}: {covered[1]} has no {covered[2]}"
        elif block.language in LANGUAGES:
            assert block.note in ("", "slow", "openroad"), f"line {block.line}: unknown comment {block.note!r}"
            if slow or block.note != "slow":
                yield block


class Reader(contextlib.ExitStack):
    """Someone who types a page's examples, in the working folder."""

    def __init__(self, name):
        super().__init__()
        self.name, self.namespace, self.host = name, {"__name__": "__main__"}, None

    def type_in(self, block):
        print(f"--- {self.name}:{block.line}")
        if block.note == "openroad":
            Path("block.py").write_text(block.code, encoding="utf-8")
            self.sh(block._replace(code="espalier openroad -no_init -no_splash -exit -python block.py"))
        else:
            getattr(self, LANGUAGES[block.language])(block)

    def python(self, block):
        exec(compile("\n" * (block.line - 1) + block.code, self.name, "exec"), self.namespace)

    def sh(self, block):
        command = ["bash", "-e", "-o", "pipefail", "-c", block.code]
        subprocess.run(command, env=host_environment(), stdin=subprocess.DEVNULL, check=True, timeout=1800)

    def tcl(self, block):
        if self.host is None:
            self.host = self.enter_context(open_openroad())
            self.host.call("source", "examples/chip/load.tcl")
        self.host.call("eval", block.code)


@pytest.fixture
def follow(request, tmp_path, monkeypatch, openroad_exe):
    """Run the examples of a page's text."""

    def run(text, name="page"):
        blocks = list(runnable(text, request.config.getoption("--slow")))
        code = "".join(block.code for block in blocks).replace("\\\n", "")
        for folder, maker in ("results", "espalier run"), ("comparison", "espalier compare"):
            is_made = re.search(rf"{maker}(?!.* (-o|--out)[ =](?!{folder}))", code)
            if re.search(rf"(?<![\w/.-]){folder}(/|\s|$)", code) and not is_made:
                shutil.copytree(request.getfixturevalue(f"example_{folder}"), folder)
        with Reader(name) as reader:
            for block in blocks:
                reader.type_in(block)

    (programs := tmp_path / "bin").mkdir()
    (programs / "openroad").write_text(f'#!/bin/sh\nexec {shlex.quote(str(openroad_exe))} "$@"\n')
    (programs / "openroad").chmod(0o755)
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / "work" / folder)
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("PATH", os.pathsep.join([sysconfig.get_path("scripts"), str(programs), os.environ["PATH"]]))
    monkeypatch.setenv("OPENROAD_EXE", str(openroad_exe))
    monkeypatch.setenv("MPLBACKEND", "agg")
    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_of_a_page_run(page, follow):
    follow(page.read_text(encoding="utf-8"), str(page))


def test_the_benchmarks_that_the_pages_name_load_and_have_their_flags():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = re.findall(r"python benchmarks/(\w+)\.py([^`\n]*)", text)
    for script, arguments in commands:
        source = (ROOT / "benchmarks" / f"{script}.py").read_text(encoding="utf-8")
        assert [flag for flag in re.findall(r"--[\w-]+", arguments) if f'"{flag}"' not in source] == [], script
    imports = "import " + ", ".join(sorted({script for script, _ in commands}))
    subprocess.run([sys.executable, "-B", "-c", imports], cwd=ROOT / "benchmarks", check=True)


def test_blocks_share_their_state_and_folder(follow):
    follow(
        "```python\nword = 'kept'\n```\n- a list\n  ```python\n  open('one', 'w').write(word)\n  ```\n"
        "```sh\ncp one two\n```\n```tcl\nset name three\n```\n```tcl\nfile copy two $name\n```\n"
        "<!-- tested by tests/test_docs.py::test_blocks_share_their_state_and_folder -->\n```sh\nfalse\n```\n"
    )
    assert Path("three").read_text() == "kept"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("```python\n1 / 0\n```", "division"),
        ("```sh\nfalse | cat\ntrue\n```", "exit status 1"),
        ("```tcl\nespalier::no_such_command\n```", "no_such_command"),
        ("```\nespalier run\n```", "label it"),
        ("<!-- skip -->\n```sh\ntrue\n```", "unknown comment"),
        ("<!-- tested by tests/test_docs.py::test_missing -->\n```sh\ntrue\n```", "has no test_missing"),
    ],
)
def test_a_broken_example_fails(follow, text, reason):
    with pytest.raises(Exception, match=reason):
        follow(text)

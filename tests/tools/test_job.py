"""Job files and flags, as people really write them."""

import argparse
import shutil

import pytest

from espalier.cli.job_arguments import add_job_arguments, read_job
from espalier.core.errors import InputError
from espalier.tools.job import Settings
from espalier.tools.job_keys import KEYS, VARIABLES


@pytest.fixture
def chip(example, tmp_path, monkeypatch):
    for variable in VARIABLES.values():
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(example, tmp_path / "my chip [1]")


def job(*words):
    add_job_arguments(parser := argparse.ArgumentParser(), out="results")
    return read_job(parser.parse_args([str(word) for word in words]))


def edited(chip, change):
    content = change((chip / "chip.toml").read_text())
    (path := chip / "edited.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_paths_are_relative_to_the_file(chip):
    design, settings = job(chip / "chip.toml")
    assert design.lef == (chip / "tech.lef", chip / "cells.lef")
    assert (design.placed, design.is_odb, design.rcx_rules) == (chip / "placed.def", False, chip / "rcx.rules")
    assert settings == Settings()


def test_flags_or_the_folder_say_the_same_as_the_file(chip, monkeypatch):
    monkeypatch.chdir(chip)
    flags = "--lef tech.lef --lef cells.lef --lib typical.lib --def placed.def --sdc constraints.sdc --setup setup.tcl"
    assert job(*flags.split(), "--rcx-rules", "rcx.rules") == job("chip.toml") == job(chip)


def test_flags_override_the_file_which_overrides_the_environment(chip, monkeypatch):
    monkeypatch.setenv("ESPALIER_STEPS", "layers")
    monkeypatch.setenv("ESPALIER_CTS_ARGS", "-a")
    monkeypatch.setenv("ESPALIER_ROUTE_ARGS", "-b")
    monkeypatch.setenv("ESPALIER_REPAIR_ARGS", "-e")
    monkeypatch.setenv("ESPALIER_DETAIL_ARGS", "-f")
    path = edited(chip, lambda text: text + 'steps = ["Route", "cts"]\ncts_args = ["-c", "1"]')
    design, settings = job(path, "--cts-args=-d", "--odb", chip / "tech.lef")
    later = {"espalier_repair_args": "-e", "espalier_detail_args": "-f"}
    assert settings == Settings(steps=("cts", "route"), cts_args="-d", route_args="-b", **later)
    assert (design.placed, design.is_odb) == (chip / "tech.lef", True)


def test_options_copied_from_a_web_page_are_still_two_words(chip):
    assert job(chip, "--cts-args=-effort\xa02")[1].cts_args == "-effort 2"


def test_corners_keep_their_order(chip):
    path = edited(chip, lambda text: text + '[corners]\nss = "slow.lib"\ntt = ["typical.lib"]')
    flags = ["--corner", "ss", chip / "slow.lib", "--corner", "tt", chip / "typical.lib"]
    for design, _ in job(path), job(chip / "chip.toml", *flags):
        assert list(design.corners.items()) == [("ss", (chip / "slow.lib",)), ("tt", (chip / "typical.lib",))]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.encode("utf-16"),
        lambda text: text + 'steps = ""',
        lambda text: ("# 70 \u00b5m\n" + text).encode("cp1252"),
        lambda text: text.replace("rcx_rules =", "RCX-Rules =").replace("liberty", "lib").replace("format", "Format"),
        lambda text: text.replace('["typical.lib"]', '" typ*.lib "'),
        lambda text: text.replace('"placed.def"', "'.\\placed.def'"),
        lambda text: text.replace('"placed.def"', '["$CHIP/placed.def"]'),
        lambda text: text.replace("format = 1", 'format = "1"'),
        lambda text: text.replace("format = 1", 'odb = ""'),
    ],
)
def test_an_untidy_file_reads_like_a_clean_one(chip, monkeypatch, change):
    monkeypatch.setenv("CHIP", str(chip))
    assert job(edited(chip, change)) == job(chip / "chip.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnew_key = 1", "format 2.*Upgrade"),
        ("format = 1", "format = true", "Write format = 1"),
        ("liberty", "libery", "no key 'libery'. Did you mean liberty"),
        ("format = 1", 'LEF = "tech.lef"', "lef is given twice"),
        ("cells.lef", "cell.lef", "lef: there is no file .*cell.lef"),
        ("cells.lef", "source", "source is not a file"),
        ('"placed.def"', '"*.lef"', "def: give one file, not 2"),
        ('"placed.def"', "3", "def: give text in quotes"),
        ('"placed.def"', "placed.def", r"line 5.*\n  def = placed.def\n"),
        ('"placed.def"', '"C:\\Users\\placed.def"', "Write paths with /"),
        ('"placed.def"', "\u201cplaced.def\u201d", "straight quotes"),
        ("def = ", "def =\xa0", "plain spaces"),
        ("format = 1", 'odb = "tech.lef"', "both a DEF and an ODB"),
        ("format = 1", 'steps = "cts,none"', "or none alone"),
        ("format = 1", 'stop_after = "place"', "one of cts, route, detail"),
        ("format = 1", 'corners = ["slow.lib"]', "give each corner"),
        ('sdc = "constraints.sdc"', "", r"Missing: constraints \(sdc\)"),
        pytest.param("format = 1", "#" * 2**20, "over 1 MB", id="huge"),
    ],
)
def test_a_wrong_file_is_refused_with_the_fix(chip, old, new, message):
    with pytest.raises(InputError, match=message):
        job(edited(chip, lambda text: text.replace(old, new)))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Missing: the placed design.*Liberty.*constraints"),
        ("nothing.toml", "There is no file nothing.toml"),
        ("placed.def", "Give it with --def"),
        ("source", "0 TOML files"),
        ("--setup setup.tcl chip.toml", "Put that before the flags"),
        ("chip.toml --corner slow.lib", "has no Liberty file"),
    ],
)
def test_wrong_flags_are_refused_with_the_fix(chip, monkeypatch, words, message):
    monkeypatch.chdir(chip)
    with pytest.raises(InputError, match=message):
        job(*words.split())


def test_the_docs_list_every_key(example):
    page = (example.parents[1] / "docs" / "run.md").read_text()
    assert [key for key in KEYS if f"`{key}`" not in page] == []

"""The parts of benchmarks/clock.py that do not depend on speed."""

import runpy
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def parts():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/clock.py"))


def test_dim_sum_has_chens_lengths(parts, shared):
    assert parts["lengths"](shared / "bench/tsay")


def test_the_gap_at_twenty_sinks_is_no_wider_than_chens(parts):
    assert parts["gap"](None)


def test_taco_halves_the_skew_of_r1(parts, shared):
    before, after, wire = parts["thermal_figures"](shared / "bench/tsay", "r1", 0)
    assert after <= before / 2
    assert wire < 1


@pytest.mark.slow
@pytest.mark.parametrize("part", ["bounded", "thermal"])
def test_the_longer_parts_meet_their_targets(part, parts, shared):
    assert parts[part](shared / "bench/tsay")

"""A list of OpenROAD options is a value, whatever letter it begins with."""

import pytest

from espalier.cli import compare, run
from espalier.cli.main import main


@pytest.mark.parametrize("module", [run, compare], ids=["run", "compare"])
@pytest.mark.parametrize("value", ["-objective skew", "-hold_margin 0.1", "-o", "-verbose"])
def test_it_reaches_the_command(monkeypatch, module, value):
    seen = []
    monkeypatch.setattr(module, "run", lambda args: seen.append((args.cts_args, args.repair_args, args.out.name)) or 0)
    main([module.__name__.rpartition(".")[2], "--cts-args", value, "-o", "there", "--repair-args", value])
    assert seen == [(value, value, "there")]

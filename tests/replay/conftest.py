import shutil
from types import SimpleNamespace

import pytest

from espalier.core.threads import set_thread_count, thread_count
from espalier.engine.commands import COMMANDS
from espalier.engine.replay import replay
from espalier.host.link import tcl_list
from espalier.host.link.session import open_openroad

READ = {
    "temperature_map": "0 0 50\n60 0 110\n0 60 70\n60 60 90\n",
    "litho_table": "format,1\nlayer,first,second,nets,step (nm),along (nm),across (nm),error (nm)\n"
    "M2,via,none,same,100,0,0,35\n",
}
OPTIONS = {
    "clock_tree_synthesis": ["-effort", 0.2],
    "report_masks": ["-layers", "M3", "-same_mask_spacing", 0.25],
    "report_litho": ["-area", "10 10 20 20"],
}
# Routing for lithography excludes routing for two masks, whose files `report_masks` writes in the same way.
LEFT_OUT = {"detailed_route": ("mask_def", "mask_gds", "markers")}


@pytest.fixture(scope="session")
def saved(openroad_exe, example, tmp_path_factory):
    """Every command, saved with every file that it can read or write. The design and those files are then deleted."""
    folder, work = tmp_path_factory.mktemp("saved"), tmp_path_factory.mktemp("work")
    shutil.copytree(example, work / "chip")
    figures = {}
    with open_openroad(openroad_exe, log=folder / "log", threads=2) as host:
        host.call("source", work / "chip/load.tcl")
        for name, command in COMMANDS.items():
            paths = {option.name: work / f"{name}.{option.name}" for option in command.options if option.kind == "path"}
            paths = {option: path for option, path in paths.items() if option not in LEFT_OUT.get(name, ())}
            for option in READ.keys() & paths.keys():
                paths[option].write_text(READ[option])
            paths["save_replay"] = folder / name
            words = [word for option, path in paths.items() for word in (f"-{option}", path)]
            words += OPTIONS.get(name, [])
            result = tcl_list.split(host.call(f"espalier::{name}", *words))
            figures[name] = dict(zip(result[::2], map(float, result[1::2]), strict=True))
            assert all(path.exists() for path in paths.values())
    shutil.rmtree(work)
    work.mkdir()
    return SimpleNamespace(folder=folder, work=work, figures=figures)


@pytest.fixture
def replayed():
    """Replay a file in this process, and give its log and the verdict as one text."""
    usual = thread_count()

    def run(path, threads=1):
        lines = []
        verdict = replay(path, threads, lines.append)
        assert verdict.is_same == verdict.text.startswith("SAME")
        return "\n".join([*lines, verdict.text])

    yield run
    set_thread_count(usual)

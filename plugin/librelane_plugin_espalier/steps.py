"""A stand-in for each step of LibreLane that builds the clock tree, repairs timing, or makes or edits routes.

Each runs LibreLane's own script under Espalier's hook, so corners, buffer lists, views and reports stay LibreLane's.
"""

import importlib.util
import sys
from pathlib import Path
from typing import Any, ClassVar, Union

from librelane.config import Variable
from librelane.flows.classic import Classic
from librelane.logging import info
from librelane.state import State
from librelane.steps import Odb, OpenROAD, Step
from librelane.steps.openroad import OpenROADStep

_Updates = tuple[dict[Any, Any], dict[str, Any]]  # of the views and of the metrics

_WORDS: Any = Union[str, list[str], None]  # noqa: UP007 (LibreLane fails on this one written with bars)
_TEXT: Any = str | None
_STEPS = Variable(
    "ESPALIER_STEPS",
    _WORDS,
    "What Espalier does: any of cts, repair, buses, route, steiner, layers and detail, or none.",
)
_CTS_ARGS = Variable("ESPALIER_CTS_ARGS", _TEXT, "Options for Espalier's clock tree.")
_REPAIR_ARGS = Variable("ESPALIER_REPAIR_ARGS", _TEXT, "Options for Espalier's timing repair.")
_ROUTE_ARGS = Variable("ESPALIER_ROUTE_ARGS", _TEXT, "Options for Espalier's routes.")
_DETAIL_ARGS = Variable("ESPALIER_DETAIL_ARGS", _TEXT, "Options for Espalier's detailed router.")


def _script(name: str) -> Path:
    """flows/ lies inside the `espalier` beside this package, or at the top of a checkout."""
    beside = Path(__file__).resolve().parents[1]
    installed = beside / "espalier" / "flows"
    return (installed if installed.is_dir() else beside.parent / "flows") / "librelane" / name


class _Hooked(OpenROADStep):
    """Goes ahead of a stock step among a class's bases."""

    metric_prefix: ClassVar[str] = "global_route"
    script: ClassVar[str] = "step.tcl"

    def get_command(self) -> list[str]:
        stock = self.get_script_path()
        return [str(_script(self.script)) if word == stock else word for word in super().get_command()]

    def prepare_env(self, env: dict[str, str], state: State) -> dict[str, str]:
        env = super().prepare_env(env, state)
        env["_ESPALIER_SCRIPT"] = self.get_script_path()
        if not env.get("ESPALIER_PYTHON") and importlib.util.find_spec("espalier"):
            env["ESPALIER_PYTHON"] = sys.executable
        return env

    def run(self, state_in: State, **kwargs: Any) -> _Updates:
        views, metrics = super().run(state_in, **kwargs)
        # LibreLane keeps one table for the whole flow, in which the steps would overwrite each other's names.
        return views, {
            f"{self.metric_prefix}__{name}" if name.startswith(("engine", "espalier__")) else name: value
            for name, value in metrics.items()
        }


class _Gated(Step):
    """A flow's RUN_* variables gate a step by its ID, and so miss a substitute. This one reads its own."""

    gate: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.config_vars = [*cls.config_vars, *(var for var in Classic.config_vars if var.name == cls.gate)]

    def run(self, state_in: State, **kwargs: Any) -> _Updates:
        if not self.config[self.gate]:
            info(f"'{self.gate}' is false. Skipping '{self.id}'…")
            return {}, {}
        return super().run(state_in, **kwargs)  # type: ignore[safe-super, unused-ignore]


@Step.factory.register()
class CTS(_Gated, _Hooked, OpenROAD.CTS):
    """`OpenROAD.CTS`, with Espalier's clock tree."""

    id = "Espalier.CTS"
    name = "Clock Tree Synthesis (Espalier)"
    gate = "RUN_CTS"
    metric_prefix = "cts"
    config_vars = [*OpenROAD.CTS.config_vars, _STEPS, _CTS_ARGS]  # noqa: RUF012


@Step.factory.register()
class ResizerTimingPostCTS(_Gated, _Hooked, OpenROAD.ResizerTimingPostCTS):
    """`OpenROAD.ResizerTimingPostCTS`, with Espalier's timing repair."""

    id = "Espalier.ResizerTimingPostCTS"
    gate = "RUN_POST_CTS_RESIZER_TIMING"
    metric_prefix = "repair"
    config_vars = [*OpenROAD.ResizerTimingPostCTS.config_vars, _STEPS, _REPAIR_ARGS]  # noqa: RUF012


@Step.factory.register()
class GlobalRouting(_Hooked, OpenROAD.GlobalRouting):
    """`OpenROAD.GlobalRouting`, with Espalier's routes."""

    id = "Espalier.GlobalRouting"
    name = "Global Routing (Espalier)"
    config_vars = [*OpenROAD.GlobalRouting.config_vars, _STEPS, _ROUTE_ARGS]  # noqa: RUF012


@Step.factory.register()
class RepairDesignPostGRT(_Gated, _Hooked, OpenROAD.RepairDesignPostGRT):
    """`OpenROAD.RepairDesignPostGRT`, with Espalier's routes before and after the repair."""

    id = "Espalier.RepairDesignPostGRT"
    gate = "RUN_POST_GRT_DESIGN_REPAIR"
    config_vars = [*OpenROAD.RepairDesignPostGRT.config_vars, _STEPS, _ROUTE_ARGS]  # noqa: RUF012


@Step.factory.register()
class ResizerTimingPostGRT(_Gated, _Hooked, OpenROAD.ResizerTimingPostGRT):
    """`OpenROAD.ResizerTimingPostGRT`, with Espalier's timing repair, and its routes before and after that."""

    id = "Espalier.ResizerTimingPostGRT"
    gate = "RUN_POST_GRT_RESIZER_TIMING"
    config_vars = [*OpenROAD.ResizerTimingPostGRT.config_vars, _STEPS, _REPAIR_ARGS, _ROUTE_ARGS]  # noqa: RUF012


class _Helped(_Hooked):
    """A stock step that only needs Espalier's Tcl to be there."""

    script = "helped_step.tcl"


@Step.factory.register()
class CheckAntennas(_Helped, OpenROAD.CheckAntennas):
    """`OpenROAD.CheckAntennas`, which then does not take a design with a bus's wires for a finished one."""

    id = "Espalier.CheckAntennas"


@Step.factory.register()
class RepairAntennas(_Gated, OpenROAD.RepairAntennas):
    """`OpenROAD.RepairAntennas`, with what Espalier adds to `repair_antennas`."""

    id = "Espalier.RepairAntennas"
    gate = "RUN_ANTENNA_REPAIR"
    Steps = [type(part.__name__, (_Helped, part), {}) for part in OpenROAD.RepairAntennas.Steps]  # noqa: RUF012


@Step.factory.register()
class DetailedRouting(_Gated, _Helped, OpenROAD.DetailedRouting):
    """`OpenROAD.DetailedRouting`, with the step `detail`, or else with Espalier's guides fitted to the stock router."""

    id = "Espalier.DetailedRouting"
    gate = "RUN_DRT"
    metric_prefix = "route"
    config_vars = [*OpenROAD.DetailedRouting.config_vars, _STEPS, _DETAIL_ARGS]  # noqa: RUF012

    @property
    def script(self) -> str:  # type: ignore[override]
        steps = str(self.config["ESPALIER_STEPS"] or "").strip().lower()
        return _Hooked.script if not steps or "detail" in steps else _Helped.script


def _with_our_routes(steps: list[type[Step]]) -> list[type[Step]]:
    return [GlobalRouting if step is OpenROAD.GlobalRouting else step for step in steps]


@Step.factory.register()
class DiodesOnPorts(Odb.DiodesOnPorts):
    """`Odb.DiodesOnPorts`, with Espalier's routes once the diodes are placed."""

    id = "Espalier.DiodesOnPorts"
    Steps = _with_our_routes(Odb.DiodesOnPorts.Steps)


@Step.factory.register()
class HeuristicDiodeInsertion(_Gated, Odb.HeuristicDiodeInsertion):
    """`Odb.HeuristicDiodeInsertion`, with Espalier's routes once the diodes are placed."""

    id = "Espalier.HeuristicDiodeInsertion"
    gate = "RUN_HEURISTIC_DIODE_INSERTION"
    Steps = _with_our_routes(Odb.HeuristicDiodeInsertion.Steps)


SUBSTITUTIONS: dict[str, Any] = {
    OpenROAD.CTS.id: CTS,
    OpenROAD.GlobalRouting.id: GlobalRouting,
    OpenROAD.RepairDesignPostGRT.id: RepairDesignPostGRT,
    OpenROAD.ResizerTimingPostGRT.id: ResizerTimingPostGRT,
    Odb.DiodesOnPorts.id: DiodesOnPorts,
    Odb.HeuristicDiodeInsertion.id: HeuristicDiodeInsertion,
}
# In Espalier's own flows these keep the stock IDs, which users' --from, --to and --skip already name.
SUBSTITUTIONS |= {
    stock.id: type(ours.__name__, (ours,), {"id": stock.id})
    for stock, ours in (
        (OpenROAD.ResizerTimingPostCTS, ResizerTimingPostCTS),
        (OpenROAD.CheckAntennas, CheckAntennas),
        (OpenROAD.RepairAntennas, RepairAntennas),
        (OpenROAD.DetailedRouting, DetailedRouting),
    )
}

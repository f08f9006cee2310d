"""LibreLane's own flows, with Espalier's steps substituted."""

from librelane.flows import Flow, SequentialFlow

from librelane_plugin_espalier.steps import SUBSTITUTIONS

_FLOWS = {"Espalier": "Classic", "EspalierVHDL": "VHDLClassic", "EspalierChip": "Chip"}


def _register(name: str, stock: type[SequentialFlow]) -> None:
    # Every LibreLane run imports this module, so a step that a later release drops must not raise here.
    present = {step.id for step in stock.Steps}
    substitutions = {old: new for old, new in SUBSTITUTIONS.items() if old in present}
    gates = {new.id: stock.gating_config_vars.get(old, []) for old, new in substitutions.items()}
    attributes = {
        "__doc__": f"{stock.__name__}, with Espalier's clock tree, timing repair and global routes.",
        "Substitutions": substitutions,
        "gating_config_vars": stock.gating_config_vars | gates,  # a skipped step leaves no folder
    }
    Flow.factory.register()(type(name, (stock,), attributes))


for _name, _stock_name in _FLOWS.items():
    if (_stock := Flow.factory.get(_stock_name)) and issubclass(_stock, SequentialFlow):
        _register(_name, _stock)

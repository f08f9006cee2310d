"""The OpenROAD that this very process is: its Python shell."""

from typing import Any

from espalier.core.errors import HostError, InputError
from espalier.core.resources import resource
from espalier.host import tcl_list
from espalier.host.connection import Host


def shell_host(design: Any) -> Host:
    """A `Host` on an `openroad.Design`, with Espalier's Tcl loaded."""
    if not hasattr(design, "evalTclString"):
        raise InputError(f"Expected an openroad.Design, not {type(design).__name__}. Run under `openroad -python`.", 12)

    def evaluate(script: str) -> str:
        # evalTclString drops the return code, so the first character carries it.
        guarded = "set code [catch {uplevel #0 $script} result]; return [expr {$code == 1}]$result"
        answer: str = design.evalTclString(tcl_list.join(["apply", ["script", guarded], script]))
        if not answer.startswith("0"):
            raise HostError(answer[1:])
        return answer[1:]

    host = Host(evaluate)
    host.call("source", resource("tcl/espalier.tcl"))
    return host

"""The OpenROAD that this very process is: its Python shell."""

import os
from collections.abc import Callable
from typing import Any

from espalier.core.errors import HostError, InputError
from espalier.core.resources import resource
from espalier.host.link import tcl_list
from espalier.host.link.connection import Host

# evalTclString drops the return code, so the first character of the result carries it.
_GUARD = ["script", "set code [catch {uplevel #0 $script} result]; return [expr {$code == 1}]$result"]


def evaluator(design: Any) -> Callable[[str], str]:
    """A function that runs Tcl in an `openroad.Design`, and raises `HostError` if it fails."""

    def evaluate(script: str) -> str:
        answer: str = design.evalTclString(tcl_list.join(["apply", _GUARD, script]))
        if not answer.startswith("0"):
            raise HostError(answer[1:])
        return answer[1:]

    return evaluate


def shell_host(design: Any) -> Host:
    """A `Host` on an `openroad.Design`, with Espalier's Tcl loaded."""
    if not hasattr(design, "evalTclString"):
        raise InputError(f"Expected an openroad.Design, not {type(design).__name__}. Run under `openroad -python`.", 12)
    host = Host(evaluator(design))
    path = os.fsencode(resource("tcl/espalier.tcl")).hex()  # as bytes, since Tcl's idea of the encoding may differ
    host.call("apply", ["path", "uplevel #0 [list source [encoding convertfrom [binary decode hex $path]]]"], path)
    return host

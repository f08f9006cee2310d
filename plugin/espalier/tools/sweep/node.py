"""A node of a Ray cluster that asks for a token, and that contacts nothing but the cluster."""

import contextlib
import importlib
import io
import os
import secrets
import sys
from pathlib import Path
from typing import Any
from unittest.mock import patch

from espalier.core.errors import InputError

LOOPBACK = "127.0.0.1"
_FIRST_WITH_TOKENS = (2, 52)


def import_ray(*, on_loopback: bool) -> Any:
    """Ray, which reads these settings as it is imported."""
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    if on_loopback:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # on any system, this keeps Ray to the loopback address
    if _has_token():
        os.environ.setdefault("RAY_AUTH_MODE", "token")
    try:
        return importlib.import_module("ray")
    except ImportError:
        raise InputError("This needs Ray. Install it with: pip install 'espalier-eda[ray]'", 373) from None


def run_node(listen: str, port: int, join: str | None, cpus: int | None) -> None:
    """Be the head of a cluster, or join the head at `join`, until this process is interrupted or terminated."""
    if not _has_token():
        if join:
            raise InputError(f"There is no token. Copy the head's {token_file()} here, or set RAY_AUTH_TOKEN.", 641)
        token_file().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        token_file().touch(0o600)
        token_file().write_text(secrets.token_hex())
    os.environ["RAY_AUTH_MODE"] = "token"
    version = import_ray(on_loopback=listen == LOOPBACK).__version__
    if tuple(map(int, version.split(".")[:2])) < _FIRST_WITH_TOKENS:
        raise InputError(f"Ray {version} lets anyone in. Upgrade it with: pip install -U 'espalier-eda[ray]'", 642)

    words = ["--block", f"--node-ip-address={listen}", "--disable-usage-stats", "--include-log-monitor=false"]
    words += (
        [f"--address={join}"] if join else ["--head", f"--port={port}", "--include-dashboard=false", "--no-monitor"]
    )
    words += [f"--num-cpus={cpus}"] if cpus else []
    reach = "this machine" if listen == LOOPBACK else "the network"
    ready = (
        f"Ready. Use it with: espalier sweep --ray {join or f'{listen}:{port}'}\n"
        f"Anyone on {reach} who has the token can run programs here as you. Ctrl-C stops this node."
    )
    # The API server asks cloud metadata addresses where it is even with the dashboard and statistics off, and so does
    # the search for accelerators. Tasks need neither.
    with (
        patch("ray._private.node.Node.start_api_server"),
        patch("ray._private.accelerators.get_all_accelerator_resource_names", list),
        contextlib.redirect_stdout(_Announcer(ready)),
    ):
        importlib.import_module("ray.scripts.scripts").start.main([*words, "--log-style=pretty"], "espalier cluster")


def token_file() -> Path:
    """Where Ray looks for its token, unless `RAY_AUTH_TOKEN` holds it."""
    return Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")


def _has_token() -> bool:
    return bool(os.environ.get("RAY_AUTH_TOKEN")) or os.path.isfile(token_file())  # noqa: PTH113 (it never raises)


class _Announcer(io.TextIOBase):
    """Passes Ray's output on, with `ready` in place of its advice to start more nodes in its own way."""

    def __init__(self, ready: str) -> None:
        self._ready, self._output, self._is_advice = ready, sys.stdout, False

    def write(self, text: str) -> int:
        if "Ray runtime started" in text:
            self._is_advice = True
            print(self._ready, file=self._output, flush=True)
        elif "exited unexpectedly" in text:
            self._is_advice = False
        if not self._is_advice and text.strip("-\n"):
            print(text.rstrip("\n"), file=self._output, flush=True)
        return len(text)

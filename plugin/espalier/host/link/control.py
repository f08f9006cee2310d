"""What the engine asks of OpenROAD before and after a step: its state, the transaction, recordings and the hook."""

import os
from collections.abc import Sequence
from pathlib import Path

from espalier.host.link.connection import Host


def has_design(host: Host) -> bool:
    return host.call("ord::get_db_block") != "NULL"


def has_libraries(host: Host) -> bool:
    return bool(host.call("get_libs", "-quiet", "*"))


def thread_count(host: Host) -> int:
    return int(host.call("ord::thread_count"))


def time_unit(host: Host) -> float:
    """The ps in one of the user's units."""
    return float(host.call_list("espalier::host::unit_scales")[0])


def working_folder(host: Host) -> bytes:
    return bytes.fromhex(host.call("apply", ["", "binary encode hex [encoding convertto [pwd]]"]))


def attach_timer(host: Host) -> bool:
    """Have the timer follow edits to the design. False if it cannot."""
    return host.call("espalier::timer::attach") != "0"


def begin(host: Host, *, rewires: bool) -> None:
    host.call("espalier::transaction::begin", rewires)


def commit(host: Host) -> None:
    host.call("espalier::transaction::commit")


def rollback(host: Host) -> None:
    """Undo the step, unless it was committed."""
    host.call("espalier::transaction::rollback")


def failure_folder(host: Host) -> str:
    """`ESPALIER_REPLAY_DIR`, as it is in the host now."""
    return os.fsdecode(bytes.fromhex(host.call("espalier::recording::failure_folder")))


def hold_recording(host: Host, draft: str, target: Path) -> None:
    """Have the host keep `draft` open, and save it as `target` if the engine dies."""
    host.call("espalier::recording::hold", os.fsencode(draft).hex(), os.fsencode(target).hex())


def release_recording(host: Host) -> None:
    host.call("espalier::recording::release")


def stock_usage(host: Host, command: str) -> str:
    """Text that names every option which the stock command takes."""
    return host.call("espalier::hook::stock_usage", command)


def stock_help(host: Host, command: str) -> str:
    return " ".join(host.call_list("array", "get", "sta::cmd_args", command))


def warn_ignored(host: Host, command: str, options: Sequence[str]) -> None:
    host.call("espalier::hook::warn_ignored", command, options)

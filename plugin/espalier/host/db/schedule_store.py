"""The clock schedule that a design carries in its database, as the block's property `espalier_schedule`."""

import json
from dataclasses import replace

from espalier.core.errors import InputError
from espalier.core.files import check_format
from espalier.host.link.connection import Host
from espalier.model.schedule import Schedule, ScheduledPin

_FORMAT = 1


def read_schedule(host: Host) -> Schedule | None:
    """That of the pins which the design still has, or None if Espalier built it no tree."""
    if not (text := host.call("espalier::host::stored_schedule")):
        return None
    try:
        record = json.loads(text)
        check_format("The design's clock schedule", record["format"], _FORMAT, 613)
        pins = [ScheduledPin(*row)._replace(path=tuple(row[-1])) for row in record["pins"]]
        schedule = Schedule(pins, dict(record["latencies"]), record["is_skewed"], record.get("is_free", False))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError("The design's clock schedule is damaged. Run clock_tree_synthesis again.", 613) from None
    present = host.call_list("espalier::host::have_pins", [pin.name for pin in pins])
    kept = [pin for pin, is_present in zip(pins, present, strict=True) if is_present == "1"]
    return replace(schedule, pins=kept) if kept else None


def write_schedule(host: Host, schedule: Schedule) -> None:
    """Store it once the step has succeeded."""
    record = {"format": _FORMAT, **vars(schedule)}
    host.on_commit("espalier::host::store_schedule", json.dumps(record, separators=(",", ":")))

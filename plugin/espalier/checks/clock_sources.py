"""Whether every pin takes its clock from the same place before and after a change to the buffers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from espalier.core.errors import EspalierError


class ClockNet(NamedTuple):
    """What the database says is on a net. `buffered` gives, for each load that is a buffer, its output net."""

    drivers: Sequence[str]
    loads: Sequence[str]
    buffered: Mapping[str, str | None]


def loads_by_source(nets: Mapping[str, ClockNet], sources: Sequence[str]) -> dict[str, str]:
    """For each pin that a source net reaches through buffers alone, that net. A buffer cannot change polarity."""
    reached: dict[str, str] = {}
    seen = set(sources)
    for source in sources:
        queue = [source]
        for name in queue:
            net = nets[name]
            if name != source and len(net.drivers) != 1:
                raise EspalierError(f"The clock net {name} has {len(net.drivers)} drivers. {_ADVICE}", 130)
            for pin in net.loads:
                beyond = net.buffered.get(pin)
                if pin not in net.buffered or beyond in sources:
                    reached[pin] = source
                elif beyond in seen:
                    raise EspalierError(f"The clock reaches the net {beyond} twice. {_ADVICE}", 130)
                elif beyond is not None:
                    seen.add(beyond)
                    queue.append(beyond)
    return reached


def check_same_sources(before: Mapping[str, str], after: Mapping[str, str], twins: Mapping[str, str]) -> None:
    """Raise if a pin was lost, gained or moved to another source.

    `twins` gives, for the clock pin and the net of a gate that was cloned or merged, those that it stands for.
    """
    old, new = ({(twins.get(pin, pin), twins.get(net, net)) for pin, net in each.items()} for each in (before, after))
    if old != new:
        pin = min(old ^ new)[0]
        was, now = (min((net for at, net in each if at == pin), default="no clock") for each in (old - new, new - old))
        raise EspalierError(f"The new tree would give {pin} {now} in place of {was}. {_ADVICE}", 130)


_ADVICE = "The design is unchanged. This is a fault in Espalier: please report it."

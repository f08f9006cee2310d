"""The two builders that suit most nets, and the batch form of every builder."""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.inputs import as_choice
from espalier.core.ragged import offsets_of
from espalier.core.threads import parallel_map
from espalier.core.tree import Tree
from espalier.steiner.forest import FlatTrees, Trees, tasks
from espalier.steiner.inputs import MAX_PINS, as_eps, as_pins
from espalier.steiner.shallow.salt import RECIPES

_EPS = 0.25


def rsmt(pins: ArrayLike) -> Tree:
    """A shortest rectilinear Steiner tree: exact up to 9 pins, and within about 0.3% on average above.

    It joins Hwang's full Steiner trees, by a search that is complete on small nets, local on larger ones and tiled
    beyond 128 pins. The time is O(n log n).

    Args:
        pins: an n x 2 array or list, with the driver first.

    Raises:
        InputError: if the pins are not 1 to 1,000,000 pairs of finite numbers.
    """
    points = as_pins(pins, method="rsmt")
    return FlatTrees(points, np.array([0, len(points)]), np.array([math.inf]))[0]


def salt(pins: ArrayLike, eps: float = _EPS, *, refine: Literal["none", "safe", "full"] = "full") -> Tree:
    """A shallow-light tree: short, and with no sink's path more than 1 + eps times its distance from the driver.

    Rectilinear SALT (Chen, "VLSI routing: seeing nano tree in giga forest", chapter 3) cuts loose the sinks that a
    shortest tree reaches by too long a path, and joins them to the driver by an arborescence. The time is O(n log n)
    on evenly spread pins.

    Args:
        pins: an n x 2 array or list, with the driver first.
        eps: 0 gives every sink a shortest path, and infinity gives the tree of `rsmt`.
        refine: "safe" cancels crossed edges, flips L shapes and shifts U shapes; "full" also substitutes and
            exchanges edges.

    Raises:
        InputError: if the pins are not 1 to 1,000,000 pairs of finite numbers, or eps is not a number from 0 up.
    """
    points = as_pins(pins, method="salt")
    eps, recipe = as_eps(eps), as_choice(refine, "refine", tuple(RECIPES))
    return FlatTrees(points, np.array([0, len(points)]), np.array([eps]), recipe)[0]


def batch(nets: Iterable[ArrayLike], method: str | Callable[..., Tree] = rsmt, **options: Any) -> Sequence[Tree]:
    """A tree for each net, built on all cores. Each is the tree that `method` gives for that net alone.

    `rsmt` and `salt` run with no Python between one net and the next, and a `Tree` is made only when it is read.

    Args:
        nets: a list of arrays or lists of pins, or one array of nets x pins x 2.
        method: a builder of this package, or its name.
        options: the builder's. For `salt`, `eps` may also be a list with a value for each net.

    Raises:
        InputError: as `method` does, naming the net.
    """
    builder = _builder(method)
    try:
        inspect.signature(builder).bind(None, **options)
        listed: list[Any] = list(nets)
    except TypeError as error:
        raise InputError(f"batch takes a list of nets, a builder and that builder's options: {error}") from None
    if builder not in (rsmt, salt):
        return parallel_map(lambda net: _naming(net, builder, listed[net], **options), range(len(listed)))
    eps = _each_eps(options.get("eps", _EPS if builder is salt else math.inf), len(listed))
    refine = as_choice(options.get("refine", "full"), "refine", tuple(RECIPES))
    try:
        offsets = offsets_of(np.fromiter(map(len, listed), np.int64, len(listed)))
    except TypeError:
        offsets = offsets_of(np.array([len(_naming(net, as_pins, pins)) for net, pins in enumerate(listed)]))

    def build(part: slice) -> FlatTrees | list[Tree]:
        # Checking and packing here lets one thread's Python run beside another's kernel.
        ends = offsets[part.start : part.stop + 1] - offsets[part.start]
        if (pins := _checked_together(listed[part], ends)) is not None:
            return FlatTrees(pins, ends, eps[part], refine)
        return [_naming(net, salt, listed[net], eps=eps[net], refine=refine) for net in range(len(listed))[part]]

    return Trees(parallel_map(build, tasks(offsets)))


def _builder(method: str | Callable[..., Tree]) -> Callable[..., Tree]:
    import espalier.steiner as package

    found = getattr(package, method, None) if isinstance(method, str) else method
    if not callable(found) or isinstance(found, type):
        raise InputError(f"method must be a builder such as rsmt, salt or mst, or its name, not {method!r}")
    return found


def _naming(net: int, function: Callable[..., Any], pins: ArrayLike, **options: Any) -> Any:
    try:
        return function(pins, **options)
    except InputError as error:
        raise InputError(f"net {net}: {error}") from None


def _checked_together(nets: list[Any], offsets: Ints) -> Array | None:
    """All pins, unless some net is unsound, or they mix floats and integers, which no one array holds exactly."""
    try:
        pins = np.concatenate(nets)
        checked, sizes = as_pins(pins, limit=len(pins)), np.diff(offsets)
    except (TypeError, ValueError):
        return None
    alike = checked.dtype.kind == "i" or all(np.asarray(net).dtype.kind == "f" for net in nets)
    return checked if alike and sizes.min() > 0 and sizes.max() <= MAX_PINS else None


def _each_eps(eps: Any, nets: int) -> Floats:
    if not isinstance(eps, Sequence | np.ndarray) or isinstance(eps, str) or np.ndim(eps) == 0:
        return np.full(nets, as_eps(eps))
    bounds = np.asarray(eps)
    if bounds.shape != (nets,) or bounds.dtype.kind not in "iuf" or not (bounds >= 0).all():
        raise InputError(f"eps must be one number of at least 0, or one for each of the {nets:,} nets")
    return bounds.astype(np.float64)

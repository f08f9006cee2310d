"""The two builders that suit most nets, and the batch form of every builder."""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from espalier.core.arrays import Array, Floats, Ints
from espalier.core.errors import InputError
from espalier.core.threads import parallel_map
from espalier.core.tree import Tree
from espalier.steiner.forest import build_forest
from espalier.steiner.lattice import MAX_NETS, Lattice
from espalier.steiner.pins import MAX_PINS, MAX_SPAN, as_choice, as_number, as_pins
from espalier.steiner.recipes import RECIPES
from espalier.steiner.shapes import within_stretch

_EPS = 0.25


def rsmt(pins: ArrayLike) -> Tree:
    """A shortest rectilinear Steiner tree: exact up to 9 pins, and within about 0.2% on average above.

    It joins Hwang's full Steiner trees, by a search that is complete on small nets, local on larger ones and tiled
    beyond 128 pins. The time is O(n log n).

    Args:
        pins: an n x 2 array or list, with the driver first.

    Raises:
        InputError: if the pins are not 1 to 1,000,000 pairs of finite numbers.
    """
    points = as_pins(pins, method="rsmt")
    return Trees(points, np.array([0, len(points)]), np.array([math.inf]))[0]


def salt(pins: ArrayLike, eps: float = _EPS, *, refine: Literal["none", "safe", "full"] = "full") -> Tree:
    """A shallow-light tree: short, and with no sink's path more than 1 + eps times its distance from the driver.

    Rectilinear SALT (Chen, "VLSI routing: seeing nano tree in giga forest", chapter 3) cuts loose the sinks that a
    shortest tree reaches by too long a path, and joins them to the driver by an arborescence. The time is O(n log n)
    on evenly spread pins.

    Args:
        pins: an n x 2 array or list, with the driver first.
        eps: 0 gives every sink a shortest path, and infinity gives the tree of `rsmt`.
        refine: "safe" cancels crossed edges, flips L shapes and shifts U shapes; "full" also substitutes edges.

    Raises:
        InputError: if the pins are not 1 to 1,000,000 pairs of finite numbers, or eps is not a number from 0 up.
    """
    points = as_pins(pins, method="salt")
    return Trees(points, np.array([0, len(points)]), np.array([as_number(eps, "eps")]), refine)[0]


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
        listed = list(nets)
    except TypeError as error:
        raise InputError(f"batch takes a list of nets, a builder and that builder's options: {error}") from None
    if builder not in (rsmt, salt) or not listed:
        return parallel_map(lambda net: _naming(net, builder, listed[net], **options), range(len(listed)))
    if len(listed) > MAX_NETS:
        raise InputError(f"batch takes at most {MAX_NETS:,} nets, and this one has {len(listed):,}; split it")
    eps = _each_eps(options.get("eps", _EPS if builder is salt else math.inf), len(listed))
    refine = options.get("refine", "full")
    if flat := _flatten_alike(listed):
        return Trees(*flat, eps, refine)
    checked = [_naming(net, as_pins, pins) for net, pins in enumerate(listed)]
    trees: dict[int, Tree] = {}
    for kind in "if":  # apart, since a float cannot hold every integer
        if alike := [net for net, pins in enumerate(checked) if pins.dtype.kind == kind]:
            parts = [checked[net] for net in alike]
            trees.update(zip(alike, Trees(np.concatenate(parts), _offsets(parts), eps[alike], refine), strict=True))
    return [trees[net] for net in range(len(checked))]


class Trees(Sequence[Tree]):
    """The trees of `rsmt` or `salt` for many nets, kept as flat arrays."""

    def __init__(self, pins: Array, offsets: Ints, eps: Floats, refine: str = "full") -> None:
        refine = as_choice(refine, "refine", tuple(RECIPES))
        self._eps, self._pin_counts = eps, np.diff(offsets)
        if pins.dtype == np.int64 and pins.min() >= -MAX_SPAN and pins.max() <= MAX_SPAN:
            self._points, self._parents, self._offsets = build_forest(pins, offsets, eps, refine)
        else:
            lattice = Lattice(pins, offsets)
            points, self._parents, self._offsets = build_forest(lattice.pins, offsets, eps, refine)
            self._points = lattice.restore(points, self._offsets, self._pin_counts)

    def __len__(self) -> int:
        return len(self._pin_counts)

    @overload
    def __getitem__(self, index: int) -> Tree: ...
    @overload
    def __getitem__(self, index: slice) -> list[Tree]: ...
    def __getitem__(self, index: int | slice) -> Tree | list[Tree]:
        if isinstance(index, slice):
            return [self[net] for net in range(len(self))[index]]
        net = range(len(self))[index]
        rows = slice(self._offsets[net], self._offsets[net + 1])
        tree = Tree(self._points[rows], self._parents[rows], int(self._pin_counts[net]))
        return tree if self._eps[net] == math.inf else within_stretch(tree, self._eps[net])

    def __repr__(self) -> str:
        return f"<{len(self):,} trees>"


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


def _flatten_alike(nets: list[Any]) -> tuple[Array, Ints] | None:
    """All pins and where each net starts, if one check of them all finds them sound and of one kind of number."""
    try:
        pins, offsets = np.concatenate(nets), _offsets(nets)
        if pins.dtype.kind not in "iu" and any(np.asarray(net).dtype.kind != "f" for net in nets):
            return None
        checked, sizes = as_pins(pins, limit=len(pins)), np.diff(offsets)
    except (TypeError, ValueError):
        return None
    sound = sizes.min() > 0 and sizes.max() <= MAX_PINS and (checked.dtype.kind == "f") == (pins.dtype.kind == "f")
    return (checked, offsets) if sound else None


def _offsets(nets: list[Any]) -> Ints:
    return np.concatenate(([0], np.cumsum(np.fromiter(map(len, nets), np.int64, len(nets)))))


def _each_eps(eps: Any, nets: int) -> Floats:
    if not isinstance(eps, Sequence | np.ndarray) or isinstance(eps, str) or np.ndim(eps) == 0:
        return np.full(nets, as_number(eps, "eps"))
    bounds = np.asarray(eps)
    if bounds.shape != (nets,) or bounds.dtype.kind not in "iuf" or not (bounds >= 0).all():
        raise InputError(f"eps must be one number of at least 0, or one for each of the {nets:,} nets")
    return bounds.astype(np.float64)

"""Shortest rectilinear paths round rectangles.

A shortest path can be slid aside until each of its turns back is at a rectangle's corner. So it is a chain of
L shapes between corners, and the corners are the only graph that is needed.
"""

import numpy as np

from espalier.core.arrays import Bools, Floats


class Detours:
    """Paths that may run along the edge of a blockage, but not through it."""

    def __init__(self, blockages: Floats) -> None:
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        self.blockages = blockages
        corners = np.unique(blockages[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2), axis=0)
        self.corners = corners[~self.covers(corners)]
        graph = csgraph_from_dense(self._direct(self.corners, self.corners), null_value=np.inf)
        self._between, self._previous = shortest_path(graph, return_predecessors=True)

    def covers(self, points: Floats) -> Bools:
        """Whether each point is strictly inside a blockage."""
        within = (self.blockages[:, :2] < points[:, None]) & (points[:, None] < self.blockages[:, 2:])
        return np.asarray((within[..., 0] & within[..., 1]).any(axis=1))

    def distances(self, points: Floats) -> Floats:
        """From each point to each; infinite where there is no way."""
        last_legs = self._direct(self.corners, points)
        to_corners = np.full(last_legs.shape, np.inf)
        for corner, first_legs in enumerate(last_legs):
            np.minimum(to_corners, self._between[corner][:, None] + first_legs, out=to_corners)
        distances = self._direct(points, points)
        for to_corner, from_corner in zip(to_corners, last_legs, strict=True):
            np.minimum(distances, to_corner[:, None] + from_corner, out=distances)
        return np.minimum(distances, distances.T)

    def path(self, start: Floats, end: Floats) -> Floats:
        """The ends and bends of a shortest path, which must exist."""
        stops = np.array([start, end])
        if self._direct(stops[:1], stops[1:])[0, 0] == np.inf:
            first_legs, last_legs = self._direct(stops, self.corners)
            first, last = np.unravel_index(
                (first_legs[:, None] + self._between + last_legs).argmin(), self._between.shape
            )
            passed = [last]
            while passed[-1] != first:
                passed.append(self._previous[first, passed[-1]])
            stops = np.concatenate((stops[:1], self.corners[passed[::-1]], stops[1:]))
        across_first = self._clear(stops[:-1], stops[1:]).diagonal()
        bends = np.where(np.column_stack((across_first, ~across_first)), stops[1:], stops[:-1])
        return np.insert(stops, np.arange(1, len(stops)), bends, axis=0)

    def _direct(self, starts: Floats, ends: Floats) -> Floats:
        """From each start to each end by a single L; infinite where both are blocked."""
        lengths = np.abs(starts[:, :1] - ends[:, 0]) + np.abs(starts[:, 1:] - ends[:, 1])
        return np.where(self._clear(starts, ends) | self._clear(ends, starts).T, lengths, np.inf)

    def _clear(self, starts: Floats, ends: Floats) -> Bools:
        """Whether the L from each start to each end is free that runs along x first."""
        left, right = self._reach(starts, 0)
        bottom, top = self._reach(ends, 1)
        x, y = ends[:, 0], starts[:, 1:]
        return (left[:, None] <= x) & (x <= right[:, None]) & (bottom <= y) & (y <= top)

    def _reach(self, points: Floats, axis: int) -> tuple[Floats, Floats]:
        """How far a wire can run from each point, down and up an axis."""
        along, across = points[:, axis, None], points[:, 1 - axis, None]
        low, high = self.blockages[:, axis], self.blockages[:, axis + 2]
        in_line = (self.blockages[:, 1 - axis] < across) & (across < self.blockages[:, 3 - axis])
        below = np.where(in_line & (low < along), high, -np.inf).max(axis=1, initial=-np.inf)
        return below, np.where(in_line & (high > along), low, np.inf).min(axis=1, initial=np.inf)

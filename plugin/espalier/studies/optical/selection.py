"""Choose one candidate for each hyper net, so that every detector gets enough light (Liu's Formula 5.3).

Propagation and splitting are fixed for a path, so its loss limit is an allowance of crossings.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from espalier.core.arrays import Bools, Ints
from espalier.core.ragged import owners
from espalier.studies.optical.candidates import Candidate
from espalier.studies.optical.devices import Devices
from espalier.studies.optical.geometry import Segment, as_array, crossings

_MOST_CROSSINGS = 1e6  # the allowance where they cost nothing


class Conflicts:
    """All candidates in one list, net after net with copper first, and their paths from a modulator to a detector.

    Attributes:
        firsts, first_paths: where each net's candidates and each candidate's paths start, and where the last end.
        by_path, by_candidate: paths x candidates, how often a candidate of another net crosses the path.
    """

    def __init__(self, candidates: Sequence[Sequence[Candidate]], devices: Devices) -> None:
        self.candidates = [candidate for own in candidates for candidate in own]
        self.firsts = np.cumsum([0, *map(len, candidates)])
        self.net_of = owners(self.firsts)
        self.energies = np.array([candidate.energy for candidate in self.candidates])
        numbers: dict[tuple[int, Segment], int] = {}
        of_candidates: list[list[int]] = []
        losses, of_paths, counts = [], [], [0]
        for net, candidate in zip(self.net_of.tolist(), self.candidates, strict=True):
            of_candidates.append(used := [])
            for link in candidate.links:
                segments = [numbers.setdefault((net, segment), len(numbers)) for segment in link.segments]
                used += segments
                for loss, places in link.paths(devices):
                    losses.append(loss)
                    of_paths.append([segments[place] for place in places])
            counts.append(len(losses))
        self.first_paths = np.array(counts)
        self.candidate_of = owners(self.first_paths)
        spare = (devices.max_loss_db - np.array(losses)) / max(devices.crossing_db, 1 / _MOST_CROSSINGS**2)
        self.allowances = np.minimum(spare, _MOST_CROSSINGS).astype(np.int64)
        lines, nets = as_array([segment for _, segment in numbers]), np.array([net for net, _ in numbers], np.int64)
        crossed = _incidence(of_paths, len(lines)) @ crossings(lines, lines, nets, nets)
        self.by_path = sparse.csr_array(crossed @ _incidence(of_candidates, len(lines)).T)
        self.by_candidate = self.by_path.tocsc()

    def paths(self, candidate: int) -> slice:
        return slice(self.first_paths[candidate], self.first_paths[candidate + 1])

    def with_fallbacks(self, candidate: int) -> list[Candidate]:
        """A candidate, and then the dearer ones of its net, which end with copper."""
        chosen, net = self.candidates[candidate], self.net_of[candidate]
        dearer = [
            each for each in self.candidates[self.firsts[net] : self.firsts[net + 1]] if each.energy > chosen.energy
        ]
        return [chosen, *sorted(dearer, key=lambda each: each.energy)]

    def crossed_by(self, candidate: int) -> tuple[Ints, Ints]:
        """The paths, and how often."""
        within = slice(self.by_candidate.indptr[candidate], self.by_candidate.indptr[candidate + 1])
        return self.by_candidate.indices[within], self.by_candidate.data[within]


def _incidence(rows: list[list[int]], width: int) -> sparse.csr_array:
    columns = np.array([column for row in rows for column in row], np.int64)
    parts = np.ones(len(columns), np.int64), columns, np.cumsum([0, *map(len, rows)])
    return sparse.csr_array(parts, shape=(len(rows), width))


class Selection:
    """A choice of candidates, and how many more crossings each path, chosen or not, could take."""

    def __init__(self, conflicts: Conflicts, chosen: Ints | None = None) -> None:
        self.conflicts = conflicts
        self.chosen = (conflicts.firsts[:-1] if chosen is None else chosen).copy()
        taken = np.bincount(self.chosen, minlength=len(conflicts.energies))
        self.room = conflicts.allowances - conflicts.by_path @ taken
        self.is_lit = taken[conflicts.candidate_of] > 0

    @property
    def energy(self) -> float:
        return float(self.conflicts.energies[self.chosen].sum())

    @property
    def too_dark(self) -> Ints:
        return np.flatnonzero(self.is_lit & (self.room < 0))

    def take(self, candidate: int) -> None:
        """Put a candidate in the place of its net's."""
        net = self.conflicts.net_of[candidate]
        for each, sign in (self.chosen[net], 1), (candidate, -1):
            paths, counts = self.conflicts.crossed_by(each)
            self.room[paths] += sign * counts
            self.is_lit[self.conflicts.paths(each)] = sign < 0
        self.chosen[net] = candidate

    def repair(self) -> None:
        """Fall back to copper until all is detectable, first the nets that remove most crossings for their energy."""
        conflicts, copper = self.conflicts, self.conflicts.firsts[:-1]
        while len(dark := self.too_dark):
            relief = conflicts.by_path[dark].sum(axis=0)
            np.add.at(relief, conflicts.candidate_of[dark], -self.room[dark])
            lost = conflicts.energies[copper] - conflicts.energies[self.chosen]
            self.take(copper[np.argmax(relief[self.chosen] / np.maximum(lost, 1e-12))])

    def improve(self, allowed: Bools | bool = True) -> None:
        """Take cheaper candidates that keep all detectable, the greatest saving first, until there are none."""
        conflicts, before = self.conflicts, np.inf
        while self.energy < before:
            before = self.energy
            savings = conflicts.energies[self.chosen[conflicts.net_of]] - conflicts.energies
            savings[conflicts.candidate_of[self.room < 0]] = 0
            promising = np.flatnonzero((savings > 0) & allowed)
            for candidate in promising[np.argsort(-savings[promising], kind="stable")]:
                current = self.chosen[conflicts.net_of[candidate]]
                if conflicts.energies[candidate] < conflicts.energies[current]:
                    self.take(candidate)
                    if len(self.too_dark):
                        self.take(current)


def all_light_or_copper(conflicts: Conflicts) -> Selection:
    """The baseline, in the manner of GLOW: a net is light from end to end if that saves and fits, and else copper."""
    selection = Selection(conflicts)
    selection.improve(np.array([candidate.is_all_light for candidate in conflicts.candidates]))
    return selection

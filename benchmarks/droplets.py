"""Droplet routing on 30 cases made by Cho's recipe (his Table 4.7), or on .bio files such as In-vitro 1's.

Every figure comes from replaying the written electrode sequence.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.sparse import diags, identity, kron
from scipy.sparse.csgraph import dijkstra

from espalier.studies.droplets.bio_file import read_case
from espalier.studies.droplets.bottleneck import worst_bottleneck
from espalier.studies.droplets.case import Area, Case, Droplet, Net
from espalier.studies.droplets.check import replay
from espalier.studies.droplets.outputs import format_sequence
from espalier.studies.droplets.router import route_by_priority, route_droplets

MOVES = 100  # Cho's deadline. Droplets stand on their sources at step 1, so they must arrive by step 101.
# For each side, the percentage of blocked cells in each of his cases. A case's seed is its number.
BLOCKED = {
    12: (5, 6, 7, 7),
    16: (6, 5, 10, 10, 15, 15),
    24: (11, 10, 15, 15, 20, 20),
    32: (20, 20, 25, 25, 25, 26),
    48: (21, 21, 26, 26, 30, 30, 35, 35),
}
ROUTERS = {
    "prioritised A*": route_by_priority,
    "Cho's stages": lambda case: route_droplets(case, effort=0),
    "default": route_droplets,
}


def random_blockages(side, percent, random):
    """Cho gives no sizes. These are up to a sixth of the side plus one, which overshoots about as his do."""
    is_open, blockages = np.ones((side, side), bool), []
    while 100 * (~is_open).mean() <= percent:
        width, height = random.integers(1, side // 6 + 2, 2).tolist()
        left, bottom = int(random.integers(side - width + 1)), int(random.integers(side - height + 1))
        is_open[left : left + width, bottom : bottom + height] = False
        blockages.append(Area(left + 1, bottom + 1, left + width, bottom + height))
    return is_open, blockages


def random_case(side, percent, seed):
    """Sources on the boundary, and targets over half a side away. Only a net that is impossible is drawn again."""
    random = np.random.default_rng(seed)
    is_open, blockages = random_blockages(side, percent, random)
    line, mask = diags([1.0, 1.0], [-1, 1], (side, side)), diags(is_open.ravel().astype(float))
    graph = (mask @ (kron(line, identity(side)) + kron(identity(side), line)) @ mask).tocsr()
    graph.eliminate_zeros()
    cells = np.argwhere(is_open)
    boundary = cells[((cells == 0) | (cells == side - 1)).any(axis=1)]
    sources, targets = [], []
    while len(sources) < side:
        source, target = random.choice(boundary), random.choice(cells)
        touches = any(abs(source - other).max() < 2 for other in sources)
        touches |= any(abs(target - other).max() < 2 for other in targets)
        if touches or abs(source - target).sum() <= side / 2:
            continue
        if dijkstra(graph, indices=source @ (side, 1))[target @ (side, 1)] <= MOVES:
            sources.append(source)
            targets.append(target)
    nets = [
        Net((Droplet(number, tuple((source + 1).tolist())),), tuple((target + 1).tolist()), MOVES + 1)
        for number, (source, target) in enumerate(zip(sources, targets, strict=True), 1)
    ]
    return Case((Area(1, 1, side, side),), tuple(blockages), tuple(nets))


def measure(router, case):
    """Failed nets, cells (0 after a failure) and CPU seconds."""
    start = time.process_time()
    plan = router(case)
    seconds = time.process_time() - start
    if plan.failed and router is route_by_priority:
        return len(plan.failed), 0, seconds
    result = replay(case, format_sequence(plan))
    assert not result.fault, result.fault
    assert len(result.late) == len(plan.failed)
    return len(result.late), result.cells * result.passed, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="cases to route in place of the 30")
    parser.add_argument("--deadline", type=int, default=21, help="the files' last step (default 21: 20 moves)")
    parser.add_argument("--first-seed", type=int, default=1, help="another gives 30 other cases")
    args = parser.parse_args()
    cases = {path.stem: read_case(path, args.deadline) for path in args.files}
    if not cases:
        sizes = [(side, percent) for side, percents in BLOCKED.items() for percent in percents]
        for seed, (side, percent) in enumerate(sizes, args.first_seed):
            cases[f"{seed} {side}x{side} {percent}%"] = random_case(side, percent, seed)
    route_droplets(read_case(Path(__file__).parents[1] / "examples" / "assay.bio"), effort=0)  # compiles
    print(" " * 16 + "".join(f"{name:>24}" for name in ROUTERS))
    print(" " * 16 + "    failed  cells  CPU s" * len(ROUTERS))
    rows, is_dropped = [], []
    for name, case in cases.items():
        rows.append([measure(router, case) for router in ROUTERS.values()])
        print(f"{name:16}" + "".join(f"{a:10}{b:7}{c:7.2f}" for a, b, c in rows[-1]), flush=True)
        proof = worst_bottleneck(case) if rows[-1][-1][0] else None
        is_dropped.append(proof is not None)
        if proof:
            print(f"    impossible: {proof}")
    table = np.array(rows)
    print(f"{'total':16}" + "".join(f"{a:10.0f}{b:7.0f}{c:7.2f}" for a, b, c in table.sum(axis=0)))
    possible = table[~np.array(is_dropped), :, 0].sum(axis=0)
    print(f"{'less impossible':16}" + "".join(f"{count:10.0f}{'':14}" for count in possible))
    print(f"{'solved':16}" + "".join(f"{count:10}{'':14}" for count in (table[:, :, 0] == 0).sum(axis=0)))


if __name__ == "__main__":
    main()

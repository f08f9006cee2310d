"""Global Slack Removal. Boese, Kahng and Robins, as given in Kahng and Robins (1995), section 3.3.2."""

from espalier.core.tree import Tree
from espalier.steiner.branches import Branches
from espalier.steiner.networks import as_plain_tree


def remove_slack(tree: Tree) -> Tree:
    """The tree without its detours over two edges (a V) or three (a U).

    Its length, each path length and each Elmore delay are at most what they were, at the usual wire width. Close to
    linear in practice, and quadratic at worst.
    """
    branches, changed = Branches(as_plain_tree(tree, "remove_slack")), True
    while changed:
        branches.tidy_all()
        changed = False
        for point in branches.top_down():
            while _remove_v(branches, point) or _remove_u(branches, point):
                changed = True
    return branches.tree()


def _path_to(branches: Branches, point: int, size: int) -> list[int]:
    """The last `size` points on the path from the driver; empty if it has fewer."""
    path = [point]
    while len(path) < size and branches.parents[path[0]] >= 0:
        path.insert(0, branches.parents[path[0]])
    return path if len(path) == size else []


def _remove_v(branches: Branches, point: int) -> bool:
    """Fork at the median of three points on a path, if the middle one is not there."""
    path = _path_to(branches, point, 3)
    if not path:
        return False
    median = [sorted(axis)[1] for axis in zip(*(branches.points[each] for each in path), strict=True)]
    if median == branches.points[path[1]]:
        return False
    _tidy(branches, branches.add(median, *path), *path[1:])
    return True


def _remove_u(branches: Branches, point: int) -> bool:
    """Slide the straight middle edge of a U towards its open side, as far as the nearer end."""
    path = _path_to(branches, point, 4)
    if not path:
        return False
    if _remove_v(branches, path[2]):  # a V there would put the new points off their edges
        return True
    for axis in range(2):
        start, left, right, end = (branches.points[each][axis] for each in path)
        if left == right and (min(start, end) > left or max(start, end) < left):
            near, far = branches.points[path[1]].copy(), branches.points[path[2]].copy()
            near[axis] = far[axis] = sorted([start, left, end])[1]
            first = branches.add(near, path[0], path[1])
            _tidy(branches, first, branches.add(far, first, path[2], point), *path[1:])
            return True
    return False


def _tidy(branches: Branches, *points: int) -> None:
    for point in points:
        branches.tidy(point)

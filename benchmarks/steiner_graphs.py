"""KMB and graph I1S against SteinLib's optima, and what general-graph SALT and ES make of the same graphs."""

import argparse
import csv
import gzip
import time
from pathlib import Path

import networkx as nx
import numpy as np

from espalier import steiner


def read_stp(path):
    rows = [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    graph = nx.Graph([(*row[1:3], {"weight": int(row[3])}) for row in rows if row[:1] == ["E"]])
    return graph, [row[1] for row in rows if row[:1] == ["T"]]


def stretch(tree, graph, terminals):
    paths, direct = (nx.single_source_dijkstra_path_length(each, terminals[0]) for each in (tree, graph))
    return max(paths[node] / direct[node] for node in terminals[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steinlib", type=Path, default=Path(__file__).resolve().parents[2] / "shared/bench/steinlib")
    folder = parser.parse_args().steinlib
    if not (folder / "optima.csv").exists():
        parser.error(f"there is no optima.csv in {folder}; give the SteinLib folder with --steinlib")
    cases = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    print("set  method      mean excess  worst excess  optimal  mean stretch  CPU ms a graph")
    for group in "bc":
        chosen = [case for case in cases if case["case"].startswith(group)]
        problems = [read_stp(folder / f"{case['case']}.stp.gz") for case in chosen]
        for build in (steiner.kmb, steiner.graph_i1s, steiner.graph_salt, steiner.graph_es):
            start = time.process_time()
            trees = [build(*problem) for problem in problems]
            each = (time.process_time() - start) / len(trees)
            excess = np.array([tree.graph["cost"] for tree in trees]) / [int(case["optimum"]) for case in chosen] - 1
            shallowness = np.mean([stretch(tree, *problem) for tree, problem in zip(trees, problems, strict=True)])
            print(
                f"{group:5}{build.__name__:12}{excess.mean():11.2%}{excess.max():14.2%}"
                f"{f'{(excess == 0).sum()}/{len(trees)}':>9}{shallowness:14.2f}{each * 1e3:16.0f}"
            )


if __name__ == "__main__":
    main()

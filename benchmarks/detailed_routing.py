"""Route ISPD 2018 test1 in detail, and print its score beside Dr. CU's, with the time on each number of threads.

python benchmarks/detailed_routing.py ../shared/bench/ispd18/ispd18_test1.input.{lef,def}.gz GUIDES --threads 1 2
"""

import argparse
import resource
import time
from pathlib import Path

from espalier.checks.detail_contest import contest_score, contest_terms
from espalier.checks.wiring import Checker
from espalier.core.files import read_text
from espalier.core.threads import set_thread_count
from espalier.detail.router import route_layout
from espalier.detail.settings import CONTEST, Settings
from espalier.formats.def_layout import read_layout
from espalier.formats.guides import read_guides

CHEN = 296_504  # Table 5.4 of his thesis


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("lef", "design", "guides"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--threads", type=int, nargs="+", default=[1])
    parser.add_argument("--refinements", type=int, default=2)
    args = parser.parse_args()
    layout = read_layout({str(args.lef): read_text(args.lef)}, str(args.design), read_text(args.design))
    layout.guides = read_guides(str(args.guides), read_text(args.guides), layout)
    for threads in args.threads:
        set_thread_count(threads)
        checker, wall, cpu = Checker(layout), time.perf_counter(), time.process_time()
        result = route_layout(layout, Settings(CONTEST, 1, refinements=args.refinements, suits_stock=False), checker)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        terms = contest_terms(layout, result.wiring, checker.findings)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"{threads} threads: {wall:.0f} s, {cpu:.0f} CPU s, {megabytes} MB, {result.rounds} rounds")
        print(f"score {contest_score(terms):,.0f}, against Dr. CU's {CHEN:,}. Violations: {checker.findings.summary()}")
        print(", ".join(f"{name} {value:,.0f}" for name, value in terms.items()))


if __name__ == "__main__":
    main()

"""Time our programs as whole processes, beside Madagascar's if RSFROOT is set.

Each file in ``cases/`` lists its cases in ``CASES``. The output is a Markdown table.
"""

import argparse
import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

from harness import Case, Usage, all_cases, run, stolen_seconds

COLUMNS = [
    *("Case", "Threads", "Wall, s", "CPU, s", "Peak, MB"),
    *("Madagascar: wall, s", "CPU, s", "Peak, MB", "Ratio", "Agreement"),
]


# A peer that takes longer than this, in seconds, is run only once.
SLOW = 10.0


def main() -> int:
    cases = all_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(cases)}")
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeat", type=int, default=3, help="rounds; the median is shown")
    options = parser.parse_args()
    if unknown := set(options.names) - set(cases):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    if "IMAGEWAVE_DATA" in os.environ:
        os.environ["IMAGEWAVE_DATA"] = str(Path(os.environ["IMAGEWAVE_DATA"]).resolve())
    groups: dict[object, list[Case]] = {}
    for name in options.names or cases:
        groups.setdefault((cases[name].peer or name, cases[name].prepare), []).append(cases[name])
    print(f"| {' | '.join(COLUMNS)} |\n| --- |{' ---: |' * (len(COLUMNS) - 1)}")
    agreed = [measure(group, options.threads, options.repeat) for group in groups.values()]
    return 0 if all(agreed) else 1


def measure(group: list[Case], threads: list[int], repeat: int) -> bool:
    """Print the rows of cases with one peer, and say whether all computed the same as it."""
    first, agreed = group[0], True
    if first.public and "IMAGEWAVE_DATA" not in os.environ:
        print(f"{first.name}: skipped, since IMAGEWAVE_DATA is unset", file=sys.stderr)
        return True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if first.prepare:
            first.prepare(folder)
        for case in group:
            # The first run compiles and caches the kernels, which a user pays for only once.
            run(case.ours, folder)
        ours = {(case.name, count): [] for case in group for count in threads}
        peers: dict[int, list[Usage]] = {}
        start, stolen, agreements = time.perf_counter(), stolen_seconds(), {}
        # The sides take turns, so that a busy host slows both alike.
        for _ in range(repeat):
            time_peer(first, folder, threads, peers)
            for case in group:
                for count in threads:
                    ours[case.name, count].append(run(case.ours, folder, count))
                if peers and case.agreement and case.name not in agreements:
                    agreements[case.name] = case.agreement(folder)
    if (lost := (stolen_seconds() - stolen) / (time.perf_counter() - start)) > 0.05:
        print(f"{first.name}: the host took {lost:.0%} of a core", file=sys.stderr)
    for case, count in itertools.product(group, threads):
        usage = median(ours[case.name, count])
        cells = [case.name, str(count), *usage.cells()]
        if peers:
            allowed = [runs for used, runs in peers.items() if used <= count] or peers.values()
            peer = min(map(median, allowed), key=lambda one: one.wall)
            cells += [*peer.cells(), f"{peer.wall / usage.wall:.1f}"]
        if case.name in agreements:
            agrees = agreements[case.name] >= case.least
            agreed &= agrees
            cells.append(f"{agreements[case.name]:.3f}{'' if agrees else ' TOO LOW'}")
        cells += [""] * (len(COLUMNS) - len(cells))
        print(f"| {' | '.join(cells)} |", flush=True)
    return agreed


def median(runs: list[Usage]) -> Usage:
    return sorted(runs, key=lambda usage: usage.wall)[len(runs) // 2]


def time_peer(case: Case, folder: Path, threads: list[int], runs: dict[int, list[Usage]]) -> None:
    """Add a run of Madagascar at the most threads; and at fewer, if it keeps several busy."""
    if not (case.peer and "RSFROOT" in os.environ):
        return
    for count in sorted(threads, reverse=True):
        own = runs.setdefault(count, [])
        if not own or own[0].wall < SLOW:
            own.append(run(case.peer, folder, count))
        if own[0].processor < 1.2 * own[0].wall:
            break


if __name__ == "__main__":
    sys.exit(main())

"""Time our programs as whole processes, beside Madagascar's if RSFROOT is set.

Each file in ``cases/`` lists its cases in ``CASES``. The output is a Markdown table.
"""

import argparse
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


def main() -> int:
    cases = all_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(cases)}")
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeat", type=int, default=3, help="runs of ours; the median is shown")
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
        peers = time_peer(first, folder, threads)
        for case in group:
            # The first run compiles and caches the kernels, which a user pays for only once.
            run(case.ours, folder)
            for count in threads:
                ours = time_ours(case, folder, count, repeat)
                cells = [case.name, str(count), *ours.cells()]
                if peers:
                    agreement = case.agreement(folder)
                    agrees = agreement >= case.least
                    agreed &= agrees
                    cells += [*peers[count].cells(), f"{peers[count].wall / ours.wall:.1f}"]
                    cells.append(f"{agreement:.3f}{'' if agrees else ' TOO LOW'}")
                cells += [""] * (len(COLUMNS) - len(cells))
                print(f"| {' | '.join(cells)} |", flush=True)
    return agreed


def time_ours(case: Case, folder: Path, threads: int, repeat: int) -> Usage:
    """The median run, with a warning if a busy host made it unreliable."""
    start, stolen = time.perf_counter(), stolen_seconds()
    runs = [run(case.ours, folder, threads) for _ in range(repeat)]
    lost = (stolen_seconds() - stolen) / (threads * (time.perf_counter() - start))
    if lost > 0.05:
        print(f"{case.name}: the host took {lost:.0%} of the time of the next row", file=sys.stderr)
    return sorted(runs, key=lambda usage: usage.wall)[repeat // 2]


def time_peer(case: Case, folder: Path, threads: list[int]) -> dict[int, Usage]:
    """Madagascar at each number of threads. If it uses only one, its slow run is not repeated."""
    found: dict[int, Usage] = {}
    if case.peer and "RSFROOT" in os.environ:
        last = None
        for count in sorted(threads, reverse=True):
            if last is None or last.processor > 1.2 * last.wall:
                last = run(case.peer, folder, count)
            found[count] = last
    return found


if __name__ == "__main__":
    sys.exit(main())

"""Time our programs as whole processes, beside Madagascar's if RSFROOT is set.

Each file in ``cases/`` lists its cases in ``CASES``. The output is a Markdown table.
"""

import argparse
import os
import runpy
import sys
import tempfile
from pathlib import Path

from harness import Case, Usage, run


def main() -> int:
    files = sorted(Path(__file__).with_name("cases").glob("*.py"))
    cases = {case.name: case for file in files for case in runpy.run_path(str(file))["CASES"]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(cases)}")
    parser.add_argument("--threads", type=int, nargs="+", default=[os.cpu_count() or 1])
    parser.add_argument("--repeat", type=int, default=3, help="runs of ours; the median is shown")
    options = parser.parse_args()
    if unknown := set(options.names) - set(cases):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    if "IMAGEWAVE_DATA" in os.environ:
        os.environ["IMAGEWAVE_DATA"] = str(Path(os.environ["IMAGEWAVE_DATA"]).resolve())
    print("| Case | Threads | Wall, s | CPU, s | Peak, MB | Madagascar, s | Ratio | Agreement |")
    print("| --- |" + " ---: |" * 7)
    agreed = [
        measure(cases[name], options.threads, options.repeat) for name in options.names or cases
    ]
    return 0 if all(agreed) else 1


def measure(case: Case, threads: list[int], repeat: int) -> bool:
    """Print a case's rows, and say whether both sides computed the same thing."""
    if case.public and "IMAGEWAVE_DATA" not in os.environ:
        print(f"{case.name}: skipped, since IMAGEWAVE_DATA is unset", file=sys.stderr)
        return True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if case.prepare:
            case.prepare(folder)
        # The first run compiles and caches the kernels, which a user pays for only once.
        run(case.ours, folder)
        peer: Usage | None = None
        agreement = None
        if case.peer and "RSFROOT" in os.environ:
            peer = run(case.peer, folder, max(threads))
            agreement = case.agreement(folder) if case.agreement else None
        agrees = agreement is None or agreement >= case.least
        for count in threads:
            runs = sorted(
                (run(case.ours, folder, count) for _ in range(repeat)), key=lambda u: u.wall
            )
            ours = runs[len(runs) // 2]
            cells = [case.name, str(count), f"{ours.wall:.2f}", f"{ours.processor:.2f}"]
            cells.append(f"{ours.megabytes:.0f}")
            cells += [f"{peer.wall:.1f}", f"{peer.wall / ours.wall:.1f}"] if peer else ["", ""]
            cells.append(
                "" if agreement is None else f"{agreement:.3f}" + " TOO LOW" * (not agrees)
            )
            print(f"| {' | '.join(cells)} |", flush=True)
    return agrees


if __name__ == "__main__":
    sys.exit(main())

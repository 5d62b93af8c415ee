"""The time that the whole analysis of Madagascar's sigmoid takes to reach a pick error.

Both sides scan from 2 km/s down to about 1, in ever finer steps. The true 1.5 km/s is once on a
node and once halfway between two, and the worse error counts. Set RSFROOT and IMAGEWAVE_DATA.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from harness import all_cases, run, samples

TRUE = 1.5


def error(picks: np.ndarray) -> float:
    """The median over the whole section."""
    return float(np.median(abs(picks / TRUE - 1)))


def main() -> None:
    case = all_cases()["whole-analysis"]
    stored = samples(Path(os.environ["IMAGEWAVE_DATA"], "madagascar"), "sigmoid-picks")
    print(f"The picks that Madagascar's own padded recipe stored are {error(stored):.2%} off.\n")
    print("| Velocities | Ours, s | Error | Madagascar, s | Error |\n| ---: |" + " ---: |" * 4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(case.ours, folder)
        for count in (20, 40, 100):
            cells = [str(count)]
            for command, picks in ((case.ours, "picks"), (case.peer, "chosen")):
                found = []
                for step in (1 / count, 1 / (count + 1)):
                    scan = command.replace("nv=100", f"nv={count}").replace("-0.01", str(-step))
                    wall = run(scan.replace("ov=1.99", f"ov={2 - step}"), folder, 2).wall
                    found.append((wall, error(samples(folder, picks))))
                cells += [f"{min(found)[0]:.2f}", f"{max(miss for _, miss in found):.2%}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

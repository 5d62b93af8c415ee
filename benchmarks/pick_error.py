"""The time that the whole analysis of Madagascar's sigmoid takes to reach a pick error.

Both sides scan from 2 km/s down to about 1, in ever finer steps. The true 1.5 km/s lies on a node,
and a quarter, a half and three quarters of the way to the next. Set RSFROOT and IMAGEWAVE_DATA.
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
    errors = "Best error | Worst"
    print(f"| Velocities | Ours, s | {errors} | Madagascar, s | {errors} |\n|" + " ---: |" * 7)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(case.ours, folder)
        for count in (20, 40, 100):
            cells = [str(count)]
            for command, picks in ((case.ours, "picks"), (case.peer, "chosen")):
                found = []
                for step in (2 - TRUE) / (count / 2 + np.arange(4) / 4):
                    scan = command.replace("nv=100", f"nv={count}").replace("-0.01", str(-step))
                    wall = run(scan.replace("ov=1.99", f"ov={2 - step}"), folder, 2).wall
                    found.append((wall, error(samples(folder, picks))))
                walls, misses = np.transpose(found)
                cells += [f"{np.median(walls):.2f}", f"{misses.min():.2%}", f"{misses.max():.2%}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""What our kernel loader and our FFT gain over libraries, on whole programs.

Copies of the package get the modules of ``substitutes/`` in place of their own. Needs rocket-fft,
and IMAGEWAVE_DATA. The output is a Markdown table of processor seconds on one thread.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from harness import Case, all_cases, correlation, run, samples

import imagewave

NAMES = [
    *("prestack-stack", "prestack-stack-dmo", "prestack-semblance-dmo", "poststack-fourier"),
    *("kirchhoff-constant", "moveout-scan", "one-way-migration-4"),
]
NUMBA = {"_kernel.py": "numba_kernel.py"}
LIBRARY = NUMBA | {"_lane_fft.py": "library_fft.py"}
# The substitutes and the settings of each variant. The last computes nonsense, as a floor.
VARIANTS = {
    "Ours": ({}, ""),
    "Numba's cache": (NUMBA, ""),
    "And DUCC": (LIBRARY, ""),
    "DUCC's floor": (LIBRARY, "SKIP_SHUFFLE=1"),
}


def install(folder: Path, substitutes: dict[str, str]) -> Path:
    package = folder / "imagewave"
    shutil.copytree(Path(imagewave.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    for module, substitute in substitutes.items():
        shutil.copy(
            Path(__file__).with_name("substitutes") / substitute, package / "compute" / module
        )
    return folder


def measure(case: Case, settings: list[str], folder: Path, repeat: int) -> list[float]:
    """The median time of each variant. They take turns, so that a busy host slows all alike."""
    if case.prepare:
        case.prepare(folder)
    commands = [f"export {setting}\n{case.ours}" for setting in settings]
    answers = []
    for command in commands:
        run(command, folder, 1)  # which compiles
        answers.append(samples(folder, "ours"))
    if min(correlation(answers[0], answer) for answer in answers[1:-1]) < 0.9999:
        sys.exit(f"{case.name}: the variants disagree")
    times = [[run(command, folder, 1).processor for command in commands] for _ in range(repeat)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help="cases of run.py")
    parser.add_argument("--repeat", type=int, default=5)
    options, cases = parser.parse_args(), all_cases()
    os.environ["IMAGEWAVE_DATA"] = str(Path(os.environ["IMAGEWAVE_DATA"]).resolve())
    print(f"| Case | {', s | '.join(VARIANTS)}, s | Loader's gain | FFT's gain, at least |")
    print(f"| --- |{' ---: |' * (len(VARIANTS) + 2)}")
    with tempfile.TemporaryDirectory() as name:
        settings = [
            f"PYTHONPATH='{install(Path(name, str(k)), substitutes)}':$PYTHONPATH {setting}"
            for k, (substitutes, setting) in enumerate(VARIANTS.values())
        ]
        for case in (cases[one] for one in options.names):
            ours, numba, _, floor = times = measure(case, settings, Path(name), options.repeat)
            gains = [(numba - ours) / ours, (floor - numba) / ours]
            cells = [f"{time:.2f}" for time in times] + [f"{gain:.0%}" for gain in gains]
            print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

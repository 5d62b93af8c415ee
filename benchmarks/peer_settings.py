"""Search Madagascar's options for the leanest that give its default's answer. RSFROOT must be set.

Each ladder of options asks for less and less work, and is descended, on top of what was accepted
before it, while the output still correlates with the default's as closely as `SAME`. Times do not
decide, since a shared host's vary by more than a rung saves. The cases hold what was accepted as
`lean` options, which are left out here.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
from harness import all_cases, correlation, run, samples, without_lean

# 0.99 is a difference of 14% rms, which is generous to the peer.
SAME = 0.99
_SQUARED_TIME = [["pad=192", "pad=160", "pad=128", "pad=112", "pad=96"], ["extend=1"]]
_SIDES = ["pmx=32", "pmx=0"]
# Coarser grids, less padding, fewer frequencies, steps and iterations, narrower apertures, shorter
# interpolators, and no antialiasing.
LADDERS = {
    "sffourvc": _SQUARED_TIME,
    "sffourvc2": _SQUARED_TIME,
    "sfvczo": [["pad=864", "pad=720", "pad=600"], ["verb=n"]],
    "sfvelcon": [["nv=250", "nv=64", "nv=32", "nv=16"]],
    "sfpreconstkirch": [["aal=n"]],
    "sfmig2": [["apt=200", "apt=140", "apt=100", "apt=70"], ["antialias=0"]],
    "sfvscan": [["extend=1"], ["weight=n"]],
    "sfdip": [["order=1"], ["liter=10", "liter=5"], ["niter=3", "niter=2"]],
    "sfpick": [["niter=20", "niter=5"], ["gate=2"]],
    "sfwindow": [["n3=170", "n3=150", "n3=130", "n3=110"]],
    "sfzomig": [_SIDES, ["nrmax=3", "nrmax=2", "nrmax=1"]],
    "sfzomva": [_SIDES],
}


def answer(folder: Path) -> np.ndarray:
    """Without its mean, by which all velocities would seem alike."""
    values = samples(folder, "peer").real
    return values - values.mean()


def main() -> None:
    cases = all_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[name for name in cases if cases[name].peer])
    print("| Case | Option | CPU, s | Correlation | Accepted |\n| --- | --- | ---: | ---: | --- |")
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as place:
            case, folder = cases[name], Path(place)
            if case.prepare:
                case.prepare(folder)
            command = without_lean(case.peer)
            spent, default = run(command, folder, 1).processor, answer(folder)
            print(f"| {name} | none | {spent:.2f} | | |", flush=True)
            for program, ladders in LADDERS.items():
                for ladder in ladders if re.search(rf"\b{program}\b", command) else ():
                    for option in ladder:
                        trial = re.sub(rf"(\b{program}\b[^|>\n]*)", rf"\1 {option} ", command)
                        spent = run(trial, folder, 1).processor
                        likeness = correlation(answer(folder), default)
                        cells = (
                            f"{spent:.2f} | {likeness:.4f} | {'no' if likeness < SAME else 'yes'}"
                        )
                        print(f"| | `{program} {option}` | {cells} |", flush=True)
                        if likeness < SAME:
                            break
                        command = trial


if __name__ == "__main__":
    main()

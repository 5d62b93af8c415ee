"""Search Madagascar's options for the fastest that give its default's answer. RSFROOT must be set.

Each option is tried on top of those accepted before it. It is accepted if it saves time and the
output still correlates with the default's as closely as `SAME`.
"""

import argparse
import re
import tempfile
from pathlib import Path

from harness import all_cases, correlation, run, samples

# 0.99 is a difference of 14% rms, which is generous to the peer.
SAME, SAVES = 0.99, 0.95
# What to add to a program's options: a coarser grid in squared time, shorter interpolators, fewer
# iterations, and no antialiasing.
OPTIONS = {
    "sffourvc": ["pad=160", "extend=1"],
    "sffourvc2": ["pad=160", "extend=1"],
    "sfvczo": ["pad=720", "verb=n"],
    "sfpreconstkirch": ["aal=n"],
    "sfmig2": ["antialias=0", "apt=200"],
    "sfvscan": ["extend=1", "weight=n"],
    "sfdip": ["order=1", "liter=5"],
    "sfpick": ["niter=20"],
}


def main() -> None:
    cases = all_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[name for name in cases if cases[name].peer])
    print("| Case | Option | Wall, s | Correlation | Accepted |\n| --- | --- | ---: | ---: | --- |")
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as place:
            case, folder = cases[name], Path(place)
            if case.prepare:
                case.prepare(folder)
            command = case.peer
            best, default = run(command, folder, 2).wall, samples(folder, "peer")
            print(f"| {name} | as in the case | {best:.2f} | | |", flush=True)
            for program, options in OPTIONS.items():
                for option in options if re.search(rf"\b{program}\b", command) else ():
                    trial = re.sub(rf"(\b{program}\b[^|>\n]*)", rf"\1 {option} ", command)
                    wall = run(trial, folder, 2).wall
                    likeness = correlation(samples(folder, "peer"), default)
                    if accepted := likeness >= SAME and wall < SAVES * best:
                        command, best = trial, wall
                    cells = f"{wall:.2f} | {likeness:.4f} | {'yes' if accepted else 'no'}"
                    print(f"| | `{program} {option}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()

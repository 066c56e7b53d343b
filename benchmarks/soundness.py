"""How many calculi of `calculi.py` are proved sound, and in how much processor time.

Run as `python -m benchmarks.soundness [--seed N] [--size N]`. A time covers all of a calculus's
properties: their translation, the search and the check of the proofs, but no loading or testing.
"""

from __future__ import annotations

import math
import sys
import time
from argparse import ArgumentParser
from pathlib import Path
from statistics import median

from benchmarks import calculi
from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import Properties

_WANTED = 100 / 120  # the share that must be proved


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=int, default=120)
    options = parser.parse_args()
    times, proved = [], 0
    for index, (description, text) in enumerate(calculi.family(options.size, options.seed)):
        model = LoadedLanguage.from_source(from_text("calculus.sem", text), Path())
        properties, start = Properties(model), time.process_time()
        proofs = [properties.prove(each.name, math.inf) for each in model.language.properties]
        times.append(time.process_time() - start)
        gaps = [gap for proof in proofs for gap in proof.open]
        proved += not gaps
        print(f"{index:3} {'open' if gaps else 'proved':6} {times[-1]:5.2f} s  {description}")
        print("".join(f"      {gap}\n" for gap in gaps), end="", flush=True)
    print(f"{proved} of {len(times)} proved; median {median(times):.2f} s, most {max(times):.2f} s")
    return int(proved < _WANTED * len(times))


if __name__ == "__main__":
    sys.exit(main())

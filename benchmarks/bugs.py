"""Seconds until each of the 25 bugs of Redex's benchmark is refuted, by `check` and by Redex.

Run as `python -m benchmarks.bugs [MODEL or MODEL-N …] [--no-redex] [--seeds N]`. A figure is the
median over the seeds, and `-` means not within the time. Ours includes shrinking. Redex's is the
better of its typing-derivation generator and its enumerator, and leaves out its start-up.
"""

from __future__ import annotations

import gc
import math
import re
import shutil
import subprocess
import time
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from typing import NamedTuple

import semantics
from grammars.support.source import from_text
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims import selection

HERE = Path(__file__).parent
SECONDS = 10  # as in peers/redex-bugs.rkt


class Bug(NamedTuple):
    model: str
    number: int
    folder: str  # of the model, in Redex
    claim: str

    @property
    def name(self) -> str:
        return f"{self.model}-{self.number}"


BUGS = [
    *(Bug("stlc", n, "stlc+lists", "Soundness") for n in range(1, 10)),
    *(
        Bug("stlc-sub", n, "stlc-subst", "Rewriting" if n < 6 else "Soundness")
        for n in range(1, 10)
    ),
    *(Bug("let-poly", n, "let-poly", "Soundness") for n in range(1, 8)),
]


def ours(bug: Bug, seed: int) -> tuple[float, str]:
    language = semantics.load(path := HERE / "models" / f"{bug.model}.sem")
    mistaken, started = language.variant(bug.number), time.perf_counter()
    (claim,) = mistaken.check(bug.claim, seed=seed, time=SECONDS).claims
    seconds = time.perf_counter() - started
    if claim.verdict != "refuted":
        return math.inf, ""
    # The counterexample must be one of the bug, and not of the model.
    text = str(claim.counterexample["e"])
    model, session = LoadedLanguage.named(str(path)), engines.new_session(None, 60)
    (sound,) = selection.claims(model, [bug.claim], None, seed)
    case = (model.parse(from_text("<case>", text).whole, "Term"),)
    if sound.observe(case, session).outcome not in ("holds", "vacuous"):
        raise SystemExit(f"{bug.name}: `{text}` refutes the model without the bug too")
    return seconds, text


def redex(bug: Bug) -> float:
    best = math.inf
    for kind in ["ordered-mod", *["typed-mod"] * (bug.model != "let-poly")]:
        command = ["racket", HERE / "peers" / "redex-bugs.rkt", f"{bug.folder}/{bug.name}", kind]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        trials = re.findall(r"\((#f|[\d.e-]+) \d+\)", output)
        best = min(best, median(math.inf if t == "#f" else float(t) for t in trials))
    return best


def has_redex() -> bool:
    command = ["racket", "-l", "racket/base", "-e", '(collection-path "redex" "benchmark")']
    return (
        bool(shutil.which("racket")) and not subprocess.run(command, capture_output=True).returncode
    )


def shown(seconds: float) -> str:
    return f"{seconds:7.2f}" if seconds < math.inf else f"{'-':>7}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("bugs", nargs="*", metavar="BUG", help="such as stlc-sub or let-poly-2")
    parser.add_argument("--no-redex", action="store_true")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    chosen = [b for b in BUGS if not options.bugs or {b.model, b.name} & {*options.bugs}]
    if not chosen:
        parser.error(f"the bugs are {', '.join(bug.name for bug in BUGS)}")
    if not (with_redex := not options.no_redex and has_redex()) and not options.no_redex:
        print("skipped: Redex, which is not installed")
    gc.set_threshold(100_000, 20, 100)  # as the command line does
    print(f"{'bug':<11} {'ours':>7} {'seeds':>5} {'Redex':>7}  smallest counterexample")
    found = theirs = 0
    for bug in chosen:
        trials = [ours(bug, seed) for seed in range(options.seeds)]
        seconds, peer = median(s for s, _ in trials), redex(bug) if with_redex else math.inf
        texts = [text for _, text in trials if text]
        found, theirs = found + (seconds < math.inf), theirs + (peer < math.inf)
        row = shown(seconds), f"{len(texts)}/{len(trials)}".rjust(5), shown(peer) * with_redex
        print(
            f"{bug.name:<11} {row[0]} {row[1]} {row[2]:>7}  {min(texts, key=len, default='')}",
            flush=True,
        )
    print(
        f"refuted in {SECONDS} s: {found} of {len(chosen)}" + f"; by Redex: {theirs}" * with_redex
    )


if __name__ == "__main__":
    main()

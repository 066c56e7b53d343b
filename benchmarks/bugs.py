"""Seconds until each of the 50 bugs of Redex's benchmark is refuted, by `check` and by Redex.

Run as `python -m benchmarks.bugs` on an idle machine. A figure is the median over the seeds, of
which no more are tried once most have missed. Ours includes shrinking. Redex's is that of the best
of its generators, each of which has the whole time, and leaves out its start-up.
"""

from __future__ import annotations

import gc
import shutil
import subprocess
import time
import tomllib
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby
from math import inf
from pathlib import Path
from statistics import median_high
from typing import NamedTuple

from grammars.support.source import from_text
from semantics.cli.main import GC_THRESHOLDS
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify import checking
from semantics.verify.claims import written_cases

HERE = Path(__file__).parent
WITNESSES = tomllib.loads((HERE / "witnesses.toml").read_text(encoding="utf-8"))
SECONDS = 10
SECONDS_FOR_A_CASE = 60
# In order of size, from derivations, from the grammar, and at random places of the enumeration.
GENERATORS = ("ordered", "typed", "adhoc", "enum")
FOLDERS = {"stlc": "stlc+lists", "stlc-sub": "stlc-subst"}  # in Redex, if not the model's name


class Bug(NamedTuple):
    model: str
    number: int

    @property
    def name(self) -> str:
        return f"{self.model}-{self.number}"

    @property
    def claims(self) -> list[str]:
        """What `--only` names. One model has two properties, and bugs for each."""
        if self.model != "stlc-sub":
            return []
        return ["Rewriting" if self.number < 6 else "Soundness"]

    def base(self) -> LoadedLanguage:
        return LoadedLanguage.named(str(HERE / "models" / f"{self.model}.sem"))


class Timing(NamedTuple):
    seconds: float  # infinite if the bug was not found
    detail: str = ""


BUGS = [Bug(model, int(number)) for model, cases in WITNESSES.items() for number in cases]


def verdict(bug: Bug, language: LoadedLanguage, case: str) -> str:
    session = engines.new_session(None, SECONDS_FOR_A_CASE)
    return checking.check_case(language, session, bug.claims, from_text("<case>", case)).verdict


def is_confirmed(bug: Bug) -> bool:
    """Whether the benchmark's own witness refutes the variant, and not the model."""
    base, case = bug.base(), WITNESSES[bug.model][str(bug.number)]
    verdicts = [verdict(bug, language, case) for language in (base.variant(bug.number), base)]
    return verdicts == ["refuted", "tested"]


def trial(bug: Bug, seed: int) -> Timing:
    base = bug.base()
    mistaken, started = base.variant(bug.number), time.perf_counter()
    with engines.new_session(None, SECONDS).active() as session:
        (found,) = checking.check(mistaken, session, bug.claims, seed)
    seconds = time.perf_counter() - started
    if found.counterexample is None:
        return Timing(inf)
    case = written_cases.written({name: found.counterexample[name] for name in found.inputs})
    if verdict(bug, base, case) != "tested":
        print(f"{bug.name}: not counted, as the model without the bug does not pass `{case}`")
        return Timing(inf)
    return Timing(seconds, case)


def ours(bug: Bug, seeds: int) -> Timing:
    gc.set_threshold(*GC_THRESHOLDS)
    trials: list[Timing] = []
    while len(trials) < seeds and 2 * sum(t.seconds == inf for t in trials) < seeds:
        trials.append(trial(bug, len(trials)))
    cases = [t.detail for t in trials if t.detail]
    detail = f"{len(cases)}/{len(trials)} seeds  {min(cases, key=len, default='')}"
    return Timing(median_high(t.seconds for t in trials), detail)


def redex(bug: Bug, seeds: int, generators: list[str]) -> Timing:
    module = f"{FOLDERS.get(bug.model, bug.model)}/{bug.name}"
    command = ["racket", HERE / "peers" / "redex-bugs.rkt", module, SECONDS, seeds, *generators]
    finished = subprocess.run([*map(str, command)], stdout=subprocess.PIPE, text=True, check=True)
    seconds, generator = finished.stdout.split() or (inf, "")
    return Timing(float(seconds), generator)


def has_redex() -> bool:
    command = ["racket", "-l", "racket/base", "-e", '(collection-path "redex" "benchmark")']
    return (
        bool(shutil.which("racket")) and not subprocess.run(command, capture_output=True).returncode
    )


def shown(timing: Timing) -> str:
    return f"{timing.seconds:.2f}" if timing.seconds < inf else "none"


def table(timings: dict[str, dict[Bug, Timing]]) -> list[str]:
    """In Markdown. A model's bugs fill the columns in order, whatever their numbers."""
    models = {model: list(bugs) for model, bugs in groupby(BUGS, lambda bug: bug.model)}
    width = max(map(len, models.values()))
    rows = [["Model", "Tool", *map(str, range(1, width + 1))]]
    for model, bugs in models.items():
        for index, (tool, found) in enumerate(timings.items()):
            if any(cells := [shown(found[bug]) if bug in found else "" for bug in bugs]):
                rows.append(["" if index else f"`{model}`", tool, *cells])
    head, *body = ("| " + " | ".join(row + [""] * (width + 2 - len(row))) + " |" for row in rows)
    return [head, "|---|---|" + "--:|" * width, *body]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("bugs", nargs="*", metavar="BUG", help="such as stlc-sub or let-poly-2")
    parser.add_argument("--tool", choices=("check", "redex"), help="run only this one")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1, help="how many bugs are tried at once")
    parser.add_argument("--generators", nargs="+", choices=GENERATORS, default=GENERATORS)
    parser.add_argument("--witnesses", action="store_true", help="only confirm the models' bugs")
    options = parser.parse_args()
    if unknown := {*options.bugs} - {name for bug in BUGS for name in (bug.model, bug.name)}:
        parser.error(f"no bug {min(unknown)}; there are {', '.join(bug.name for bug in BUGS)}")
    chosen = [b for b in BUGS if not options.bugs or {b.model, b.name} & {*options.bugs}]
    if options.witnesses:
        unconfirmed = [bug.name for bug in chosen if not is_confirmed(bug)]
        print(f"confirmed by their witnesses: {len(chosen) - len(unconfirmed)} of {len(chosen)}")
        raise SystemExit(f"not confirmed: {', '.join(unconfirmed)}" if unconfirmed else 0)
    tools = {} if options.tool == "redex" else {"`check`": ours}
    if options.tool != "check":
        if has_redex():
            tools["Redex"] = partial(redex, generators=options.generators)
        else:
            print("skipped: Redex, which is not installed")
    timings: dict[str, dict[Bug, Timing]] = {tool: {} for tool in tools}
    with ProcessPoolExecutor(options.jobs) as pool:
        for tool, timed in tools.items():
            found = pool.map(partial(timed, seeds=options.seeds), chosen)
            for bug, timing in zip(chosen, found, strict=True):
                timings[tool][bug] = timing
                print(f"{bug.name:<15} {tool:<8} {shown(timing):>5}  {timing.detail}", flush=True)
    print("", *table(timings), "", sep="\n")
    for tool, by_bug in timings.items():
        count = sum(timing.seconds < inf for timing in by_bug.values())
        print(f"{tool} refutes {count} of {len(chosen)} in {SECONDS} s")


if __name__ == "__main__":
    main()

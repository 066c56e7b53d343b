"""Compares every back end on random languages. The status is 1 if there is a finding."""

import gc
import os
from argparse import ArgumentParser

from tests.differential.backends import BACK_ENDS
from tests.differential.campaign import Settings, Tally, campaign, examine
from tests.differential.cases import PROGRAMS


def main() -> int:
    parser = ArgumentParser(prog="python -m tests.differential", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--comparisons", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--programs", type=int, default=PROGRAMS, help="for each language")
    parser.add_argument("--only", nargs="+", choices=BACK_ENDS, default=list(BACK_ENDS))
    parser.add_argument("--language", metavar="S.I", help="just this one, as a finding names it")
    parser.add_argument("--no-shrink", dest="shrinks", action="store_false")
    options, total = parser.parse_args(), Tally()
    gc.set_threshold(100_000, 20, 100)  # as the command line has it; this saves a sixth of the time
    settings = Settings(options.only, options.programs, options.shrinks)
    if options.language:
        tallies = [examine(options.language, settings)]
    else:
        tallies = campaign(options.seed, options.comparisons, settings, options.jobs)
    for tally in tallies:
        total.add(tally)
        for finding in tally.findings:
            print(finding, flush=True)
    print(total, f"{sum(os.times()[:4]):.0f} s of processor time", sep="\n")
    return 1 if total.findings else 0


if __name__ == "__main__":
    raise SystemExit(main())

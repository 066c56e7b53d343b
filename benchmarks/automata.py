"""Check that recognition takes linear time: ten times the text, at most twelve times as long.

Run from the repository's root: python -m benchmarks.automata [--names 10000] [--repeats 3]
"""

from __future__ import annotations

import argparse
import gc
import random
import string
import sys
import time

from grammars.automata import Accepted, Automaton, Rejected, recognize
from grammars.support.budget import Budget
from semantics.formalisms.automata import Automata
from semantics.runtime.model import LoadedLanguage

BYTES_PER_NAME = 100
LIMIT = 12


def program(count: int) -> str:
    """A well-typed sentence that declares `count` names."""
    rng = random.Random(count)
    names: dict[str, None] = {}
    while len(names) < count:
        rest = rng.choices(string.ascii_uppercase + string.digits, k=rng.randint(3, 7))
        names[rng.choice(string.ascii_uppercase) + "".join(rest)] = None
    integers = [name for name in names if "I" <= name[0] <= "N"]
    reals = [name for name in names if not "I" <= name[0] <= "N"]
    parts = ["{" + ",".join(names) + ":"]
    size = len(parts[0])
    while size < count * BYTES_PER_NAME:
        x, y, z = rng.choices(rng.choice([integers, reals]) or list(names), k=3)
        parts.append(f"{x} = ({y} + {rng.randrange(1000)}) * {z};")
        size += len(parts[-1])
    return "".join(parts) + "}"


def measure(automaton: Automaton, text: str) -> tuple[float, int]:
    gc.collect()
    budget = Budget()
    start = time.process_time()
    outcome = recognize(automaton, text, budget)
    seconds = time.process_time() - start
    if not isinstance(outcome, Accepted):
        sys.exit(f"wrong result: a sentence is rejected: {outcome}")
    return seconds, budget.steps


def check_near_miss(automaton: Automaton, text: str) -> None:
    """Declared names have at least four characters, so a last use of `Z` must be refused."""
    outcome = recognize(automaton, text[:-1] + "Z=1}", Budget())
    if not isinstance(outcome, Rejected) or outcome.position != len(text):
        sys.exit(f"wrong result for an undeclared name: {outcome}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=10_000, help="in the longest text")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    options = parser.parse_args()
    if options.names < 100 or options.repeats < 1:
        parser.error("at least 100 names and one repeat are needed")
    (automata,) = LoadedLanguage.named("declarations").language.shares(Automata)
    automaton = automata.recognizers["sentence"].automaton
    counts = [options.names // 100, options.names // 10, options.names]
    texts = [program(count) for count in counts]
    check_near_miss(automaton, texts[1])
    # The sizes take turns, so that a busy spell of the computer does not fall on one of them.
    rounds = [[measure(automaton, text) for text in texts] for _ in range(options.repeats)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    ratios = [best[1][0] / best[0][0], best[2][0] / best[1][0]]
    print(f"{'names':>8} {'characters':>11} {'steps':>11} {'seconds':>8} {'ratio':>6}")
    shown = ["", *(f"{ratio:.1f}" for ratio in ratios)]
    for count, text, (seconds, steps), ratio in zip(counts, texts, best, shown, strict=True):
        print(f"{count:>8,} {len(text):>11,} {steps:>11,} {seconds:>8.2f} {ratio:>6}")
    return 0 if max(ratios) <= LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())

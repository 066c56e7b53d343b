"""Our processor time beside that of the same rules in other systems, on many kinds of work.

    python -m benchmarks.workloads [--runs N] [--larger] [WORD ...]

A WORD keeps the workloads whose name holds it. Our time is that of the whole process, less that of
the same command on a trivial input. A peer times itself, reading included. Each is the best of the
runs, and every answer is checked. `--larger` runs four to ten times the work, with a longer limit.
"""

import argparse
from functools import partial

from benchmarks.workloads import jobs
from benchmarks.workloads import programs as p
from benchmarks.workloads.runs import Limit, Missing, NoAnswer

# The name, the workload, its size, one for about ten times the work, and the target against Prolog.
WORKLOADS = [
    ("while natural, {}00 rounds", partial(jobs.while_loops, "natural"), 10000, 100000, None),
    ("while structural, {}00 rounds", partial(jobs.while_loops, "structural"), 4000, 40000, None),
    ("while machine, {}00 rounds", partial(jobs.while_loops, "machine"), 1500, 15000, None),
    ("closures, fib {}", partial(jobs.big_steps, p.fib), 25, 30, 2),
    ("closures, merge sort of {}", partial(jobs.big_steps, p.merge_sort), 3000, 30000, 2),
    ("reduction, Church {}!", partial(jobs.reduction, "lambda", p.church_factorial), 7, 8, 6),
    ("reduction, miniml fib {}", partial(jobs.reduction, "miniml", p.fib_upwards), 16, 21, 6),
    ("inference, {} flat lets", partial(jobs.inference, p.flat_lets), 500, 2000, 15),
    ("inference, {} linked lets", partial(jobs.inference, p.linked_lets), 200, 2000, 15),
    ("stlc typing, {} leaves", jobs.type_checking, 10000, 100000, 12),
    ("threads structural, 3 x 6, {} race", partial(jobs.interleavings, "structural"), 2, 6, 4),
    ("threads scheduled, 3 x 6, {} race", partial(jobs.interleavings, "scheduled"), 2, 6, 4),
    ("quines, {}", jobs.quines, 1, None, None),
    ("quines, {}", jobs.quines, 10, 10, 3),
    ("quines, {}", jobs.quines, 100, 100, None),
    ("twine", jobs.twine, 1, 1, 2),
    ("inhabitants, {}", jobs.inhabitants, 1000, 10000, 40),
    ("hole, {}", jobs.holes, "x * x + 1", None, 40),
    ("hole, {}", jobs.holes, "x * x + 2 * x + 3", "x * x + 2 * x + 3", 40),
    ("hole in a loop, {}", jobs.holes, "y + x", "y + x", 40),
    ("parsing, {} statements", jobs.parsing, 50000, 400000, None),
    ("check while, {} cases", partial(jobs.checking, "while", jobs.AGREEING), 400, 4000, 25),
    ("check stlc, {} cases", partial(jobs.checking, "stlc", ["Preservation"]), 2000, 20000, 12),
    (
        "start-up, {}",
        partial(jobs.starting, "skip", "while", "steps(skip, s{}, _)"),
        "while",
        None,
        10,
    ),
    ("start-up, {}", partial(jobs.starting, "0", "ml", "steps(num(0), _)"), "miniml", None, 10),
]


def best(measure, runs):
    """The seconds, or why there are none. A long run is not repeated."""
    try:
        times = [measure()]
        times += [measure() for _ in range(runs - 1) if times[0] < 4.5]
        return min(times)
    except Missing as tool:
        return f"skipped: no {tool}"
    except NoAnswer as reason:
        return str(reason)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--larger", action="store_true")
    parser.add_argument("--size", type=int, help="in place of each workload's own")
    parser.add_argument("--limit", type=int, help="seconds for one process")
    parser.add_argument("--alone", action="store_true", help="run no peer")
    options = parser.parse_args()
    Limit.seconds = options.limit or Limit.seconds * (5 if options.larger else 1)
    row = "{:<34} {:>8}  {:<18} {:>8} {:>8}  {}"
    print(row.format("workload", "ours, s", "peer", "peer, s", "ratio", "").rstrip())
    for title, workload, size, larger, target in WORKLOADS:
        size = options.size or (larger if options.larger else size)
        name = title.format(size)
        if size is None or (options.words and not any(word in name for word in options.words)):
            continue
        measure, peers = workload(size)
        ours = best(measure, options.runs)
        if options.alone:
            print(f"{name:<34} {ours if type(ours) is str else format(ours, '8.3g')}", flush=True)
            continue
        for peer, theirs in ((peer, best(m, options.runs)) for peer, m in peers.items()):
            notes = [f"{who}: {t}" for who, t in (("ours", ours), (peer, theirs)) if type(t) is str]
            shown = ["-" if type(t) is str else f"{t:.3g}" for t in (ours, theirs)]
            ratio = (
                "-"
                if notes or theirs <= 0
                else f"{ours / theirs:.{2 if ours < 10 * theirs else 0}f}"
            )
            if target and peer.startswith("swipl") and not options.larger:
                is_met = ratio != "-" and ours <= target * theirs
                notes.insert(0, f"at most {target}: {'met' if is_met else 'MISSED'}")
            print(
                row.format(name, shown[0], peer, shown[1], ratio, "; ".join(notes)).rstrip(),
                flush=True,
            )


if __name__ == "__main__":
    main()

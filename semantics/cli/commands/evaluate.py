"""`semantics lambda`"""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from grammars.support import budget
from grammars.support.budget import OutOfBudget
from grammars.support.source import from_text
from lambda_machine import cek
from lambda_machine.core.errors import Failure
from lambda_machine.syntax.resolver import closed_term
from semantics.cli import options as shared
from semantics.cli.console import RUN_STATUS, Console
from semantics.render import as_json, as_text
from semantics.runtime.running import Run

_MAX_TRACED = 10_000  # steps: nobody reads more, and a term may never end
_DEEPEST_MARGIN = 20  # levels of indentation, which leave half a line for the step


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "term", metavar="TERM", help=r"such as '(\x. x + 1) 6', or - for standard input"
    )
    parser.add_argument(
        "--strategy",
        "--by",
        choices=cek.STRATEGIES,
        default="value",
        help="when arguments are evaluated (default: value)",
    )
    parser.add_argument("--trace", action="store_true", help="show each step")
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    """Evaluate a closed term on the CEK machine, and print its steps if they are asked for."""
    term = closed_term(
        shared.read("-") if options.term == "-" else from_text("<term>", options.term)
    )
    steps: list[cek.Step] = []

    def observe(step: cek.Step) -> None:
        if len(steps) == _MAX_TRACED:
            raise OutOfBudget(f"stopped after tracing {_MAX_TRACED:,} steps")
        steps.append(step)

    started, place = time.perf_counter(), None
    try:
        with budget.Budget().active() as own:
            value = cek.run(term, options.strategy, own, observe if options.trace else None)
        run = Run("ok", (value,), "", time.perf_counter() - started)
    except Failure as failure:
        run, place = Run("stuck", (), str(failure), time.perf_counter() - started), failure.span
    except OutOfBudget as limit:
        run = Run("undecided", (), str(limit), time.perf_counter() - started)
    lines = [
        f"{n:>4}  {'  ' * min(s.depth, _DEEPEST_MARGIN)}{s.rule} {s.subject}"
        for n, s in enumerate(steps, 1)
    ]
    console.report(
        lambda: as_json.run(run) | ({"steps": [asdict(s) for s in steps]} if options.trace else {}),
        lambda: "\n".join([*lines, *map(as_text.result, run.results)]),
    )
    if run.status != "ok":
        console.remark(
            f"{run.status}: {run.message}" + (f"\n{place!r}:\n{place.excerpt()}" if place else "")
        )
    return RUN_STATUS[run.status]

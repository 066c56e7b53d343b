"""`semantics check`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from grammars import budget
from semantics.cli import options as shared
from semantics.cli.console import VERDICT_STATUS, Console
from semantics.render import reports
from semantics.verify import checking

UNDECIDED_JSON = {"verdict": "inconclusive", "claims": []}


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser, every_variant=True)
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="a semantics, a property, or `examples`",
    )
    parser.add_argument(
        "--against", metavar="V", help="look for a text on which this other variant differs"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the same seed gives the same cases"
    )
    parser.add_argument(
        "--cases", type=shared.natural, metavar="N", help="try at most this many for each claim"
    )
    shared.add_engine(parser)
    shared.add_computing(parser, seconds=10)


def execute(options: Namespace, console: Console) -> int:
    models = shared.models(options)
    against = None if options.against is None else models[0].variant(options.against)
    models = [model for model in models if model is not against] or models
    claims: list[checking.Checked] = []
    for index, model in enumerate(models):
        session = shared.session(options, budget.current().seconds_left / (len(models) - index))
        found = checking.check(model, session, options.only, options.seed, options.cases, against)
        label = f"variant {model.language.variant}: " * (options.variant == "all" and not against)
        claims += [replace(claim, claim=label + claim.claim) for claim in found]
    console.report(lambda: reports.as_document(claims), lambda: reports.as_lines(claims))
    return VERDICT_STATUS[checking.worst([claim.verdict for claim in claims])]

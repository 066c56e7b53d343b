"""`semantics adapt`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial

from grammars.support.source import Source
from semantics.cli import options as shared
from semantics.cli.console import RUN_STATUS, Console
from semantics.render import as_json, as_text
from semantics.runtime import adapting
from semantics.runtime.adapting import Adaptation, Round

UNDECIDED_JSON = {"rounds": list[object]()}


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_running(parser)
    parser.add_argument(
        "--rounds",
        type=shared.natural,
        default=4,
        metavar="N",
        help="runs after the first (default: 4)",
    )
    parser.add_argument(
        "--carry",
        action="store_true",
        help="start each program in the variant that the last one picked",
    )
    shared.add_engine(parser)
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)

    def adapt(source: Source) -> int:
        nonlocal model
        givens, session = partial(shared.givens, options), shared.session(options)
        found = adapting.adapt(model, options.using, source.whole, givens, options.rounds, session)
        console.report(lambda: as_json.adaptation(found), lambda: _text(found))
        if options.carry:
            model = model.variant(found.rounds[-1].next_variant)
        return max(RUN_STATUS[entry.run.status] for entry in found.rounds)

    return shared.for_each_program(options, console, adapt)


def _metarule(entry: Round) -> str:
    span = entry.fired and entry.fired.rule.span
    return f"{' '.join(span.text.split())}  ({span.where})" if span else "none holds"


def _text(found: Adaptation) -> str:
    rows = [("round", "variant", "result", "metarule for the next round")]
    for number, entry in enumerate(found.rounds):
        result = as_text.outcome(entry.run) if entry.run.results else f"null ({entry.run.message})"
        rows.append((str(number), str(entry.variant), result, _metarule(entry)))
    lines = [as_text.table(rows)]
    if found.cycle:
        path = " -> ".join(map(str, (*found.cycle, found.cycle[0])))
        lines.append(f"from round {found.cycle_start} the variants are in a cycle: {path}")
    return "\n".join(lines)

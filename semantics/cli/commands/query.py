"""`semantics query`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.source import from_text
from semantics.cli import options as shared
from semantics.cli.console import NO, UNDECIDED, YES, Console
from semantics.render import as_json, as_text
from semantics.runtime import querying

UNDECIDED_JSON = {"answers": [], "complete": False}


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    parser.add_argument(
        "goals", metavar="GOALS", help="goals with unknowns such as ?a, or - for standard input"
    )
    parser.add_argument(
        "-n",
        dest="limit",
        type=shared.natural,
        default=10,
        metavar="N",
        help="at most this many answers (default: 10; 0 for all)",
    )
    parser.add_argument(
        "--why", action="store_true", help="with no answer, list every rule that was tried"
    )
    shared.add_engine(parser)
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    source = shared.read("-") if options.goals == "-" else from_text("<query>", options.goals)
    found = querying.query(shared.model(options), source, options.limit, shared.session(options))
    console.report(
        lambda: as_json.query(found),
        lambda: "\n".join(as_text.bindings(answer, "?") or "yes" for answer in found.answers),
    )
    if found.answers:
        console.remark(found.message and f"({found.message})")
        return YES
    console.remark(f"{'no' if found.complete else 'undecided'}: {found.message}")
    if found.explanation is not None:
        console.remark(as_text.explanation(found.explanation, options.why))
    return NO if found.complete else UNDECIDED

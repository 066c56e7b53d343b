"""`semantics derive`"""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

from grammars.support.source import Source, from_text, invalid
from grammars.terms.trees import Value
from lambda_machine.syntax.lexer import tokenize
from semantics.cli import options as shared
from semantics.cli.console import RUN_STATUS, Console
from semantics.render import as_html, as_json, as_text, derivation_layout, derivation_text
from semantics.render.derivation_layout import Picture
from semantics.runtime import querying, traces
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run

UNDECIDED_JSON = {"derivations": list[object]()}


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_running(parser)
    parser.add_argument("--goal", metavar="GOALS", help="derive a query's first answer instead")
    parser.add_argument("--format", choices=["text", "latex", "html"], default="text")
    parser.add_argument(
        "--equations", action="store_true", help="show the equations of functions as rules too"
    )
    parser.add_argument(
        "--rules",
        type=shared.natural,
        metavar="N",
        help=f"show about this many (default: {derivation_layout.ON_PAPER}, "
        f"and {derivation_layout.IN_A_BROWSER} in HTML)",
    )
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)
    if options.goal is None:
        name = model.meaning(options.using).rule.name
        return shared.for_each_program(
            options, console, partial(_program, options, console, model, name)
        )
    if not options.goal.strip():
        raise invalid(None, "the goal is empty", "write it as for `semantics query`")
    if options.files or options.texts or options.using or options.given:
        raise invalid(None, "`--goal` takes no program, `-s` or `--given`", "leave one out")
    return _goal(options, console, model, from_text("<query>", options.goal))


def _program(
    options: Namespace, console: Console, model: LoadedLanguage, name: str, source: Source
) -> int:
    inputs = model.parse(source.whole), *model.givens(shared.givens(options, model))
    session = shared.session(options)
    found, run = traces.derive_program(model, name, inputs, session, options.equations)
    picture = partial(
        derivation_layout.picture, model, name, found, derivation_layout.results(found)
    )
    return _show(options, console, run, picture)


def _goal(options: Namespace, console: Console, model: LoadedLanguage, source: Source) -> int:
    goals, started = querying.read_goals(model, tokenize(source.whole), {}), time.perf_counter()
    found = traces.derive(goals.relation, (), shared.session(options), options.equations, 1)
    answers = [dict(zip(goals.names, row, strict=True)) for row in found.outputs]
    # Here a result is a row of bindings, which only the JSON shows.
    results = cast("tuple[Value, ...]", tuple(answers))
    run = Run("ok", results) if answers else Run("undecided", (), found.stopped)
    if not answers and not found.stopped:
        denial = querying.query(model, source, 1, shared.session(options))
        run = Run("stuck", (), denial.message, explanation=denial.explanation)
    captions = [as_text.bindings(answer) or "yes" for answer in answers]
    picture = partial(derivation_layout.picture, model, source.text, found, captions)
    return _show(options, console, replace(run, seconds=time.perf_counter() - started), picture)


def _show(options: Namespace, console: Console, run: Run, picture: Callable[[int], Picture]) -> int:
    usual = (
        derivation_layout.IN_A_BROWSER if options.format == "html" else derivation_layout.ON_PAPER
    )
    limit, draw = options.rules or usual, _drawer(options.format)

    def document() -> as_json.Document:
        shown = picture(limit)
        drawn = {} if options.format == "text" else {options.format: draw(shown)}
        return as_json.run(run) | derivation_layout.as_document(shown) | drawn

    console.report(document, lambda: draw(picture(limit)) if run.results else "")
    console.remark(as_text.ending(run))
    return RUN_STATUS[run.status]


def _drawer(form: str) -> Callable[[Picture], str]:
    if form == "latex":
        from semantics.render import derivation_latex

        return derivation_latex.draw
    return as_html.proof_page if form == "html" else derivation_text.draw

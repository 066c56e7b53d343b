"""`semantics trace`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache, partial

from grammars.support.source import InvalidInput, Source, invalid, listing
from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure
from semantics.cli import options as shared
from semantics.cli.commands import trace_automaton
from semantics.cli.console import RUN_STATUS, YES, Console
from semantics.formalisms.attributes.on_demand import Decorated
from semantics.formalisms.traces import Events, MachinePath
from semantics.logic.search.tracing import state_value
from semantics.render import (
    as_html,
    as_json,
    as_text,
    attribute_trees,
    derivation_layout,
    dot,
    steps,
)
from semantics.runtime import running, traces
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.runtime.traces import Trace
from semantics.runtime.work import work_of


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_running(parser)
    parser.add_argument("--format", choices=["text", "dot", "svg", "html"], default="text")
    parser.add_argument(
        "--show",
        choices=["tree", "dependencies"],
        help="the decorated tree, or the dependency graph of its attributes",
    )
    parser.add_argument(
        "--steps",
        type=shared.natural,
        default=1000,
        metavar="N",
        help="stop after this many (default: 1000)",
    )
    parser.set_defaults(detail=steps.Detail.FITTING)
    for detail, meaning in (
        (steps.Detail.WHOLE, "show every state, with nothing left out"),
        (steps.Detail.CHANGES, "show what each step changed, even of small states"),
    ):
        parser.add_argument(
            f"--{detail.value}", dest="detail", action="store_const", const=detail, help=meaning
        )
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)
    name = traces.traceable(model, options.using)
    if model.theory.runner(name) is not None:
        action = _own
    elif options.show:
        raise _without_tree(model, name)
    else:
        action = _steps if traces.takes_steps(model, name) else _rules
    return shared.for_each_program(options, console, partial(action, options, console, model, name))


def _inputs(options: Namespace, model: LoadedLanguage, source: Source) -> tuple[Value, ...]:
    return model.parse(source.whole), *model.givens(shared.givens(options, model))


def _run(
    options: Namespace,
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    found: Trace | Events,
) -> Run:
    if not found.results and not found.stopped:
        return running.explained(model, name, inputs, shared.session(options))
    return Run("undecided" if found.stopped else "ok", tuple(found.results), found.stopped)


def _results(run: Run) -> list[str]:
    return [f"result: {as_text.value(value)}" for value in run.results]


def _report(
    options: Namespace,
    console: Console,
    run: Run,
    document: Callable[[], as_json.Document],
    shown: Callable[[], str],
) -> int:
    def whole() -> as_json.Document:
        drawn = {} if options.format == "text" else {options.format: shown()}
        return as_json.run(run) | document() | drawn

    console.report(whole, shown)
    console.remark(as_text.ending(run))
    return RUN_STATUS[run.status]


def _steps(
    options: Namespace, console: Console, model: LoadedLanguage, name: str, source: Source
) -> int:
    """Report the steps of a small-step run, as a list, a graph or a page."""
    inputs = _inputs(options, model, source)
    found = traces.trace(model, name, inputs, shared.session(options), options.steps)
    run = _run(options, model, name, inputs, found)

    def document() -> as_json.Document:
        taken = [
            {
                "from": state_value(s.source),
                "to": state_value(s.target),
                "rules": steps.rule_names([s.derivation]),
                "by": [use.clause.name for use in work_of(s).acting],
                "changes": [change._asdict() for change in traces.changes_of(model, s)],
            }
            for s in found.steps
        ]
        return {"steps": taken, "rules": []}

    def shown() -> str:
        if options.format == "text":
            return "\n".join([steps.listing(model, found, options.detail), *_results(run)])
        if options.format == "html":
            ending = as_html.lines([*_results(run), as_text.ending(run)])
            return as_html.page(
                f"{model.language.name}: {name}", ending + steps.html(model, found, options.detail)
            )
        return steps.graph(found) if options.format == "dot" else dot.svg(steps.graph(found))

    return _report(options, console, run, document, shown)


def _rules(
    options: Namespace, console: Console, model: LoadedLanguage, name: str, source: Source
) -> int:
    if options.format in ("dot", "svg"):
        message = f"`{name}` takes no steps, so it has no graph"
        raise invalid(None, message, "try `--format html`, or `semantics derive`")
    inputs, session = _inputs(options, model, source), shared.session(options)
    found, run = traces.derive_program(model, name, inputs, session)

    def shown() -> str:
        captions = derivation_layout.results(found)
        picture = derivation_layout.picture(model, name, found, captions, options.steps)
        return (steps.outline if options.format == "text" else as_html.proof_page)(picture)

    def document() -> as_json.Document:
        return {"steps": [], "rules": steps.rule_names(next(iter(found.derivations), []))}

    return _report(options, console, run, document, shown)


def _without_tree(model: LoadedLanguage, name: str) -> InvalidInput:
    runners = {other: model.theory.runner(other) for other in model.language.meanings}
    fitting = [other for other, runner in runners.items() if runner and runner.has_tree]
    hint = f"try `-s` with {listing(fitting)}" if fitting else "add an `attributes` block"
    message = f"`{name}` does not use the program's attributes"
    return invalid(model.meaning(name).rule.span, message, hint)


def _own(
    options: Namespace, console: Console, model: LoadedLanguage, name: str, source: Source
) -> int:
    """The trace that a formalism makes, by the renderer of its kind of data."""
    inputs = cache(partial(_inputs, options, model, source))  # a recognizer needs no parse
    wants_tree, session = bool(options.show) or options.format != "text", shared.session(options)
    try:
        found = traces.own_trace(
            model, name, source.whole, inputs, session, options.steps, wants_tree
        )
    except Failure as failure:
        why = running.explained(model, name, inputs(), shared.session(options)).explanation
        return _report(options, console, Run("stuck", (), str(failure), explanation=why), dict, str)
    match found:
        case MachinePath():
            return trace_automaton.report(options, console, found)
        case Decorated():
            return _decorated(options, console, f"{model.language.name}: {name}", found)
        case Events(events):
            run = _run(options, model, name, inputs(), found)
            return _report(
                options,
                console,
                run,
                lambda: {"events": [asdict(event) for event in events]},
                lambda: "\n".join([attribute_trees.events(events), *_results(run)]),
            )
    raise AssertionError(f"{type(found).__name__} has no renderer")


def _decorated(options: Namespace, console: Console, title: str, root: Decorated) -> int:
    text, graph = (
        (attribute_trees.tree, attribute_trees.tree_dot)
        if options.show == "tree"
        else (attribute_trees.dependencies, attribute_trees.dependencies_dot)
    )
    if options.format == "html":
        body = as_html.drawing(graph(root)) + as_html.lines([text(root)])
        shown = as_html.page(title, body)
    elif options.format == "svg":
        shown = dot.svg(graph(root))
    else:
        shown = (text if options.format == "text" else graph)(root)
    console.report(lambda: {"status": "ok", options.format: shown}, lambda: shown)
    return YES

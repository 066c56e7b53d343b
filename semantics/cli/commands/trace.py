"""`semantics trace`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from grammars.source import Source, invalid
from lambda_machine.failures import Failure
from semantics.cli import options as shared
from semantics.cli.console import NO, UNDECIDED, YES, Console
from semantics.render import as_json, as_text, attribute_trees, dot, steps
from semantics.runtime import running, traces
from semantics.runtime.model import Model
from semantics.runtime.traces import Trace


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_running(parser)
    parser.add_argument("--format", choices=["text", "dot", "svg"], default="text")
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
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)
    name = traces.traceable(model, options.using)
    has_attributes = running.one_pass_plan(model, name) is not None
    if options.show or (has_attributes and options.format != "text"):
        action = _decorated
    else:
        action = _events if has_attributes else _steps
    return shared.for_each_program(options, console, partial(action, options, console, model, name))


def _inputs(options: Namespace, model: Model, source: Source) -> tuple[object, ...]:
    return model.parse(source.whole), *model.givens(shared.givens(options, model))


def _drawn(options: Namespace, graph: Callable[[], str], text: Callable[[], str]) -> str:
    if options.format == "text":
        return text()
    return graph() if options.format == "dot" else dot.svg(graph())


def _ending(
    options: Namespace,
    console: Console,
    model: Model,
    name: str,
    source: Source,
    found: Trace,
    document: Callable[[], as_json.Document],
    text: Callable[[], str],
) -> int:
    run = running.Run("undecided" if found.stopped else "ok", tuple(found.results), found.stopped)
    if not found.results and not found.stopped:
        run = running.explained(
            model, name, _inputs(options, model, source), shared.session(options)
        )
    results = "".join(f"\nresult: {as_text.value(value)}" for value in run.results)
    console.report(
        lambda: as_json.run(run) | document(),
        lambda: text() + results * (options.format == "text"),
    )
    if run.status != "ok":
        console.remark(f"{run.status}: {run.message}")
    return {"ok": YES, "stuck": NO, "undecided": UNDECIDED}[run.status]


def _steps(options: Namespace, console: Console, model: Model, name: str, source: Source) -> int:
    has_steps = traces.takes_steps(model, name)
    if not has_steps and options.format != "text":
        raise invalid(
            None, f"`{name}` takes no steps, so it has no graph", "try `semantics derive`"
        )
    inputs, session = _inputs(options, model, source), shared.session(options)
    found = traces.trace(model, name, inputs, session, options.steps, unfolds=not has_steps)
    used = [] if has_steps else steps.rule_names(next(iter(found.derivations), []))

    def document() -> as_json.Document:
        taken = [
            {
                "from": steps.state_value(s.source),
                "to": steps.state_value(s.target),
                "rules": steps.rule_names([s.derivation]),
            }
            for s in found.steps
        ]
        return {"steps": taken, "rules": used}

    def text() -> str:
        more = [f"... and {len(used) - options.steps:,} more"] * (len(used) > options.steps)
        listing = (
            partial(steps.listing, found)
            if has_steps
            else lambda: "\n".join([*used[: options.steps], *more])
        )
        return _drawn(options, partial(steps.graph, found), listing)

    return _ending(options, console, model, name, source, found, document, text)


def _events(options: Namespace, console: Console, model: Model, name: str, source: Source) -> int:
    givens = _inputs(options, model, source)[1:]
    events, found = traces.attribute_events(
        model, name, source.whole, givens, shared.session(options), options.steps
    )
    return _ending(
        options,
        console,
        model,
        name,
        source,
        found,
        lambda: {"events": [asdict(event) for event in events]},
        lambda: attribute_trees.events(events),
    )


def _decorated(
    options: Namespace, console: Console, model: Model, name: str, source: Source
) -> int:
    try:
        root = traces.decorated(
            model, name, _inputs(options, model, source), shared.session(options)
        )
    except Failure as failure:
        run = running.Run("stuck", (), str(failure))
        console.report(lambda: as_json.run(run), lambda: "")
        console.remark(f"stuck: {run.message}")
        return NO
    if options.show == "tree":
        shown = _drawn(
            options, partial(attribute_trees.tree_dot, root), partial(attribute_trees.tree, root)
        )
    else:
        shown = _drawn(
            options,
            partial(attribute_trees.dependencies_dot, root),
            partial(attribute_trees.dependencies, root),
        )
    console.report(lambda: {"status": "ok", options.format: shown}, lambda: shown)
    return YES

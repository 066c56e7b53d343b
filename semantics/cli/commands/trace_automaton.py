"""`semantics trace` for the path of a machine through a text."""

from __future__ import annotations

from argparse import Namespace
from html import escape

from lambda_machine.core.values import TRUE
from semantics.cli.console import RUN_STATUS, Console
from semantics.formalisms.traces import MachinePath
from semantics.render import as_json, dot
from semantics.runtime.running import Run

_STYLE = "body { font-family: sans-serif } svg { max-width: 100%; height: auto }"
_LEGEND = "Removed transitions are red, added ones green, and calls and returns dashed."


def report(options: Namespace, console: Console, traced: MachinePath) -> int:
    """Print the path in the format asked for, and return the status of its verdict."""
    from grammars.automata import render  # not for every `trace` to wait for

    found = traced.path
    run = Run("stuck", (), traced.rejection) if traced.rejection else Run("ok", (TRUE,))

    def shown() -> str:
        if options.format == "dot":
            return render.trace_dot(found)
        if options.format == "svg":
            return dot.svg(render.trace_dot(found))
        path = render.path_text(found, options.steps)
        if options.format == "text":
            return "\n".join([*path, "accepted"] if run.status == "ok" else path)
        lines = [*path, run.message or "accepted"]
        return _page(traced.text, "\n".join(lines), dot.svg(render.trace_dot(found)))

    def document() -> as_json.Document:
        steps = [render.step_data(found, step) for step in found.steps[: options.steps]]
        drawn = {} if options.format == "text" else {options.format: shown()}
        return as_json.run(run) | {"steps": steps, "length": len(found.steps)} | drawn

    console.report(document, shown)
    if run.status != "ok":
        console.remark(f"stuck: {run.message}")
    return RUN_STATUS[run.status]


def _page(program: str, path: str, svg: str) -> str:
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            f"<title>{escape(program[:80])}</title>\n<style>{_STYLE}</style>",
            f"<h1>Text</h1>\n<pre>{escape(program)}</pre>",
            f"<h1>Machine</h1>\n<p>{_LEGEND}</p>\n{svg[svg.index('<svg') :]}",
            f"<h1>Path</h1>\n<pre>{escape(path)}</pre>\n</html>",
        ]
    )

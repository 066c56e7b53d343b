"""`semantics run` with unknowns in its givens"""

from __future__ import annotations

from argparse import Namespace

from grammars.support.source import Source, invalid
from grammars.terms.trees import Value
from semantics.cli import options as shared
from semantics.cli.console import RUN_STATUS, Console
from semantics.render import as_json, as_text
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.symbolic import inputs, values
from semantics.verify.symbolic.printer import Display, condition_text


def action(
    options: Namespace, console: Console, models: list[LoadedLanguage], source: Source
) -> int:
    """Run a program on givens with unknowns, and print each result with its path's condition."""
    if options.all or options.denotation or len(models) > 1:
        hint = "choose one semantics with `-s`, and one variant"
        raise invalid(None, "a run on symbols gives the results of one semantics", hint)
    model, display = models[0], Display()
    name = model.meaning(options.using).rule.name
    texts = shared.given_texts(options)
    found = inputs.run_text(model, name, model.parse(source.whole), texts, shared.session(options))

    def paths() -> list[tuple[list[Value], str]]:
        return [
            (
                [values.lowered(result, display.holes) for result in results],
                condition_text(display.conditions(path)),
            )
            for path, results in found.paths
        ]

    def document() -> as_json.Document:
        rows = paths()
        results = [inputs.with_leaves(value, display.text) for row, _ in rows for value in row]
        return as_json.run(Run(found.status, tuple(results), found.message, found.seconds)) | {
            "conditions": [condition for row, condition in rows for _ in row],
            "stuck": [condition for row, condition in rows if not row],
        }

    def text() -> str:
        return "\n".join(
            shown if condition == "true" else f"{shown}  when {condition}"
            for row, condition in (paths() if found.status != "stuck" else ())
            for shown in [as_text.value(value, display) for value in row] or ["no result"]
        )

    console.report(document, text)
    if found.status != "ok":
        console.remark(f"{found.status}: {found.message}")
    return RUN_STATUS[found.status]

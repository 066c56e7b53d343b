"""`semantics lint`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.source import InvalidInput
from semantics.cli import options as shared
from semantics.cli.console import BAD_INPUT, YES, Console
from semantics.render import as_json
from semantics.verify import lint

UNDECIDED_JSON = {"findings": list[object]()}


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    try:
        findings = lint.lint(shared.model(options))
    except InvalidInput as error:
        findings = lint.unloadable(error)
    errors = [finding for finding in findings if finding.severity == "error"]
    refusal = as_json.invalid(InvalidInput(*errors)) if errors else {}
    console.report(
        lambda: refusal | {"findings": as_json.findings(findings)},
        lambda: "\n\n".join(finding.render() for finding in findings if finding not in errors),
    )
    console.remark("\n\n".join(error.render() for error in errors))
    return BAD_INPUT if errors else YES

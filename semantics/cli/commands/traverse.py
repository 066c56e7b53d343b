"""`semantics traverse`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.source import from_text, invalid
from grammars.traversal import Match, file_runner
from grammars.traversal.program import STAGINGS
from semantics.cli import options as shared
from semantics.cli.console import NO, YES, Console
from semantics.render import as_json

UNDECIDED_JSON: as_json.Document = {"events": []}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="such as 'FunctionDef . {body} Name'")
    parser.add_argument(
        "objects", metavar="OBJECTS", help="a Python module or JSON objects; - is standard input"
    )
    graph = parser.add_mutually_exclusive_group()
    graph.add_argument("--classes", metavar="FILE", help="the class graph of the objects, in JSON")
    graph.add_argument(
        "--language", metavar="LANG", help="OBJECTS is a program, and the classes are its syntax"
    )
    parser.add_argument("--variant", metavar="V", help="a variant of that language")
    parser.add_argument("--staging", choices=STAGINGS, default="static", help="(default: static)")
    parser.add_argument(
        "--successful-only", action="store_true", help="enter only where a path ends, and above"
    )
    parser.add_argument(
        "--ordered", action="store_true", help="match the landmarks one after another"
    )
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("--events", action="store_true", help="print each entering and leaving")
    shown.add_argument("--code", action="store_true", help="print the generated Python")
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    """Run a traversal over a file's objects, and print its matches, its events or its code."""
    if options.code and options.staging == "interpreted":
        hint = "use `--staging static` or `--staging dynamic`"
        raise invalid(None, "an interpreted traversal has no generated code", hint)
    if options.variant is not None and options.language is None:
        raise invalid(None, "`--variant` needs a language", "add `--language LANG`")
    source = shared.read(options.objects)
    if options.language is None:
        objects = file_runner.read_objects(source, options.classes)
    else:
        model = shared.model(options)
        tree = model.parse(source.whole, model.program_sort)
        objects = file_runner.tree_objects(model.parser.grammar, model.program_sort, tree)
    spec = from_text("<traversal>", options.spec).whole
    report = file_runner.traverse(
        spec, objects, options.staging, options.ordered, options.successful_only
    )
    remarks = [warning.message for warning in report.warnings]
    message = "" if report.matches else next(iter(remarks), f"no object matches `{options.spec}`")

    def document() -> as_json.Document:
        matches = [
            {"class": m.class_name, "line": m.line, "column": m.column, "text": m.text}
            for m in report.matches
        ]
        found = {"events": report.events, "matches": matches, "message": message}
        return found | ({"code": report.source} if options.code else {})

    def text() -> str:
        if options.code:
            return str(report.source).rstrip()
        lines = (_line(source.name, match) for match in report.matches)
        return "\n".join(report.events if options.events else lines)

    console.report(document, text)
    console.remark("\n\n".join(warning.render() for warning in report.warnings) or message)
    return YES if report.matches else NO


def _line(file: str, match: Match) -> str:
    place = file if match.line is None else f"{file}:{match.line}:{match.column}"
    return f"{place}: {match.class_name}  {match.text}".rstrip()

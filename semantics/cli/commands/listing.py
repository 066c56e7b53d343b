"""`semantics list`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.source import from_file
from semantics.cli.console import YES, Console
from semantics.notation import catalog
from semantics.render import as_text


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(options: Namespace, console: Console) -> int:
    found = [
        {"name": name, "summary": from_file(path).line(1).lstrip("# "), "path": str(path)}
        for name, path in catalog.bundled().items()
    ]
    console.report(
        lambda: {"languages": found},
        lambda: as_text.table([(entry["name"], entry["summary"]) for entry in found]),
    )
    return YES

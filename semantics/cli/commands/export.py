"""`semantics export`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from semantics.cli import options as shared
from semantics.cli.console import YES, Console
from semantics.render.latex import document as latex
from semantics.render.prolog import program as prolog


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    parser.add_argument(
        "--format",
        choices=("latex", "prolog"),
        required=True,
        help="a document for pdflatex, or a program for SWI-Prolog",
    )


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)
    text, omissions = (
        prolog.export(model) if options.format == "prolog" else (latex.export(model), [])
    )
    console.print(text)
    for omission in omissions:
        console.remark(f"warning: not exported: {omission}")
    return YES

"""`semantics export`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.source import invalid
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
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help=f"in LaTeX, just this judgment, function or property, or `{latex.GRAMMAR}`",
    )


def execute(options: Namespace, console: Console) -> int:
    model = shared.model(options)
    if options.format == "latex":
        console.print(latex.export(model, options.only))
        return YES
    if options.only:
        raise invalid(None, "a Prolog program needs the whole language", "leave out `--only`")
    text, omissions = prolog.export(model)
    console.print(text)
    for omission in omissions:
        console.remark(f"warning: not exported: {omission}")
    return YES

"""`semantics compile`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.support.output import write_file
from grammars.support.source import invalid
from semantics import modules
from semantics.cli import options as shared
from semantics.cli.console import YES, Console


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_running(parser)
    parser.add_argument("-o", dest="output", metavar="FILE.py", help="default: standard output")
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    model, (first, *others) = shared.model(options), shared.programs(options)
    if others:
        raise invalid(None, "a module holds one program", "compile them one at a time")
    name, program = model.meaning(options.using).rule.name, first()
    model.parse(program.whole)
    shared.givens(options, model)
    givens = [given.equations for given in shared.given_texts(options)]
    text, reason = modules.module_text(model, name, program, givens)
    if options.output is not None:
        write_file(options.output, text, shared.files_read(options, model))
    console.report(
        lambda: {"status": "ok", "module": text, "message": reason},
        lambda: text.rstrip() if options.output is None else "",
    )
    console.remark(reason and f"warning: `{name}` is not specialized, because {reason}")
    return YES

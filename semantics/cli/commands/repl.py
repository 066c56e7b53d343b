"""`semantics repl`"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from grammars.support.budget import Budget
from semantics.cli import options as shared
from semantics.cli.console import YES, Console
from semantics.cli.repl import reading
from semantics.cli.repl.dialogue import Dialogue
from semantics.cli.repl.workspace import Workspace
from semantics.runtime.engines import DEFAULT_SECONDS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "language", nargs="?", metavar="LANG", help="a bundled name, or the path of a .sem file"
    )
    parser.add_argument("--variant", default=0, metavar="V", help="a variant's name")
    parser.add_argument(
        "--time",
        dest="seconds",  # and not `time`, which would bound the whole sitting
        type=shared.duration,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help=f"bound the work on each input (default: {DEFAULT_SECONDS:g})",
    )


def execute(options: Namespace, console: Console) -> int:
    dialogue = Dialogue(Workspace(options.language, options.variant), console, options.seconds)
    read: Callable[[bool], str] = _piped
    if all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        from semantics.cli.repl.terminal import Terminal

        read = Terminal(dialogue).read
        console.print("Type a program, an expression or goals. `:help` lists the commands.")
    ahead = ""
    while not dialogue.is_over:
        try:
            with Budget().active(alone=True):  # what earlier inputs used is not this one's
                text, ahead = _entry(dialogue, read, ahead or read(False))
            dialogue.take(text)
        except KeyboardInterrupt:
            if read is _piped:
                raise
            ahead = ""
        except EOFError:
            break
    return YES


def _piped(goes_on: bool) -> str:
    with shared.standard_input() as stream:
        line = stream.readline()
    if not line:
        raise EOFError
    return line.decode("utf-8-sig", "replace").rstrip("\r\n")


def _entry(dialogue: Dialogue, read: Callable[[bool], str], text: str) -> tuple[str, str]:
    """A line with those that continue it, and the next line if that had to be read to know."""
    is_block = reading.is_block(dialogue.model, text)
    is_program = not is_block and reading.starts_program(dialogue.model, text)
    while is_block or is_program or reading.is_open(text):
        try:
            line = read(True)
        except EOFError:
            break
        if not line.strip():
            break
        if line.startswith(":") or (
            is_block and not line[0].isspace() and not reading.is_open(text)
        ):
            return text, line
        text += "\n" + line
    return text, ""

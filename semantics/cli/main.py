"""The `semantics` command: finds the subcommand, bounds it, and gives every ending a status."""

from __future__ import annotations

import gc
import importlib
import signal
import sys
import threading
from argparse import ArgumentParser, HelpFormatter, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NoReturn

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.output import use_utf8
from grammars.support.source import InvalidInput, did_you_mean, invalid
from grammars.support.watchdog import SECONDS_BETWEEN_LOOKS
from semantics.cli.console import UNDECIDED, YES, Console, OutputError, discard

# name -> its module in `commands`, and what it does
COMMANDS = {
    "run": ("run", "run a program"),
    "query": ("query", "solve goals, in any direction"),
    "check": ("check", "test the examples, the agreement of the semantics, and the properties"),
    "adapt": ("adapt", "run a program again and again, as the metarules change the language"),
    "lint": ("lint", "report what can be known of a language without running it"),
    "trace": ("trace", "show the steps of a run, or its attributes as the text is read"),
    "derive": ("derive", "draw the proof tree of a run"),
    "export": ("export", "write a language as LaTeX or as Prolog"),
    "compile": ("specialize", "write a program as a Python module, specialized from its semantics"),
    "traverse": ("traverse", "follow a traversal through Python source or JSON objects"),
    "repl": ("repl", "explore a language interactively"),
    "lsp": ("lsp", "serve an editor, over standard input and output"),
    "new": ("new", "start a new language from a small working one"),
    "parse": ("parse", "show a program's tokens or its tree"),
    "lambda": ("evaluate", "evaluate a term on the lambda machine"),
    "list": ("listing", "list the bundled languages"),
}
INTERRUPTED = 130  # as a shell reports an end by Ctrl-C
# Few values are in cycles, so collect seldom; but in portions that make no long pause.
GC_THRESHOLDS = 100_000, 2, 1000


class _Parser(ArgumentParser):
    """An argument parser that writes through the console, and raises where argparse would exit."""

    def __init__(self, name: str, summary: str) -> None:
        # argparse makes a formatter for each argument. Only help needs the terminal's width,
        # which takes an import of `shutil` and all its archivers.
        unsized = partial(HelpFormatter, width=sys.maxsize)
        super().__init__(name, description=summary, formatter_class=unsized, allow_abbrev=False)

    def print_help(self, file: object = None) -> None:
        self.formatter_class, self.usage = HelpFormatter, None
        Console().print(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        options = [name for action in self._actions for name in action.option_strings]
        word = message.rpartition("arguments: ")[2].split(" ")[0]
        hint = did_you_mean(word, options) if word.startswith("-") else ""
        raise invalid(None, message, hint or f"see `{self.prog} --help`")


def _usage() -> str:
    lines = [f"  {name:<9} {summary}" for name, (_, summary) in COMMANDS.items()]
    closing = (
        "Exit status: 0 yes, 1 no, 2 bad input, 3 undecided. `semantics COMMAND --help` says more."
    )
    return "\n".join(["usage: semantics COMMAND …", "", *lines, "", closing])


def execute(
    arguments: Sequence[str],
    remains: list[object] | None = None,
    console: Console | None = None,
    **preset: object,
) -> int:
    """Run one command. `preset` is added to its options. For `remains`, see `Budget`."""
    console = console or Console("--json" in arguments)
    try:
        name, *rest = arguments
        if name not in COMMANDS:
            hint = did_you_mean(name, COMMANDS, "see `semantics --help`")
            raise invalid(None, f"there is no command `{name}`", hint)
        module, summary = COMMANDS[name]
        command = importlib.import_module(f"semantics.cli.commands.{module}")
        parser = _Parser(f"semantics {name}", summary)
        command.configure(parser)
        options = parser.parse_intermixed_args(_with_texts_attached(rest), Namespace(**preset))
        console.as_json = getattr(options, "json", False)
        whole = Budget(getattr(options, "time", None))
        whole.remains = remains
        with _alarm(), whole.active():
            return int(command.execute(options, console))
    except InvalidInput as error:
        return console.refuse(error)
    except OutOfBudget as limit:
        message = str(limit)
        document = {"status": "undecided", "results": [], "message": message, "seconds": 0}
        document |= getattr(command, "UNDECIDED_JSON", {})
        console.report(lambda: document, lambda: "")
        console.remark(f"undecided: {message}")
        return UNDECIDED


def _with_texts_attached(arguments: Sequence[str]) -> list[str]:
    """A program after `-e` may start with a dash, which would make it look like an option."""
    found = list(arguments)
    for index in range(len(found) - 1):
        if found[index] == "-e" and found[index + 1].startswith("-"):
            found[index : index + 2] = f"-e={found[index + 1]}", "-e"
            return [*found[: index + 1], *_with_texts_attached(found[index + 2 :])]
    return found


@contextmanager
def _alarm() -> Iterator[None]:
    """Where there are signals, they also end what the watchdog cannot: a wait, or a call into C."""
    if (
        not hasattr(signal, "setitimer")
        or threading.current_thread() is not threading.main_thread()
    ):
        yield
        return

    def look(*_: object) -> None:
        budget.current().look()

    def ignore(lost: sys.UnraisableHookArgs) -> None:
        """A limit that falls inside a finalizer is reached again at the next look."""
        if not isinstance(lost.exc_value, OutOfBudget):
            complain(lost)

    complain, sys.unraisablehook = sys.unraisablehook, ignore
    previous = signal.signal(signal.SIGALRM, look)
    timer = signal.setitimer(signal.ITIMER_REAL, SECONDS_BETWEEN_LOOKS, SECONDS_BETWEEN_LOOKS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, previous)
        sys.unraisablehook = complain


def main(arguments: Sequence[str] | None = None) -> int:
    """With no `arguments` it takes those of the process, which is then expected to end."""
    use_utf8()
    gc.set_threshold(*GC_THRESHOLDS)
    if arguments is not None:
        return _status(arguments, None)
    # Freeing a large search takes seconds. In a cycle that is never collected, it is spared.
    remains: list[object] = []
    remains.append(remains)
    status = _status(sys.argv[1:], remains)
    gc.freeze()
    return status


def _status(arguments: Sequence[str], remains: list[object] | None) -> int:
    console = Console()
    try:
        if not arguments or arguments[0] in ("-h", "--help", "help"):
            console.print(_usage())
            return YES
        if arguments[0] == "--version":
            from importlib.metadata import version

            console.print(version("semantics-workbench"))
            return YES
        return execute(arguments, remains)
    except KeyboardInterrupt as interrupt:
        if remains is not None:
            remains.append(interrupt)
        console.remark("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # whoever reads has seen enough
        discard(sys.stdout)
        return YES
    except OutputError as error:
        return console.refuse(invalid(None, f"cannot write to standard output: {error}"))

"""The arguments that several commands share, and what they stand for."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import BinaryIO

from grammars.support import budget
from grammars.support.source import (
    MAX_BYTES,
    InvalidInput,
    Source,
    from_bytes,
    from_file,
    from_text,
    invalid,
)
from grammars.terms.trees import Value
from semantics.cli.console import Console
from semantics.logic.session import Session
from semantics.notation import catalog
from semantics.runtime import engines
from semantics.runtime.givens import GivenText
from semantics.runtime.model import LoadedLanguage

_MAX_DIGITS = 18  # so that a count fits a machine word, as `islice` needs
_MAX_SECONDS = 10**8  # three years; timers refuse far larger values


def natural(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= _MAX_DIGITS):
        raise ArgumentTypeError(f"`{text}` is not a whole number from 0 up")
    return int(text)


def duration(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) < _MAX_SECONDS:
            return seconds
    except ValueError:
        pass
    raise ArgumentTypeError(f"`{text}` is not a number of seconds above 0")


@dataclass
class _GivenFile:
    """A given that comes from a file. It is read once, however many runs use it."""

    name: str
    path: str
    is_text: bool

    @staticmethod
    def parse(argument: str, is_text: bool) -> _GivenFile:
        name, _, path = argument.partition("=")
        if not (name.strip() and path):
            raise ArgumentTypeError(f"`{argument}` is not a given's name, `=` and a file")
        return _GivenFile(name.strip(), path, is_text)

    @cached_property
    def text(self) -> GivenText:
        source = read(self.path)
        if self.is_text:
            return GivenText.of_string(self.name, source)
        return GivenText(source, self.name)


def add_computing(parser: ArgumentParser, seconds: float = engines.DEFAULT_SECONDS) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--time",
        type=duration,
        default=seconds,
        metavar="SECONDS",
        help=f"bound the whole job (default: {seconds:g})",
    )


def add_language(parser: ArgumentParser, every_variant: bool = False) -> None:
    parser.add_argument(
        "language", metavar="LANG", help="a bundled name, or the path of a .sem file"
    )
    parser.add_argument(
        "--variant",
        metavar="V",
        help="a variant's name, or `all`" if every_variant else "a variant's name",
    )


def add_engine(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        metavar="E",
        help=f"one of {', '.join(engines.ENGINES)} (default: chosen for you)",
    )


def add_programs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="PROGRAM", help="a file, or - for standard input"
    )
    parser.add_argument(
        "-e", dest="texts", action="append", default=[], metavar="TEXT", help="a program's text"
    )


def add_running(parser: ArgumentParser) -> None:
    add_programs(parser)
    parser.add_argument(
        "-s",
        "--semantics",
        dest="using",
        metavar="NAME",
        help="a semantics or a view (default: the first)",
    )
    parser.add_argument(
        "--given",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an input, as in 's={\"x\": 5}'",
    )
    for flag, is_text, meaning in (
        ("--given-file", False, "an input whose value is written in a file"),
        ("--given-text", True, "a string input that is the text of a file"),
    ):
        parser.add_argument(
            flag,
            dest="given",
            action="append",
            type=partial(_GivenFile.parse, is_text=is_text),
            metavar="NAME=FILE",
            help=f"{meaning}, or - for standard input",
        )


def model(options: Namespace) -> LoadedLanguage:
    """The REPL puts in `loaded` the language that it already has."""
    base: LoadedLanguage = getattr(options, "loaded", None) or LoadedLanguage.named(
        options.language
    )
    return base if options.variant is None else base.variant(options.variant)


def models(options: Namespace) -> list[LoadedLanguage]:
    """One, or for `--variant all`, every variant."""
    if options.variant != "all":
        return [model(options)]
    base = model(Namespace(**vars(options) | {"variant": None}))
    return [base.variant(name) for name in base.family.variants]


def session(options: Namespace, seconds: float | None = None) -> Session:
    """It ends with the command's own budget at the latest."""
    new = engines.new_session(getattr(options, "engine", None), seconds)
    new.end_with(budget.current())
    return new


def givens(options: Namespace, variant: LoadedLanguage) -> Mapping[str, Value]:
    return variant.read_givens(given_texts(options))


def given_texts(options: Namespace) -> list[GivenText]:
    if options.given and _inputs(options).count("-") > 1:
        hint = "take the program or one given from it, and the others from files"
        raise invalid(None, "standard input can be read only once", hint)
    return [
        given.text if isinstance(given, _GivenFile) else GivenText(from_text("<given>", given))
        for given in options.given
    ]


def _inputs(options: Namespace) -> list[str]:
    """The files of the programs and of the givens."""
    files = [given.path for given in getattr(options, "given", ()) if isinstance(given, _GivenFile)]
    return [*getattr(options, "files", ()), *files]


def read(name: str) -> Source:
    if name != "-":
        return from_file(name)
    with standard_input() as stream:
        return from_bytes("<stdin>", stream.read(MAX_BYTES + 1))


@contextmanager
def standard_input() -> Iterator[BinaryIO]:
    if sys.stdin is None:
        raise invalid(None, "cannot read standard input: it is closed")
    try:
        yield sys.stdin.buffer
    except OSError as error:
        raise invalid(None, f"cannot read standard input: {error.strerror}") from None


def files_read(options: Namespace, loaded: LoadedLanguage) -> list[str | Path | int]:
    """The spec, those that it extends, and the inputs; for standard input, its descriptor."""
    inputs = [0 if name == "-" else name for name in _inputs(options)]
    return [catalog.locate(options.language), *loaded.family.files, *inputs]


def _program(name: str) -> Source:
    try:
        return read(name)
    except InvalidInput as error:
        if name == "-" or os.path.lexists(name):
            raise
        found = error.diagnostics[0]
        hint = f"to give the program's text itself, write `-e {shlex.quote(name)}`"
        raise invalid(None, found.message, found.hint or hint) from None


def programs(options: Namespace) -> list[Callable[[], Source]]:
    """Each is read only when its turn comes, so that a bad one does not stop the others."""
    found: list[Callable[[], Source]] = [partial(_program, name) for name in options.files]
    found += [partial(from_text, "<program>", text) for text in options.texts]
    if not found:
        raise invalid(None, "a program is missing", "name a file, or write it after `-e`")
    return found


def for_each_program(options: Namespace, console: Console, action: Callable[[Source], int]) -> int:
    """Returns the highest status."""
    status, found = 0, programs(options)
    for program in found:
        try:
            source = program()
            if len(found) > 1 and not console.as_json:
                console.print(f"== {source.name}")
            status = max(status, action(source))
        except InvalidInput as error:
            status = max(status, console.refuse(error))
    return status

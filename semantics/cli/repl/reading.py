"""What a line is: a program, goals, an expression, a block of a spec, or a shared command."""

from __future__ import annotations

import importlib
import os
import re
import shlex
from argparse import ArgumentError, ArgumentParser, Namespace
from contextlib import suppress
from typing import Literal

from grammars.parsing.grammar import Layout
from grammars.support.source import InvalidInput, from_text, invalid
from lambda_machine.syntax.lexer import scan, tokenize
from semantics.cli import options as shared
from semantics.cli.main import COMMANDS
from semantics.formalisms.registry import block_keywords
from semantics.notation.elaborate import driver
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.language import Rule, Test
from semantics.notation.parse.layout import NEWER
from semantics.runtime.model import LoadedLanguage

Kind = Literal["program", "goals", "expression", "block"]
INPUT = "<input>"
_ONE_LINE = ("language", "import", "program", "semantics", "view", "example", "drop")
_META = re.compile(r"\?\w|\[\[|⟦")
_WORD = re.compile(r"""\s*((?:[^\s'"]|'[^']*'|"[^"]*")+)""")


def kind_of(model: LoadedLanguage, text: str) -> Kind:
    """A program if it reads as one and does not start with a function or a block of the spec.

    If it reads as nothing, the error is that of the reading which got furthest.
    """
    first, errors = re.split(r"\W", text, maxsplit=1)[0], []
    has_syntax = model.language.program and model.program_sort in model.parser.grammar.by_sort
    # Where terms stand side by side, `function f` would read as an application.
    is_ours = first in block_keywords() and first not in keywords(model)
    if has_syntax and not is_ours and first not in model.environment.heads:
        try:
            model.parse(from_text(INPUT, text).whole)
            return "program"
        except InvalidInput as error:
            errors.append(error)
    if first in block_keywords() and not (first in NEWER and first in model.environment.heads):
        return "block"
    if re.search(r"\bin\s+variant\b", text):
        return "goals"
    for read in (_as_goals, _as_expression):
        try:
            return read(model, text)
        except InvalidInput as error:
            errors.append(error)
    if _META.search(text):
        errors = errors[-2:]  # it was hardly meant as a program
    elif model.language.reads_text:
        return "program"  # any text is one
    raise max(errors, key=lambda error: (error.line or 0, error.column or 0))


def keywords(model: LoadedLanguage) -> set[str]:
    symbols = [s for production in model.parser.grammar.productions for s in production.symbols]
    return {symbol for symbol in symbols if isinstance(symbol, str) and symbol.isalpha()}


def _as_goals(model: LoadedLanguage, text: str) -> Kind:
    tokens = tokenize(from_text(INPUT, text).whole)
    goals = GoalElaborator(model.environment, None, is_query=True).goals(tokens)
    is_closed = not any(token.kind == "unknown" or "?" in token.text for token in tokens)
    return "expression" if is_closed and [type(goal) for goal in goals] == [Test] else "goals"


def _as_expression(model: LoadedLanguage, text: str) -> Kind:
    expression(model, text)
    return "expression"


def expression(model: LoadedLanguage, text: str) -> Rule:
    return driver.constant(model.environment, tokenize(from_text(INPUT, text).whole), None, None)


def is_block(model: LoadedLanguage, line: str) -> bool:
    """Whether indented lines are to follow."""
    first = "".join(line.split()[:1])
    return first in block_keywords() and first not in _ONE_LINE and kind_of(model, line) == "block"


def starts_program(model: LoadedLanguage, line: str) -> bool:
    """Whether, in a language with indentation, it is only a program that ends too soon."""
    if Layout.INDENT not in model.parser.grammar.layout or not model.language.program:
        return False
    with suppress(InvalidInput):
        kind_of(model, line)
        return False
    try:
        model.parse(from_text(INPUT, line).whole)
    except InvalidInput as error:
        place = error.diagnostics[0].span
        return place is not None and place.start == place.end
    return False


def is_open(text: str) -> bool:
    """Whether a bracket is still to be closed."""
    try:
        kinds = [token.kind for token in scan(from_text(INPUT, text).whole)]
    except InvalidInput:
        return False
    return kinds.count("open") > kinds.count("close")


def command_parser(name: str) -> ArgumentParser:
    parser = ArgumentParser()
    importlib.import_module(f"semantics.cli.commands.{COMMANDS[name][0]}").configure(parser)
    return parser


def options_and_rest(parser: ArgumentParser, text: str) -> tuple[list[str], str]:
    """Options come first, as on the command line. What follows them needs no quotes."""
    takes_value = {name: a.nargs != 0 for a in parser._actions for name in a.option_strings}
    options: list[str] = []
    while (word := _WORD.match(text)) and re.match(r"--\w|-[a-z]$", word[1]):
        name = word[1].partition("=")[0]
        if name not in takes_value and not name.startswith("--"):
            break
        options, text = [*options, *words(word[1])], text[word.end() :]
        if takes_value.get(word[1]) and (value := _WORD.match(text)):
            options, text = [*options, *words(value[1])], text[value.end() :]
    return options, text.strip()


def running_options(text: str) -> tuple[Namespace, str]:
    """`-s` and `--given`, and the program after them."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    shared.add_running(parser)
    given, rest = options_and_rest(parser, text)
    with suppress(ArgumentError):
        options, unknown = parser.parse_known_args(given)
        if not unknown and (rest := " ".join([*options.texts, rest]).strip()):
            return options, rest
    raise invalid(
        None, "these are not the options of a run", "write `[-s NAME] [--given …] PROGRAM`"
    )


def words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise invalid(None, "a quotation mark is not closed", "close it") from None


def arguments(model: LoadedLanguage, language: str, name: str, text: str) -> list[str]:
    """The command line that `:name text` stands for."""
    parser = command_parser(name)
    slots = {action.dest for action in parser._actions}
    options, rest = options_and_rest(parser, text)
    start = [name, language] if "language" in slots else [name]
    if not rest:
        return [*start, *options]
    if "texts" in slots:
        if os.path.isfile(rest):
            return [*start, *options, rest]
        is_goal = "goal" in slots and kind_of(model, rest) in ("goals", "expression")
        return [*start, *options, f"--goal={rest}" if is_goal else f"-e={rest}"]
    if not slots & {"goals", "term"}:
        return [*start, *options, *words(rest)]
    # A space keeps a text that starts with a dash from looking like an option.
    return [*start, *options, f" {rest}" if rest.startswith("-") else rest]

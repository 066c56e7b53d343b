"""Terms to text that parses back."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support.budget import deep_recursion
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Kind, Node, Unknown, Writer, has_kind, show
from lambda_machine.core.primitives import SortTest
from lambda_machine.core.primitives.entry import APPLY_LEVEL, Grouping, Infix, Prefix
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Const,
    Fix,
    If,
    Lambda,
    Let,
    Name,
    Prim,
    Term,
    plain,
)
from lambda_machine.core.values import FALSE, TRUE
from lambda_machine.syntax.parser import INFIXES, LEVELS

_ATOM = APPLY_LEVEL + 1
# A piece of text, or a term with the loosest level that may stand there without brackets.
Part = str | tuple[Term, int]


def pretty(term: Term) -> str:
    texts: list[str] = []
    pending: list[Part] = [(term, 0)]
    while pending:
        part = pending.pop()
        if isinstance(part, str):
            texts.append(part)
            continue
        level, parts = _layout(part[0])
        pending += reversed(parts if level >= part[1] else ["(", *parts, ")"])
    return "".join(texts)


def _is(term: Term, value: object) -> bool:
    return isinstance(term, Const) and term.value is value


def _layout(term: Term) -> tuple[int, list[Part]]:
    """The level of a term's outermost form, and its parts from left to right."""
    match term:
        case Name(name):
            return _ATOM, [plain(name)]
        case Const(value):
            text = show(value)
            is_loose = has_kind(value, Kind.FUNCTION) or text.startswith(("-", "set ", "\\"))
            return 0 if is_loose else _ATOM, [text]
        case Lambda(pattern, body):
            return 0, ["\\", (pattern, _ATOM), ". ", (body, 0)]
        case Let(Build(Configuration()) as opened) if opened.span is None and term.span:
            return _ATOM, [" ".join(term.span.text.split())]  # `Q.k`, or `Q[k := e]`
        case Let(pattern, value, body):
            return 0, ["let ", (pattern, LEVELS["::"]), " = ", (value, 0), " in ", (body, 0)]
        case If(left, right, otherwise) if _is(otherwise, FALSE):
            return _infix("and", left, right)
        case If(left, then, right) if _is(then, TRUE):
            return _infix("or", left, right)
        case If(condition, then, otherwise):
            return 0, ["if ", (condition, 0), " then ", (then, 0), " else ", (otherwise, 0)]
        case Apply(function, argument):
            return APPLY_LEVEL, [(function, APPLY_LEVEL), " ", (argument, _ATOM)]
        case Fix(function):
            return _call("fix", [function])
        case Call():
            return _call(plain(term.operator), term.args)
        case Build():
            return _build(term)
        case Prim():
            return _primitive(term)
    return _ATOM, [term.span.text if term.span else "…"]


def _infix(name: str, left: Term, right: Term) -> tuple[int, list[Part]]:
    level, grouping = INFIXES[name].level, INFIXES[name].grouping
    left_level = level if grouping is Grouping.LEFT else level + 1
    right_level = level if grouping is Grouping.RIGHT else level + 1
    return level, [(left, left_level), f" {name} ", (right, right_level)]


def _call(name: str, args: Sequence[Term]) -> tuple[int, list[Part]]:
    parts: list[Part] = [name]
    for arg in args:
        parts += [" ", (arg, _ATOM)]
    return APPLY_LEVEL if args else _ATOM, parts


def _listed(opening: str, items: Sequence[Term], closing: str) -> tuple[int, list[Part]]:
    parts: list[Part] = [opening]
    for index, item in enumerate(items):
        parts += [", " if index else "", (item, 0)]
    return _ATOM, [*parts, closing]


def _build(term: Build) -> tuple[int, list[Part]]:
    con = term.operator
    if con.kind is Kind.FUNCTION:
        return _call(plain(con.name), term.args)
    if isinstance(con, Configuration):
        parts: list[Part] = []
        for label, arg in zip(con.labels, term.args, strict=True):
            if arg.span is not None or term.span is None:  # those that were written
                parts += [", " if parts else "", f"{label}: ", (arg, 0)]
        return _ATOM, ["(", *(parts or ["..."]), ")"]
    if con.printer is not None and all(isinstance(arg, Name | Const) for arg in term.args):
        names = {Unknown(): plain(arg.name) for arg in term.args if isinstance(arg, Name)}
        holes = iter(names)
        args = tuple(arg.value if isinstance(arg, Const) else next(holes) for arg in term.args)
        with deep_recursion():
            return _ATOM, [_Named(names).notation(Node(con, args))]
    return _listed("(" if con.kind is Kind.TUPLE else f"{con.name}(", term.args, ")")


class _Named(Writer):
    """Writes each unknown as the variable that it stands for."""

    def __init__(self, names: dict[Unknown, str]) -> None:
        super().__init__()
        self.names = names

    def name(self, unknown: Unknown) -> str:
        return self.names[unknown]


def _primitive(term: Prim) -> tuple[int, list[Part]]:
    """As `_layout`, for a primitive: by its fixity, its brackets or its name."""
    primitive, name, args = term.operator, term.operator.name, term.args
    if isinstance(primitive, SortTest):
        return LEVELS["is"], [(args[0], LEVELS["::"]), f" is {primitive.sort}"]
    match primitive.fixity:
        case Infix():
            return _infix(name, *args)
        case Prefix(level, sign) if sign.isalpha():
            return level, [f"{sign} ", (args[0], level)]
        case Prefix(level, sign):  # two signs side by side would be read as one
            return level, [sign, (args[0], level + 1)]
    match name:
        case "list":
            is_nested = args and pretty(args[0]).startswith("[")
            return _listed("[ ", args, " ]") if is_nested else _listed("[", args, "]")
        case "map":
            parts: list[Part] = ["{"]
            for index, arg in enumerate(args):
                if index:
                    parts.append(": " if index % 2 else ", ")
                parts.append((arg, 1))
            return _ATOM, [*parts, "}"]
        case "range":
            return _ATOM, ["[", (args[0], 1), " .. ", (args[1], 0), "]"]
        case "slice":
            return _ATOM, [(args[0], _ATOM), "[", (args[1], 1), " .. ", (args[2], 0), "]"]
        case "suffix":
            return _ATOM, [(args[0], _ATOM), "[", (args[1], 1), " ..]"]
        case "lookup" | "plug":
            return _ATOM, [(args[0], _ATOM), "[", (args[1], 0), "]"]
        case "update" | "substitute":
            return _ATOM, [(args[0], _ATOM), "[", (args[1], 0), " := ", (args[2], 0), "]"]
    return _call(plain(name), args)

"""A token's regular expression as a term, which the run-time library matches as Python would."""

from __future__ import annotations

import re

from grammars.parsing.regex_tree import (
    Category,
    Char,
    CharSet,
    Choice,
    Dot,
    Group,
    Item,
    Lookahead,
    Range,
    Regex,
    Repeat,
    parse_regex,
)
from semantics.render.prolog.syntax import compound, listed

_CLASSES = {"DIGIT": "decimal", "WORD": "word", "SPACE": "space"}
_NEWLINE = "range(10, 10)"


class Unsupported(Exception):
    pass


def translated(pattern: str) -> str:
    return _sequence(*parse_regex(pattern))


def _sequence(items: Regex, flags: int) -> str:
    if flags & re.ASCII:
        raise Unsupported
    return listed(_item(item, flags) for item in items)


def _item(item: Item, flags: int) -> str:
    match item:
        case Char(code):
            return _item(CharSet([Range(code, code)], negated=False), flags)
        case Dot():
            return compound("none_of", listed([] if flags & re.DOTALL else [_NEWLINE]))
        case CharSet(members, negated):
            name = "none_of" if negated else "one_of"
            return compound(name, listed(_member(member, flags) for member in members))
        case Choice(branches):
            return compound("either", listed(_sequence(branch, flags) for branch in branches))
        case Group(body, on, off, atomic=False):
            return compound("either", listed([_sequence(body, (flags | on) & ~off)]))
        case Repeat(body, least, most, "greedy" | "lazy" as manner):
            bound = "inf" if most is None else str(most)
            return compound("repeated", manner, str(least), bound, _sequence(body, flags))
        case Lookahead(body, negated):
            return compound("not_before" if negated else "before", _sequence(body, flags))
    raise Unsupported


def _member(member: Range | Category, flags: int) -> str:
    if isinstance(member, Category):
        name = _CLASSES[member.name]
        return compound("other_than", name) if member.negated else name
    found = compound("range", _code(member.low), _code(member.high))
    return compound("any_case", found) if flags & re.IGNORECASE else found


def _code(code: int) -> str:
    return f"0'{chr(code)}" if code < 128 and chr(code).isalnum() else str(code)

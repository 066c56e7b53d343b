"""The syntax tree of a regular expression, as Python reads it.

Tokens are matched by `re`, so samples and translations of a pattern must read it exactly as `re`
does, and `re` has no public parser. This tree keeps what they need of the private `re._parser`.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from grammars.support.patterns import parsed

_MANNERS = {"MAX_REPEAT": "greedy", "MIN_REPEAT": "lazy", "POSSESSIVE_REPEAT": "possessive"}


class Char(NamedTuple):
    """One character, by its code point."""

    code: int


class Dot(NamedTuple):
    """`.`"""

    pass


class Range(NamedTuple):
    """The code points from `low` to `high`, both included."""

    low: int
    high: int


class Category(NamedTuple):
    """A class of characters that has an escape of its own."""

    name: str  # DIGIT, SPACE or WORD
    negated: bool


class CharSet(NamedTuple):
    """`[…]`, or if `negated`, `[^…]`."""

    members: list[Range | Category]
    negated: bool


class Choice(NamedTuple):
    """`a|b`"""

    branches: list[Regex]


class Group(NamedTuple):
    """A group, which may change the flags or forbid backtracking into it."""

    body: Regex
    flags_on: int = 0
    flags_off: int = 0
    atomic: bool = False


class Repeat(NamedTuple):
    """From `least` to `most` rounds of `body`. With None there is no upper bound."""

    body: Regex
    least: int
    most: int | None
    manner: str  # greedy, lazy or possessive


class Lookahead(NamedTuple):
    """`(?=…)`, or if `negated`, `(?!…)`."""

    body: Regex
    negated: bool


# None is any other form, such as an anchor, a look-behind or a back reference.
Item: TypeAlias = Char | Dot | CharSet | Choice | Group | Repeat | Lookahead | None
Regex: TypeAlias = list[Item]


def parse_regex(pattern: str) -> tuple[Regex, int]:
    """The tree, and the flags that hold for all of it."""
    tree = parsed(pattern)
    return _sequence(tree), tree.state.flags


def _sequence(items: Any) -> Regex:
    return [_item(str(kind), value) for kind, value in items]


def _item(kind: str, value: Any) -> Item:
    """One of the parser's pairs of an opcode and its argument."""
    match kind:
        case "LITERAL":
            return Char(value)
        case "NOT_LITERAL":
            return CharSet([Range(value, value)], negated=True)
        case "ANY":
            return Dot()
        case "IN":
            members = [_member(str(k), v) for k, v in value if str(k) != "NEGATE"]
            return CharSet(members, negated=len(members) < len(value))
        case "BRANCH":
            return Choice([_sequence(branch) for branch in value[1]])
        case "SUBPATTERN":
            return Group(_sequence(value[3]), value[1], value[2])
        case "ATOMIC_GROUP":
            return Group(_sequence(value), atomic=True)
        case _ if kind in _MANNERS:
            least, most, body = value
            bound = None if str(most) == "MAXREPEAT" else most
            return Repeat(_sequence(body), least, bound, _MANNERS[kind])
        case "ASSERT" | "ASSERT_NOT" if value[0] == 1:
            return Lookahead(_sequence(value[1]), negated=kind == "ASSERT_NOT")
    return None


def _member(kind: str, value: Any) -> Range | Category:
    if kind == "CATEGORY":
        return Category(str(value).rpartition("_")[2], negated="NOT" in str(value))
    return Range(*value) if kind == "RANGE" else Range(value, value)

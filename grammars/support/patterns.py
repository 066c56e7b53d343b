"""A spec's regular expressions, matched within the budget.

Nothing but a signal interrupts `re`, and on some patterns it backtracks for ever. Those that might
are matched here instead, with the same results, by a search that tries no choice twice. All others,
which are nearly all, go to `re`.
"""

from __future__ import annotations

import importlib
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeAlias

from grammars.support.budget import tick

_PARSER, _COMPILER = map(importlib.import_module, ["re._parser", "re._compiler"])
_CHARACTERS = ("LITERAL", "NOT_LITERAL", "IN", "ANY")
_MOST_AMBIGUOUS_CHOICES = 4  # outside repetitions, each can double the time
_NOT_LOCAL = r"\\[1-9]|\(\?[P(aiLmsux]"  # what names a group or sets a flag
_END = ""  # stands among characters for the end of a match
# ASCII, and a letter, a digit, a space and a sign beyond it.
_ALPHABET = "".join(map(chr, range(128))) + "éÉ٣\u2003→"


class Match(Protocol):
    """What callers need of a match, whichever matcher found it."""

    def end(self) -> int: ...


class Pattern(Protocol):
    """What callers need of a compiled regular expression."""

    def match(self, text: str, start: int, end: int, /) -> Match | None: ...

    def fullmatch(self, text: str, /) -> Match | None: ...


@contextmanager
def _as_read_today() -> Iterator[None]:
    """`re` warns that `[[`, `--` and their kin in a set may one day mean something else."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        yield


def parsed(pattern: str) -> Any:
    """Python's own tree of a pattern."""
    with _as_read_today():
        return _PARSER.parse(pattern)


@lru_cache(maxsize=1024)
def compiled(pattern: str) -> Pattern:
    """Raises `re.error` if it is malformed."""
    with _as_read_today():
        plain = re.compile(pattern)
    if sum(map(pattern.count, "*+?{|")) < 2:  # with one choice, the time is linear
        return plain
    searched = Searched(pattern)
    return searched if _Ambiguity(searched).is_costly else plain


def embeddable(pattern: str) -> bool:
    """Whether it means the same inside a larger pattern, which `re` may then match."""
    return isinstance(compiled(pattern), re.Pattern) and not re.search(_NOT_LOCAL, pattern)


def combined(pattern: str) -> re.Pattern[str]:
    """A pattern whose parts from a spec are all `embeddable`."""
    with _as_read_today():
        return re.compile(pattern)


class _Item:
    """A part of a pattern. `kind` is the name that `re` has for it, and `bodies` are its parts."""

    __slots__ = ("bodies", "kind", "least", "may_be_empty", "most", "number", "test")
    test: re.Pattern[str]  # of a character or an anchor; for a back reference, only its flags
    number: int  # of a group; for a look behind, its width

    def __init__(self, kind: str, bodies: Sequence[list[_Item]] = ()) -> None:
        self.kind, self.bodies = kind, bodies
        self.least = self.most = 1
        self.may_be_empty = False


# What is still to match: an item, the rounds that it has made, where the last began, and the rest.
_Todo: TypeAlias = "tuple[_Item, int, int, _Todo] | None"
_Groups: TypeAlias = frozenset[tuple[int, int, int]]  # number, start and end


class _Found(NamedTuple):
    """A match: where it ends, and the groups that are referred to later."""

    position: int
    groups: _Groups

    def end(self) -> int:
        return self.position


class Searched:
    """A pattern that is matched by depth-first search, in the order that `re` takes."""

    def __init__(self, pattern: str) -> None:
        self.characters: list[_Item] = []
        self.named: set[int] = set()  # the code points that it mentions
        self._recalled: set[int] = set()  # the groups that it refers back to
        tree = parsed(pattern)
        self.items = self._items(tree, tree.state.flags)

    def _items(self, tree: Any, flags: int) -> list[_Item]:
        return [self._item(op, value, flags) for op, value in tree]

    def _item(self, op: Any, value: Any, flags: int) -> _Item:
        """One node of Python's parse of a pattern, as an item for this matcher."""
        item = _Item(str(op))
        if item.kind == "BRANCH":
            item.bodies = [self._items(branch, flags) for branch in value[1]]
        elif item.kind.endswith("_REPEAT"):
            item.least, item.most, body = value
            item.bodies, item.may_be_empty = [self._items(body, flags)], body.getwidth()[0] == 0
        elif item.kind == "SUBPATTERN":
            item.number, added, removed, body = value
            item.bodies = [self._items(body, _COMPILER._combine_flags(flags, added, removed))]
        elif item.kind == "ATOMIC_GROUP":
            item.bodies = [self._items(value, flags)]
        elif item.kind in ("ASSERT", "ASSERT_NOT"):
            item.number = value[1].getwidth()[0] if value[0] < 0 else 0
            item.bodies = [self._items(value[1], flags)]
        elif item.kind == "GROUPREF":
            item.number, item.test = value, re.compile("", flags)
            self._recalled.add(value)
        elif item.kind == "GROUPREF_EXISTS":
            item.number, item.bodies = value[0], [self._items(b or (), flags) for b in value[1:]]
            self._recalled.add(item.number)
        else:
            state = _PARSER.State()
            state.flags = flags
            item.test = _COMPILER.compile(_PARSER.SubPattern(state, [(op, value)]))
            if item.kind in _CHARACTERS:
                self.characters.append(item)
                self.named.update(_code_points(value))
        return item

    def match(self, text: str, start: int, end: int) -> _Found | None:
        return next(self._ways(self.items, text, start, end, frozenset()), None)

    def fullmatch(self, text: str) -> _Found | None:
        ways = self._ways(self.items, text, 0, len(text), frozenset())
        return next((found for found in ways if found.position == len(text)), None)

    def _ways(
        self, items: list[_Item], text: str, start: int, end: int, groups: _Groups
    ) -> Iterator[_Found]:
        """The matches of `items` from `start`, in order of preference. No choice is tried twice."""
        pending = [(_then(items, None), start, groups)]
        tried: set[tuple[_Todo, int, _Groups]] = set()
        while pending:
            todo, at, groups = pending.pop()
            while todo is not None:
                item, rounds, began, rest = todo
                kind = item.kind
                if kind in _CHARACTERS or kind in ("AT", "FAILURE"):
                    if (step := item.test.match(text, at, end)) is None:
                        break
                    todo, at = rest, step.end()
                    continue
                if (todo, at, groups) in tried:
                    break
                tried.add((todo, at, groups))
                tick()
                if kind == "BRANCH":
                    pending += [(_then(body, rest), at, groups) for body in item.bodies[::-1]]
                    break
                if kind in ("MAX_REPEAT", "MIN_REPEAT"):
                    pending += [(way, at, groups) for way in _repeated(todo, at)]
                    break
                if kind == "SUBPATTERN":
                    if item.number not in self._recalled:
                        todo = _then(item.bodies[0], rest)
                    elif not rounds:
                        todo = _then(item.bodies[0], (item, 1, at, rest))
                    else:
                        others = [group for group in groups if group[0] != item.number]
                        todo, groups = rest, frozenset([*others, (item.number, began, at)])
                elif kind == "GROUPREF_EXISTS":
                    is_set = any(group[0] == item.number for group in groups)
                    todo = _then(item.bodies[0 if is_set else 1], rest)
                elif (found := self._once(item, text, at, end, groups)) is not None:
                    todo, (at, groups) = rest, found
                else:
                    break
            else:
                yield _Found(at, groups)

    def _once(self, item: _Item, text: str, at: int, end: int, groups: _Groups) -> _Found | None:
        """Match an item that leaves no choice behind."""
        if item.kind == "GROUPREF":
            for number, start, stop in groups:
                if number == item.number:
                    same = re.compile(re.escape(text[start:stop]), item.test.flags)
                    return _Found(m.end(), groups) if (m := same.match(text, at, end)) else None
            return None

        def first(start: int, groups: _Groups) -> _Found | None:
            return next(self._ways(item.bodies[0], text, start, end, groups), None)

        if item.kind == "ATOMIC_GROUP":
            return first(at, groups)
        if item.kind == "POSSESSIVE_REPEAT":
            rounds = 0
            while rounds < item.most and (found := first(at, groups)) is not None:
                tick()
                is_empty, (at, groups), rounds = found.position == at, found, rounds + 1
                if is_empty and rounds > item.least:
                    break
            return _Found(at, groups) if rounds >= item.least else None
        found = first(at - item.number, groups) if at >= item.number else None
        if item.kind == "ASSERT":
            return found and _Found(at, found.groups)
        return None if found else _Found(at, groups)


def _code_points(value: Any) -> list[int]:
    if isinstance(value, list | tuple):
        return [point for part in value for point in _code_points(part)]
    return [value] if type(value) is int else []


def _then(items: list[_Item], rest: _Todo) -> _Todo:
    for item in reversed(items):
        rest = item, 0, -1, rest
    return rest


def _repeated(todo: tuple[_Item, int, int, _Todo], at: int) -> list[_Todo]:
    """The ways on from a repetition, the preferred one last. An empty round is the last round."""
    item, rounds, began, rest = todo
    if rounds < item.least:
        return [_then(item.bodies[0], (item, rounds + 1, -1, rest))]
    if rounds == item.most or at == began:
        return [rest]
    # What makes no difference to the rest is left out, so that more choices are seen to be alike.
    rounds = item.least if item.most == _PARSER.MAXREPEAT else rounds + 1
    again = _then(item.bodies[0], (item, rounds, at if item.may_be_empty else -1, rest))
    return [rest, again] if item.kind == "MAX_REPEAT" else [again, rest]


class _Ambiguity:
    """Finds the choices that the next character does not decide, as for an LL(1) grammar.

    With none, `re` takes linear time. It may take longer if there is one inside a repetition, or
    if a repetition follows one whose end is such a choice.
    """

    def __init__(self, pattern: Searched) -> None:
        near = {point + step for point in pattern.named for step in (-1, 0, 1)}
        self._alphabet = _ALPHABET + "".join(chr(p) for p in near if 0 <= p < 0x110000)
        self._choices, self._repeats_later, self.is_costly = 0, False, False
        self._first(pattern.items, frozenset([_END]), is_repeated=False)

    def _first(
        self, items: list[_Item], following: frozenset[str], is_repeated: bool
    ) -> frozenset[str]:
        """The characters that can come first, given those that can follow."""
        for item in reversed(items):
            if item.kind in _CHARACTERS:
                following = frozenset(item.test.findall(self._alphabet))
            elif item.kind == "BRANCH":
                following = self._branches(item, following, is_repeated)
            elif item.kind.endswith("_REPEAT"):
                following = self._repetition(item, following, is_repeated)
            elif item.kind in ("SUBPATTERN", "ATOMIC_GROUP"):
                following = self._first(item.bodies[0], following, is_repeated)
            elif item.kind in ("ASSERT", "ASSERT_NOT"):
                self.is_costly |= any(inner.bodies for inner in item.bodies[0])
            elif item.kind.startswith("GROUPREF"):
                self.is_costly = True
        return following

    def _branches(
        self, item: _Item, following: frozenset[str], is_repeated: bool
    ) -> frozenset[str]:
        later, firsts = self._repeats_later, []
        anywhere = later
        for body in item.bodies:
            self._repeats_later = later
            firsts.append(self._first(body, following, is_repeated))
            anywhere |= self._repeats_later
        self._repeats_later = anywhere
        union = frozenset[str]().union(*firsts)
        if sum(map(len, firsts)) > len(union):
            self._choose(is_repeated)
        return union

    def _repetition(
        self, item: _Item, following: frozenset[str], is_repeated: bool
    ) -> frozenset[str]:
        loops, later = item.most > 1, self._repeats_later
        first = self._first(item.bodies[0], frozenset() if loops else following, is_repeated)
        if loops and any(inner.bodies for inner in item.bodies[0]) and not self.is_costly:
            self._first(item.bodies[0], first | following, is_repeated=True)
        if item.may_be_empty or (item.least < item.most and first & following):
            self._choose(is_repeated)
            self.is_costly |= loops and (later or item.may_be_empty)
        self._repeats_later |= loops
        return first if item.least and not item.may_be_empty else first | following

    def _choose(self, is_repeated: bool) -> None:
        self._choices += 1
        self.is_costly |= is_repeated or self._choices > _MOST_AMBIGUOUS_CHOICES

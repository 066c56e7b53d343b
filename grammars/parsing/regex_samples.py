"""Texts that a token's regular expression matches, for generating programs."""

from __future__ import annotations

import re
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING

from grammars.parsing.regex_tree import (
    Category,
    Char,
    CharSet,
    Choice,
    Dot,
    Group,
    Item,
    Range,
    Regex,
    Repeat,
    parse_regex,
)
from grammars.support.patterns import compiled

if TYPE_CHECKING:
    from random import Random

# The characters that read best come first, since a draw takes one of the first few that fit.
_ALPHABET = "xyzabcXYZABC012" + "".join(map(chr, range(32, 127)))
_ASCII = "".join(map(chr, range(128)))
_FEWEST_CHOICES = 3  # of a character, so that even the shortest samples differ
# The spread is how many extra repetitions and characters a guess may choose among. Many guesses
# coincide, so there are ten times as many as the samples wanted.
_SPREADS, _GUESSES_A_SPREAD = 6, 20


@cache  # pure, and with one entry for each token pattern of a loaded language
def samples(pattern: str, count: int = 12) -> tuple[str, ...]:
    """Up to `count` different matches, shortest first. A guess that does not match is dropped."""
    from random import Random

    tree, random = parse_regex(pattern)[0], Random(0)
    spreads = [spread for spread in range(_SPREADS) for _ in range(_GUESSES_A_SPREAD)]
    guesses = {_guess(tree, random, spread) for spread in spreads}
    matches = [text for text in guesses if text and compiled(pattern).fullmatch(text)]
    return tuple(sorted(matches, key=lambda text: (len(text), text))[:count])


def first_characters(pattern: str) -> frozenset[str]:
    """The ASCII characters that a match may start with. It may be too many, but never too few."""
    return frozenset(_firsts(parse_regex(pattern)[0]) - {""})


def _firsts(tree: Regex) -> set[str]:
    """As `first_characters`, with the empty text if a match may be empty."""
    found = {""}
    for item in tree:
        if "" in found:
            found = (found - {""}) | _firsts_of_item(item)
    return found


def _firsts_of_item(item: Item) -> set[str]:
    match item:
        case Repeat(body, least):
            return _firsts(body) if least else _firsts(body) | {""}
        case Choice(branches):
            return {character for branch in branches for character in _firsts(branch)}
        case Group(body):
            return _firsts(body)
        case Char(code):
            return {chr(code)}
        case CharSet(members, negated):
            return {c for c in _ASCII if any(_has(m, c) for m in members) != negated}
        case Dot():
            return set(_ASCII)
    return {""}  # an anchor or a look around, which reads nothing


def _guess(tree: Regex, random: Random, spread: int) -> str:
    return "".join(_guess_item(item, random, spread) for item in tree)


def _guess_item(item: Item, random: Random, spread: int) -> str:
    match item:
        case Repeat(body, least, most):
            times = least + random.randint(0, spread)
            times = times if most is None else min(most, times)
            return "".join(_guess(body, random, spread) for _ in range(times))
        case Choice(branches):
            return _guess(random.choice(branches), random, spread)
        case Group(body):
            return _guess(body, random, spread)
        case Char(code):
            return chr(code)
        case Dot():
            return _guess_item(CharSet([], negated=True), random, spread)
        case CharSet(members, negated):
            named = [chr(member.low) for member in members if isinstance(member, Range)]
            candidates = dict.fromkeys([*_ALPHABET, *named])
            fitting = (c for c in candidates if any(_has(m, c) for m in members) != negated)
            return random.choice(list(islice(fitting, _FEWEST_CHOICES + spread)) or [""])
    return ""


def _has(member: Range | Category, character: str) -> bool:
    if isinstance(member, Range):
        return member.low <= ord(character) <= member.high
    return bool(re.match("\\" + member.name[0].lower(), character)) != member.negated

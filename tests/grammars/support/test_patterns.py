import re
from random import Random

import pytest

from grammars.support import patterns

COSTLY = [
    "(a+)+b",
    "(a|a)*b",
    "(a|aa)+b",
    "(a*)*b",
    "a*a*a*a*a*a*a*a*a*a*a*a*b",
    "a?" * 40 + "a" * 40 + "b",
    "(a?){40}a{40}b",
    r"(\w+\s?)+!",
    "(?=(a+)+b)a",
    "(?i)(a|A{1})*b",
    r"(a+)+\1b",
    "(?:a{1,9}){1,30}b",
]
ORDINARY = [
    r"[a-z][a-zA-Z0-9_']*",
    r'"([^"\\]|\\.)*"',
    r"\d+(\.\d+)?([eE][+-]?\d+)?",
    r"/\*(.|\n)*?\*/",
    r"/\*([^*]|\*[^/])*\*/",
    r"0x[0-9a-f]+|\d+",
    r"[a-z]+(-[a-z]+)*",
]


@pytest.mark.parametrize("pattern", COSTLY)
def test_a_pattern_on_which_re_would_not_end_is_decided(pattern):
    compiled = patterns.compiled(pattern)
    assert isinstance(compiled, patterns.Searched)
    assert compiled.fullmatch("a" * 60) is None


@pytest.mark.parametrize("pattern", ORDINARY)
def test_an_ordinary_pattern_is_left_to_re(pattern):
    assert isinstance(patterns.compiled(pattern), re.Pattern)


def random_pattern(random, depth):
    if depth == 0:
        return random.choice(["a", "b", "[ab]", ".", "[^a]", "A", r"\b", "$", "^", "", "(?<!a)"])
    one, other = random_pattern(random, depth - 1), random_pattern(random, random.randrange(depth))
    repeat = random.choice(["*", "+", "?", "{2}", "{1,3}", "{2,}"]) + random.choice(["", "", "?"])
    return random.choice(
        [
            *[one + other, f"(?:{one}|{other})", f"(?:{one}){repeat}"] * 3,
            *[f"(?={one})", f"(?!{one})", f"(?>{one})", f"(?i:{one})", f"[ab]*+{one}"],
        ]
    )


def test_the_search_matches_as_re_does():
    random = Random(0)
    for _ in range(1500):
        pattern = random_pattern(random, random.randrange(1, 5))
        pattern = random.choice(["{}", "{}", r"(a|ab|b+){}\1", "(a)?{}(?(1)b|a)"]).format(pattern)
        ours, theirs = patterns.Searched(pattern), re.compile(pattern)
        for _ in range(8):
            text = "".join(random.choices("aab A", k=random.randrange(7)))
            place = min(random.randrange(2), len(text)), len(text)
            ends = [(m := p.match(text, *place)) and m.end() for p in (ours, theirs)]
            assert ends[0] == ends[1], (pattern, text, place)
            assert bool(ours.fullmatch(text)) == bool(theirs.fullmatch(text)), (pattern, text)

"""Specs and queries with tokens dropped, doubled, swapped or replaced: refused, never a crash.

`FUZZ_ROUNDS=1000 FUZZ_SEED=1 pytest` on this file looks further.
"""

import os
import re
from contextlib import suppress
from random import Random

import pytest

import semantics
from semantics.notation import catalog

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 12)), os.environ.get("FUZZ_SEED", "0")
TOKEN = re.compile(r"""\s*(?:"[^"\n]*"|\[\[|\]\]|[\w']+|[-=<>|:*!]+|\S)""")
ODD = [
    "\n",
    "\n  ",
    "\t",
    "_",
    "?",
    "?a",
    "0",
    '""',
    '"',
    "/",
    "[[",
    "]]",
    "(",
    ")",
    "...",
    "é",
    "²",
]
QUERIES = {
    "while": [
        '([[x := y + ?n]], {"y": 3}) -> {"x": 7, "y": 3}',
        "1 = 1 or ?a = 2, not ?a = 3, ?b = if true and not false then [1, 2] ++ [] else 0 :: []",
        r'?f = let g = \x. (x, -x) in g 1, ?m = {"a": 1}["b" := 2], ?n in [1, 2], ?n is Int',
    ],
    "miniml": ["{} |- [[fn f => fn x => f (f x)]] : ?T"],
    "stlc": ["[[1 + (2 + ?n)]] --> ?e, ?e -->! ?v", '?e = [[x + 1]]["x" := [[2]]]'],
}


def mangled(text, random):
    tokens = TOKEN.findall(re.sub(r"(?m)^\s*#.*", "", text))
    for _ in range(random.choice([1, 1, 2, 3])):
        at, other = random.randrange(len(tokens)), random.randrange(len(tokens))
        word = " " + tokens[other].strip()
        match random.randrange(7):
            case 0 if len(tokens) > 4:
                del tokens[at : at + random.choice([1, 1, 3])]
            case 1:
                tokens.insert(at, tokens[at])
            case 2:
                tokens[at - 1], tokens[at] = tokens[at], tokens[at - 1]
            case 3:
                tokens.insert(at, word)
            case 4:
                tokens[at] = random.choice(["", " "]) + random.choice(ODD)
            case 5:  # the rest of a line is lost
                while 0 < at < len(tokens) and "\n" not in tokens[at]:
                    del tokens[at]
            case _:
                tokens[at] = tokens[at].replace(tokens[at].strip(), word.strip())
    return "".join(tokens)


def survives(read, text):
    try:
        with suppress(semantics.Undecided):
            read(text)
    except semantics.InvalidInput as error:
        assert str(error)
    except Exception as error:
        error.add_note(text)
        raise


def load_with_variants(text):
    language = semantics.loads(text)
    for name in language.variants:
        language.variant(name)


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_mangled_spec_loads_or_is_refused(name, spec):
    random = Random(name + SEED)
    for _ in range(ROUNDS):
        survives(load_with_variants, mangled(spec(name), random))


@pytest.mark.parametrize("name", QUERIES)
def test_a_mangled_query_is_answered_or_refused(name):
    language, random = semantics.load(name), Random(name + SEED)
    for query in QUERIES[name] * 10 * ROUNDS:
        survives(lambda text: language.query(text, 1, time=0.05), mangled(query, random))


def test_an_operator_for_an_operand_is_refused(cli):
    assert cli("query", "while", "1 = 1 or or = 2").status == 2


def test_a_metavariable_that_is_wider_than_its_place_stands_for_what_fits():
    text = """language Groups
domains
  Id x
  Value v = Sexp | Closure(Id, Sexp)
syntax
  Sexp e ::= x | "(" e* ")" -> Group
judgment evaluate: e => v
  Quote: [[(quote v)]] => v
"""
    assert semantics.loads(text).query("[[(quote a)]] => ?v") == [{"v": "a"}]

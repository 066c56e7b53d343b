"""Converted grammars, against the sentences that the grammars themselves generate."""

import random
from itertools import product

import pytest

from grammars.automata import Accepted, from_grammar, machine_dot, quote, recognize
from grammars.parsing.grammar import Grammar, Production, Slot
from grammars.support.budget import Budget

E, T, INT = Slot("E"), Slot("T"), Slot("Int")


def grammar(**sorts):
    rules = [(sort, symbols) for sort, alternatives in sorts.items() for symbols in alternatives]
    return Grammar(tuple(Production(s, tuple(r), f"C{i}") for i, (s, r) in enumerate(rules)))


def accepts(automaton, tokens, steps=100_000):
    return recognize(automaton, tokens, Budget(steps=steps)) == Accepted()


def tokens(text):
    return ["Int" if character == "1" else quote(character) for character in text]


def sentences(grammar, start, longest):
    """The short sentences, as the least solution of the grammar's equations."""
    known = {sort: set() for sort in grammar.by_sort} | {"Int": {"1"}}

    def join(lefts, rights):
        return {x + y for x in lefts for y in rights if len(x + y) <= longest}

    def phrases(symbol):
        if isinstance(symbol, str):
            return {symbol}
        found = items = known.get(symbol.sort, set())
        for _ in range(longest if symbol.repeat in ("*", "+") else 0):
            found = found | join(join(found, {symbol.separator or ""}), items)
        return found | {""} if symbol.repeat in ("*", "?") else found

    size = None
    while size != (size := sum(map(len, known.values()))):
        for production in grammar.productions:
            found = {""}
            for symbol in production.symbols:
                found = join(found, phrases(symbol))
            known[production.sort] |= found
    return known[start]


def random_grammar(rng):
    sorts = "ABCD"[: rng.randint(1, 4)]

    def symbol():
        if rng.random() < 0.45:
            return rng.choice("ab")
        repeat = rng.choice(["", "", "", "", "", "*", "+", "?"])
        separator = rng.choice([None, "b"]) if repeat in ("*", "+") else None
        return Slot(rng.choice([*sorts, *sorts, "Int"]), repeat, separator)

    def rule():
        return [symbol() for _ in range(rng.choice([0, 1, 1, 2, 2, 2, 3, 3]))]

    return grammar(**{sort: [rule() for _ in range(rng.randint(1, 3))] for sort in sorts})


@pytest.mark.parametrize("seed", range(150))
def test_random_grammars(seed):
    source = random_grammar(random.Random(seed))
    automaton = from_grammar(source, "A", Budget())
    texts = ["".join(text) for n in range(5) for text in product("ab1", repeat=n)]
    assert {text for text in texts if accepts(automaton, tokens(text))} == sentences(source, "A", 4)


def test_only_the_root_and_self_embedding_sorts_get_submachines():
    source = grammar(
        S=[[Slot("E", "+", ";")]],
        E=[[E, "+", T], [T]],
        T=[[T, "*", Slot("F")], [Slot("F")]],
        F=[["(", E, ")"], [INT]],
    )
    automaton = from_grammar(source, "S", Budget())
    assert list(automaton.submachines) == ["S", "E"]
    assert accepts(automaton, tokens("1*(1+1);1"))
    rejection = recognize(automaton, tokens("1*(1;"), Budget())
    assert (rejection.position, rejection.expected) == (4, set(tokens("+*)")))


def test_recursion_at_either_end_needs_no_stack():
    source = grammar(E=[[E, "+", E], [E, "*", E], ["-", T], [INT]], T=[["!", E]])
    automaton = from_grammar(source, "E", Budget())
    assert not any(shape.push for shape, _ in automaton.machine.families())
    assert accepts(automaton, tokens("1+-!1*" * 300 + "1"), steps=10_000)


def test_a_shared_prefix_does_not_fork():
    source = grammar(E=[["(", E, ")"], ["(", E, ",", E, ")"], [INT]])
    automaton = from_grammar(source, "E", Budget())
    assert accepts(automaton, tokens("(" * 2000 + "1" + ")" * 2000), steps=20_000)


def test_a_literal_is_not_the_token_sort_of_that_name():
    automaton = from_grammar(grammar(E=[["Int", INT, "E"]]), "E", Budget())
    assert accepts(automaton, [quote("Int"), "Int", quote("E")])
    assert not accepts(automaton, ["Int", "Int", quote("E")])
    assert r"\"Int\"" in machine_dot(automaton)


def test_the_start_may_be_a_token_sort():
    assert accepts(from_grammar(grammar(), "Int", Budget()), ["Int"])


def test_internal_productions_count_on_request():
    source = Grammar((Production("E", ("@",), "Location", internal=True),))
    assert not accepts(from_grammar(source, "E", Budget()), tokens("@"))
    assert accepts(from_grammar(source, "E", Budget(), internal=True), tokens("@"))


def test_long_chains_of_sorts_stay_small():
    chain = {f"S{n}": [["a", Slot(f"S{n + 1}")]] for n in range(1200)}
    automaton = from_grammar(grammar(**chain, S1200=[["b"]]), "S0", Budget())
    assert accepts(automaton, tokens("a" * 1200 + "b"))
    doubling = {f"S{n}": [[Slot(f"S{n + 1}")] * 2, ["a"]] for n in range(40)}
    automaton = from_grammar(grammar(**doubling, S40=[["b"]]), "S0", Budget(steps=500_000))
    assert accepts(automaton, tokens("a"))

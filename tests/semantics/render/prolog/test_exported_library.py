"""The library, floats and patterns of sets and maps give the same answers in Prolog."""

from tests.semantics.test_library import SPEC, VALUES
from tests.support import LANGUAGES


def test_the_values_of_the_library(prolog, write):
    rules = "".join(f"  R{i}: {i} agrees when {a} == {b}\n" for i, (a, b) in enumerate(VALUES))
    language = write(f"{SPEC}\njudgment agrees: n agrees\n{rules}")
    goals = [f"( agrees({i}) -> true ; writeln({i}) )" for i in range(len(VALUES))]
    assert prolog(language, *goals) == []


def test_sets_and_maps_are_taken_apart(prolog):
    goals = [
        "findall(B, take(set([1, 2]), B), Bs), print(Bs), nl",
        'findall(S, remove(map(["a"-1, "b"-2]), S), Ss), print(Ss), nl',
        r"\+ single(set([7, 8]), _), single(set([7]), 7), total(set([1, 2, 3]), 6)",
    ]
    assert prolog(LANGUAGES / "bag.sem", *goals) == [
        "[set([2]),set([1])]",
        '[map(["b"-2]),map(["a"-1])]',
    ]


def test_a_string_is_searched_only_for_a_string(prolog, write):
    language = write(f'{SPEC}\nfunction inText\n  inText part = has "ab" part\n')
    goals = ['in_text("c", B), writeln(B)', "( in_text(1, B) -> writeln(B) ; writeln(fails) )"]
    assert prolog(language, *goals) == ["false", "fails"]

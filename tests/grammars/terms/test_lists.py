from random import Random

import pytest

from grammars.support.numerals import read_integer, write_integer
from grammars.terms.lists import NIL, List


@pytest.mark.parametrize("seed", range(5))
def test_lists_behave_as_pythons_do(seed):
    random = Random(seed)
    pool = [(NIL, []), (List.of(range(200)), list(range(200)))]
    for number in range(600):
        (ours, plain), (other, more) = random.choice(pool), random.choice(pool)
        index = random.randrange(len(plain)) if plain else None
        made = [(ours.cons(number), [number, *plain])]
        if len(plain) + len(more) < 1500:
            made.append((ours.concat(other), plain + more))
        if plain:
            assert ours.at(index) == plain[index]
            made.append((ours.tail(), plain[1:]))
            made.append((ours.updated(index, -1), [*plain[:index], -1, *plain[index + 1 :]]))
            made += zip(ours.split(index), (plain[:index], plain[index:]), strict=True)
        pool.append(chosen := random.choice(made))
        assert (list(chosen[0]), chosen[0].size) == (chosen[1], len(chosen[1]))
        assert chosen[0] == List.of(chosen[1])
        assert hash(chosen[0]) == hash(List.of(chosen[1]))


def test_growth_at_either_end_keeps_the_tree_shallow():
    items = NIL
    for number in range(5000):
        items = List.of([number]).concat(items).concat(List.of([number]))
    assert items.tree.height <= 14


def test_integers_of_any_size_are_read_and_written():
    assert write_integer(-(10**20_000) - 7) == "-1" + "0" * 19_999 + "7"
    assert read_integer("9" * 20_001) == 10**20_001 - 1

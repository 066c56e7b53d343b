"""The algebra of sorts and patterns, against membership and matching of single values."""

from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from grammars.terms.lists import NIL, List
from grammars.terms.trees import Constructor, Kind, Node
from lambda_machine.core import patterns, sort_inference, sorts, static_sorts
from lambda_machine.core.sorts import (
    BOOL,
    INT,
    STR,
    Arrow,
    Built,
    Exactly,
    ListOf,
    SequenceOf,
    Sort,
    StringOf,
    TableOf,
)
from lambda_machine.core.terms import Build, Const, Name, is_prim, prim, rewrite
from lambda_machine.core.values import FALSE, TRUE, Map, Set

LEAF, BOX, PAIR = Constructor("Leaf", 0), Constructor("Box", 1), Constructor("Pair", 2)
FUNCTION = Constructor("f", 0, Kind.FUNCTION)
ATOMS = [0, 1, "a", "b", "ab", TRUE, FALSE, NIL, Node(LEAF), Node(FUNCTION)]
SYSTEM = 3  # sorts that may refer to each other


def around(parts, few):
    """Values one level deeper. Those with two parts take them from `few`."""
    found = [Node(BOX, (part,)) for part in parts] + [List.of([part]) for part in parts]
    for a, b in product(few, repeat=2):
        found += [Node(PAIR, (a, b)), List.of([a, b])]
    return found


def small_values():
    few = [0, "a", NIL, Node(LEAF)]
    tables = [Map.of({}), Set.containing([]), Set.containing([0]), Set.containing(["a"])]
    tables += [Map.of({key: value}) for key in (0, "a") for value in few]
    second = around(ATOMS, few)
    return [*ATOMS, *tables, *second, *around(second[::3], [0, Node(BOX, (0,))])]


def compounds(parts):
    return st.one_of(
        st.builds(lambda a: Node(BOX, (a,)), parts),
        st.builds(lambda a, b: Node(PAIR, (a, b)), parts, parts),
        st.lists(parts, max_size=3).map(List.of),
    )


values = st.recursive(st.sampled_from(ATOMS), compounds, max_leaves=5)
universes = st.lists(values, max_size=4).map(lambda more: small_values() + more)


@st.composite
def systems(draw):
    made = [Sort(f"S{index}") for index in range(SYSTEM)]
    part = st.sampled_from([*made, *made, None, INT, STR])
    texts = [StringOf(("a.*",)), StringOf((".",)), StringOf((), ("a.*",))]
    whole = [Built(con) for con in (LEAF, BOX, PAIR, FUNCTION)]
    alternative = st.one_of(
        st.sampled_from([*made, INT, BOOL, STR, Exactly(0), Exactly("a"), *texts]),
        st.sampled_from([*whole, Arrow(None, None)]),
        st.builds(Built, st.just(BOX), st.tuples(part)),
        st.builds(Built, st.just(PAIR), st.tuples(part, part)),
        st.builds(ListOf, part),
        st.builds(SequenceOf, st.lists(st.tuples(part, st.booleans()), max_size=3).map(tuple)),
        st.builds(TableOf, st.just(Map), part, part) | st.builds(TableOf, st.just(Set), part),
    )
    for sort in made:
        sort.alternatives = draw(st.lists(alternative, min_size=1, max_size=4))
    return made


def members(sort, universe):
    return {index for index, value in enumerate(universe) if sorts.test(sort, value)}


@given(systems(), universes)
def test_inclusion_and_meet_agree_with_membership(system, universe):
    # An intersection is a sort like any other, and has shapes that nobody can write.
    system = [*system, system[0].meet(system[1]) or sorts.NOTHING]
    held = {sort: members(sort, universe) for sort in system}
    for a, b in product(system, repeat=2):
        assert not a.within(b) or held[a] <= held[b]
        assert members(a.meet(b) or sorts.NOTHING, universe) == held[a] & held[b]


@settings(max_examples=50)
@given(systems(), universes)
def test_unions_hold_what_their_members_hold(system, universe):
    held = set().union(*(members(sort, universe) for sort in system))
    assert members(static_sorts.either(system), universe) == held
    assert members(sort_inference.union(system), universe) == held
    assert members(static_sorts.join(system), universe) >= held


def test_a_function_is_in_the_meet_of_its_constructor_and_an_arrow():
    both = sorts.arrow(INT, INT).meet(static_sorts.of_node(FUNCTION))
    assert both is not None and both.test(Node(FUNCTION))


def larger_patterns(parts):
    return st.one_of(
        st.builds(Build, st.just(BOX), st.tuples(parts)),
        st.builds(Build, st.just(PAIR), st.tuples(parts, parts)),
        st.builds(prim, st.just("::"), parts, parts),
        st.lists(parts, max_size=2).map(lambda items: prim("list", *items)),
    )


# A variable's name is the index of its sort, and one beyond the system has none.
leaves = st.integers(0, SYSTEM).map(lambda i: Name(str(i))) | values.map(Const)
outlines = st.recursive(leaves | st.just(Build(LEAF, ())), larger_patterns, max_leaves=3)


def with_sorts(outline, system):
    places = [*system, None]
    return rewrite(outline, lambda t: Name("_", places[int(t.name)]) if type(t) is Name else t)


def matches(pattern, value):
    if isinstance(pattern, Name):
        return sorts.test(pattern.sort, value)
    if isinstance(pattern, Const):
        return pattern.value == value
    if isinstance(pattern, Build):
        parts = value.args if type(value) is Node and value.con is pattern.operator else None
    elif type(value) is not List:
        parts = None
    elif is_prim(pattern, "::"):
        parts = (value.at(0), value.tail()) if value.size else None
    else:
        parts = value.parts() if value.size == len(pattern.args) else None
    return parts is not None and all(map(matches, pattern.args, parts))


def matched(pattern, universe):
    return {index for index, value in enumerate(universe) if matches(pattern, value)}


@given(systems(), st.lists(outlines, min_size=4, max_size=4), universes)
def test_what_is_said_of_patterns_agrees_with_matching(system, drawn, universe):
    held = {p: matched(p, universe) for p in (with_sorts(each, system) for each in drawn)}
    inside = {sort: members(sort, universe) for sort in system}
    for a, b in product(held, repeat=2):
        assert not (patterns.disjoint(a, b) and held[a] & held[b])
        assert patterns.disjoint(a, b) == patterns.disjoint(b, a)
    for pattern, found in held.items():
        assert found <= members(patterns.deep_sort(pattern), universe)
        assert found <= members(patterns.covering([*list(held)[:2], pattern]), universe)
        for sort in system:
            assert patterns.may_match(pattern, sort) or not found & inside[sort]
            if is_explicit(pattern) and patterns.stays_within(pattern, sort):
                assert found <= inside[sort]


def is_explicit(pattern):
    """Whether no part of it is left to take the sort of its place."""
    if isinstance(pattern, Name):
        return pattern.sort is not None
    return isinstance(pattern, Const | Build) and all(map(is_explicit, pattern.children))


@given(values, values)
def test_patterns_without_variables_are_disjoint_just_if_they_differ(a, b):
    def spelt(value):
        if type(value) is Node:
            return Build(value.con, tuple(map(spelt, value.args)))
        return prim("list", *map(spelt, value)) if type(value) is List else Const(value)

    assert patterns.disjoint(spelt(a), Const(b)) == (a != b)
    assert patterns.disjoint(spelt(a), spelt(b)) == (a != b)
    assert not patterns.disjoint(Const(a), spelt(a))

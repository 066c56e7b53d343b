"""The trail and unification, against plain dictionaries."""

from hypothesis import given
from hypothesis import strategies as st

from grammars.terms.trees import Unknown, make_tuple, show
from semantics.logic.search.store import Cell, Store

ACTIONS = st.lists(
    st.tuples(st.sampled_from(["set", "set", "mark", "restore"]), st.integers(0, 99))
)
SHAPES = st.recursive(
    st.sampled_from([0, 1, "x", "y", "z"]), lambda inner: st.tuples(inner, inner), max_leaves=6
)


@given(ACTIONS)
def test_any_version_can_be_restored_from_any_other(actions):
    store, cells, saved = Store(), [Cell(None) for _ in range(4)], []
    for step, (action, number) in enumerate(actions):
        if action == "set":
            store.set(cells[number % 4], step)
        elif action == "mark":
            saved.append((store.mark(), [cell.ref for cell in cells]))
        elif saved:
            version, contents = saved[number % len(saved)]
            store.restore(version)
            assert [cell.ref for cell in cells] == contents


def applied(shape, bindings):
    if isinstance(shape, tuple):
        return tuple(applied(part, bindings) for part in shape)
    return applied(bindings[shape], bindings) if shape in bindings else shape


def unifier(pairs):
    """Robinson's algorithm. Strings are variables."""
    bindings = {}
    while pairs:
        left, right = (applied(side, bindings) for side in pairs.pop())
        left, right = (right, left) if isinstance(right, str) else (left, right)
        if isinstance(left, tuple) and isinstance(right, tuple):
            pairs += zip(left, right, strict=True)
        elif left != right:
            if not isinstance(left, str) or repr(left) in repr(right):
                return None
            bindings[left] = right
    return bindings


def built(shape, unknowns):
    if isinstance(shape, tuple):
        return make_tuple(*[built(part, unknowns) for part in shape])
    return unknowns.setdefault(shape, Unknown()) if isinstance(shape, str) else shape


@given(st.lists(st.tuples(SHAPES, SHAPES), max_size=3))
def test_unification_is_most_general_and_can_be_undone(pairs):
    store, unknowns, asked = Store(), {}, ("x", ("y", "z"))
    whole = built(asked, unknowns)
    values = [(built(left, unknowns), built(right, unknowns)) for left, right in pairs]
    expected = unifier(list(pairs))
    assert all(store.unify(*pair) for pair in values) == (expected is not None)
    if expected is not None:
        assert show(store.resolve(whole)) == show(built(applied(asked, expected), {}))
    store.undo(0)
    assert show(whole) == "(_1, (_2, _3))"

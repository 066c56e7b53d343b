"""The operational decisions, each on the smallest automaton that shows it."""

import random

import pytest

from grammars.automata import Accepted, Rejected, read_automaton, recognize, trace
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import Call, Transition, family_of, group
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import InvalidInput, Source


def automaton(*lines):
    text = "\n  ".join(["automaton test", "states 0..9", "start 0", "final 9", *lines])
    return read_automaton(Source("test", text).whole)


def language(*lines):
    """The accepted texts of up to two letters."""
    machine = automaton(*lines)
    texts = ["", *"abc", *(x + y for x in "abc" for y in "abc")]
    return [t for t in texts if recognize(machine, t, Budget(steps=5000)) == Accepted()]


def do(body):
    return "(0, ε) -> 1, Do()", f"Do() = {{ {body} }}"


def test_insertions_follow_eliminations_however_they_are_written():
    assert language(*do('+[(1, "a") -> 9] -[(1, "a") -> 9]')) == ["a"]


def test_inspections_precede_eliminations():
    body = 'x: -[(2, "a") -> 9] +[(1, x) -> 9] ?[(2, x) -> 9]'
    assert language('(2, "a") -> 9', *do(body)) == ["a"]


def test_every_consistent_binding_acts():
    lines = '(2, "a") -> 9', '(2, "b") -> 3', '(2, "c") -> 9'
    assert language(*lines, *do("x, y: ?[(2, x) -> y] +[(1, x) -> y]")) == ["a", "c"]


def test_inspections_join_on_shared_variables():
    lines = '(2, "a") -> 3', '(2, "b") -> 4', '(3, "c") -> 5'
    body = 'x, y: ?[(2, x) -> y] ?[(y, "c") -> 5] +[(1, x) -> 9]'
    assert language(*lines, *do(body)) == ["a"]


def test_a_variable_twice_in_a_pattern_is_one_value():
    lines = '(2, "a") -> 2', '(3, "b") -> 4'
    assert language(*lines, *do("x, y: ?[(y, x) -> y] +[(1, x) -> 9]")) == ["a"]


def test_generators_are_fresh_once_a_call():
    body = "x, g*: ?[(2, x) -> 3] +[(1, x) -> g] +[(g, x) -> 9]"
    assert language('(2, s) -> 3 for s in {"a", "b"}', *do(body)) == ["aa", "ab", "ba", "bb"]


def test_no_match_skips_only_what_uses_the_variable():
    body = 'x: ?[(2, x) -> 9] +[(1, x) -> 9] +[(1, "a") -> 9] Add(x) Add("b")'
    assert language(*do(body), "Add(s) = { +[(1, s) -> 9] }") == ["a", "b"]


def test_an_undefined_variable_stays_undefined():
    body = "x: ?[(2, x) -> 9] ?[(3, x) -> 9] +[(1, x) -> 9]"
    assert language('(3, "a") -> 9', *do(body)) == []


def test_an_elimination_binds_its_variables():
    lines = '(2, "a") -> 9', '(1, "b") -> 2'
    assert language(*lines, *do("x: -[(2, x) -> 9] +[(1, x) -> 9]")) == ["a"]


def test_repeated_insertion_and_absent_elimination_change_nothing():
    machine = automaton('(1, "a") -> 9', *do('-[(1, "b") -> 9] +[(1, "a") -> 9]'))
    assert trace(machine, "a", Budget()).machine == machine.machine


def test_initial_and_final_calls_surround_the_body():
    body = 'x, g*: Add(2, "a", 9) ?[(2, x) -> 9] +[(1, x) -> g] Add(g, x, 9)'
    assert language(*do(body), "Add(p, s, q) = { +[(p, s) -> q] }") == ["aa"]


def test_a_list_of_actions_runs_in_order():
    functions = "Add(s) = { +[(1, s) -> 9] }", "Drop(s) = { -[(1, s) -> 9] }"
    assert language('(0, ε) -> 1, {Add("a"), Drop("a"), Drop("b"), Add("b")}', *functions) == ["b"]


def test_patterns_bind_the_names_and_arguments_of_actions():
    lines = '(2, ε) -> 3, Add("b")', "Add(s) = { +[(1, s) -> 9] }"
    assert language(*lines, *do("f, x: ?[(2, ε) -> 3, f(x)] f(x)")) == ["b"]


def test_calling_what_is_no_function_is_an_error():
    with pytest.raises(InvalidInput, match=r"came to call `3\(\)`"):
        language("(0, ε) -> 1, Run(3)", "Run(f) = { f() }")


def test_a_set_of_insertions_whose_argument_is_one_of_its_symbols():
    add = 'Add(t) = { +[(1, s) -> 9, Note(t)] for s in "a".."c"  Drop() }'
    drop = 'Drop() = { -[(1, "b") -> 9, Note("b")] }'
    assert language('(0, ε) -> 1, Add("b")', add, drop, "Note(t) = {}") == ["a", "c"]


def test_reading_shuts_out_empty_moves():
    assert language('(0, "a") -> 1', "(0, ε) -> 2", '(2, "a") -> 9', '(2, "b") -> 9') == ["b"]


def test_a_look_ahead_counts_as_reading():
    assert language('(_, 0, "a" _) -> (_, 1, "a" _)', "(0, ε) -> 2", '(2, "a") -> 9') == []


def test_empty_moves_shut_out_returns():
    lines = "(γ, 0, α) -> (γ 9, 1, α)", "(γ p, 1, α) -> (γ, p, α)"
    assert language(*lines) == [""]
    assert language(*lines, "(1, ε) -> 2") == []


def test_popping_a_given_symbol():
    lines = '(_, 0, s _) -> (_ s, 1, _) for s in "a".."b"', '(_ "a", 1, "c" _) -> (_, 9, _)'
    assert language(*lines) == ["ac"]


def test_an_abandoned_choice_is_made_again_with_its_own_action():
    first = 'F() = { -[(0, "a"): F() -> 9] +[(0, "a"): G() -> 1] }'
    assert language('(0, "a"): F() -> 9', first, 'G() = { +[(1, "b") -> 9] }') == ["ab"]


def test_each_branch_owns_its_machine():
    assert language('(0, "a") -> 2', '(0, "a") -> 1, F()', 'F() = { +[(2, "b") -> 9] }') == []


def test_an_empty_cycle_rejects():
    assert language("(0, ε) -> 0") == []


def test_an_empty_cycle_that_restores_its_machine_rejects():
    functions = 'Add() = { +[(5, "a") -> 6] }', 'Drop() = { -[(5, "a") -> 6] }'
    assert language("(0, ε) -> 1, Add()", "(1, ε) -> 0, Drop()", *functions) == []


def test_a_state_is_tried_again_with_a_new_machine():
    assert language("(0, ε) -> 0, F()", 'F() = { +[(0, "a") -> 9] }') == ["a"]


@pytest.mark.parametrize(
    "lines",
    [
        ["(_, 0, _) -> (_ 0, 0, _)"],
        ['(_, 0, _) -> (_, 0, "a" _)'],
        ["(0, ε) -> 0, F()", "F() = { g*: +[(g, ε) -> 9] }"],
        ["(0, ε) -> 1, F()", "F() = { F() +[(1, ε) -> 9] }"],
    ],
)
def test_endless_work_is_undecided(lines):
    with pytest.raises(OutOfBudget):
        recognize(automaton(*lines), "a", Budget(steps=10_000))


def test_an_endless_branch_does_not_hide_an_accepting_one():
    machine = automaton("(_, 0, _) -> (_ 0, 0, _)", "(0, ε) -> 1", '(1, "a") -> 9')
    assert recognize(machine, "a", Budget(steps=1000)) == Accepted()


def test_acceptance_needs_an_empty_stack_and_no_pushed_input():
    assert language("(_, 0, _) -> (_ 0, 9, _)") == []
    assert language('(_, 0, _) -> (_, 9, "a" _)') == []
    assert language("(0, ε) -> 9", "(9, ε) -> 1") == [""]


def test_branches_that_meet_are_merged():
    machine = automaton('{ (p, "a") -> q for p in {0, 9} for q in {0, 9} }')
    assert recognize(machine, "a" * 500, Budget(steps=2000)) == Accepted()


def test_a_rejection_gathers_the_branches_that_read_furthest():
    lines = '(0, "a") -> q for q in {1, 2, 9}', '(1, "b") -> 9', '(2, "c") -> 9'
    rejection = recognize(automaton(*lines), "ax", Budget())
    assert rejection == Rejected(1, '"x"', False, frozenset(['"b"', '"c"']), could_end=True)


def test_a_machine_behaves_as_a_set_of_transitions():
    rng = random.Random(1)
    pool = [
        Transition(source, read, target, unread, after=(Call("F", (argument,)),))
        for source, target in ["pq", "qq", "qp"]
        for read in ("", "a", "b")
        for unread in ("", "a")
        for argument in "ab"
    ]
    machine, model = Machine().indexed(), set()
    for _ in range(300):
        transition, earlier, before = rng.choice(pool), machine, set(model)
        machine = (machine.remove if transition in model else machine.add)(family_of(transition))
        model ^= {transition}
        assert machine == Machine.of(group(model))
        assert machine != earlier
        assert {t for family in earlier.families() for t in family.members()} == before
        entering = {t for family in machine.entering("q") for t in family.members()}
        assert entering == {t for t in model if t.target == "q"}

"""Each rule in turn is made wrong at one huge input, which no test would draw."""

from dataclasses import replace

import pytest

from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import Node
from lambda_machine.core.primitives import PRIMITIVES
from lambda_machine.core.sorts import Built
from lambda_machine.core.terms import Const, Name, free_names
from lambda_machine.core.values import TRUE, Map
from semantics.logic.clauses import Compute, Role
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import Properties, prove
from semantics.verify.proof.kernel.termination import callees, closures
from tests.semantics.verify.proof.test_proof import load

HUGE = 98765432109876543210
# Where no run has the huge value at the last variable, so that a gap there would change nothing.
INSTEAD = {("expression", "Else"): "L", ("execute", "execute3"): "total"}


def huge(sort, depth=3):
    """A value of a sort that holds the huge number, after a rank that prefers a plain one."""
    for value in (HUGE, str(HUGE), Map.of({"x": HUGE}), List.of([HUGE])):
        if sort is None or sort.test(value):
            return int(type(value) is List), value
    for shape in sort.shapes[::-1] if depth else ():
        if type(shape) is Built and shape.slots:
            parts = [huge(slot, depth - 1) for slot in shape.slots]
            if all(parts):
                return 1, Node(shape.con, tuple(value for _, value in parts))
    return None


def reached(model, name):
    def used(relation):
        made = [con.function for clause in relation.clauses for con in closures(clause)]
        return callees(relation) + [model.theory.relations[each] for each in made]

    return reach([model.theory.relations[name]], used)


def planted(relation):
    """Yields once for each rule with a variable, while that rule fails at one of its values."""
    for index, clause in enumerate(list(relation.clauses)):
        names = free_names(*clause.head[: relation.inputs], *clause.terms)
        choices = [
            (found, n) for n in names if clause.sorts[n] and (found := huge(clause.sorts[n]))
        ]
        if clause.name and choices:
            (_, value), name = min(choices[::-1], key=lambda choice: choice[0][0])
            name = INSTEAD.get((relation.name, clause.name), name)
            test = Compute(PRIMITIVES["!="], (Name(name), Const(value), Const(TRUE)))
            relation.clauses[index] = replace(clause, body=(*clause.body, test))
            yield clause.name
            relation.clauses[index] = clause


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("arith", 15),
        ("calculator", 24),
        ("desk", 19),
        ("exceptions", 22),
        ("stlc", 6),
        ("while", 53),
    ],
)
def test_no_semantics_with_a_planted_gap_is_proved_equal(name, count):
    model, tried = LoadedLanguage.named(name), 0
    used = {each: reached(model, each) for each in model.language.semantics}
    for relation in sorted(frozenset().union(*used.values()), key=lambda each: each.name):
        users, others = (
            [n for n in used if (relation in used[n]) is side] for side in (True, False)
        )
        for rule in planted(relation) if others and relation.role is not Role.MEANING else ():
            assert not prove(model, [users[0], others[0]], 600)[0].proved, (relation.name, rule)
            tried += 1
    assert tried == count


@pytest.mark.parametrize("judgment", ["contract", "step"])
def test_progress_is_not_proved_of_a_reduction_with_a_gap(judgment):
    model = LoadedLanguage.named("stlc")
    for rule in planted(model.theory.relations[judgment]):
        assert not Properties(model).prove("Progress", 600).proved, rule


@pytest.mark.parametrize(
    ("old", "new", "claim"),
    [
        (
            "G |- n : [[int]]",
            f"G |- n : (if n == {HUGE} then [[int -> int]] else [[int]])",
            "Progress",
        ),
        ("G |- x : G[x]", 'G |- x : (if x == "rare" then [[int]] else G[x])', "Progress"),
        ("G[x := T1] |-", 'G[x := if x == "rare" then [[int]] else T1] |-', "Preservation"),
        ("G |- e2 : T1", f"(G |- e2 : T1 or e2 = {HUGE})", "Preservation"),
        ("G |- e2 : [[int]]", f"(G |- e2 : [[int]] or e1 = {HUGE})", "Progress"),
        ("~> e[x := v]", f"~> (if v == {HUGE} then e else e[x := v])", "Preservation"),
        ("~> n1 + n2", f"~> (if n1 == {HUGE} then [[rare]] else n1 + n2)", "Preservation"),
        ("--> E[e']", f"--> (if e' == {HUGE} then e' else E[e'])", "Preservation"),
    ],
)
def test_soundness_is_not_proved_of_a_rule_that_is_wrong_once(spec, old, new, claim):
    assert not Properties(load(spec("stlc", old, new))).prove(claim, 600).proved

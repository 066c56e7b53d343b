import pytest

import semantics

BOUNDED = """
language Bounded
domains
  Id X
  Env G = Map[Id, Type]
syntax
  Type T S ::= X | "(" T ")" | "top" -> Top | T "->" T -> Arrow
             | "all" X "." T -> All binds X in T
precedence
  right Arrow > All
judgment formed: G |- T ok
  Variable: G |- X ok when has G X
  Top:      G |- Top ok
  Arrow:    G |- [[S -> T]] ok when G |- S ok, G |- T ok
  All:      G |- [[all X. T]] ok when G[X := Top] |- T ok
judgment subtype: G |- S <: T
  Top:      G |- S <: Top
  Variable: G |- X <: X
  Arrow:    G |- [[S1 -> S2]] <: [[T1 -> T2]] when G |- T1 <: S1, G |- S2 <: T2
  All:      G |- [[all X. S]] <: [[all X. T]] when G |- S <: T
judgment wrap: S wraps T
  Wrap: S wraps [[all X. X -> S]] when X = fresh S
"""


@pytest.mark.parametrize("engine", ["kanren", "search", "compiled"])
@pytest.mark.parametrize(
    ("goal", "holds"),
    [
        ("{} |- [[all a. all b. a -> b]] ok", True),
        ("{} |- [[all a. a -> b]] ok", False),
        ("{} |- [[all a. top -> a]] <: [[all b. b -> b]]", True),
        ("{} |- [[all a. a -> a]] <: [[all b. top -> b]]", False),
        ("{} |- [[all a. b]] <: [[all b. b]]", False),
        ("[[c]] wraps [[all other. other -> c]]", True),
        ("[[c]] wraps [[all c. c -> c]]", False),
    ],
)
def test_a_binder_in_the_last_slot_is_checked_up_to_renaming(engine, goal, holds):
    answers = semantics.loads(BOUNDED).query(goal, engine=engine, time=20)
    assert (bool(answers), answers.complete) == (holds, True)

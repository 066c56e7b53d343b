"""Our relations as kanren goals, and kanren goals as premises.

A kanren variable becomes an unknown on the way in, and back. Inside a term, which kanren cannot
look into by itself, it stays an unknown that stands for the variable.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any

import kanren
from cons import cons
from cons.core import ConsPair
from kanren.constraints import ConstrainedState, ConstraintStore
from unification import Var, reify, unify
from unification.core import _reify, _unify, construction_sentinel

from grammars.support.budget import with_usual_recursion
from grammars.terms.lists import CONS, is_partial_list
from grammars.terms.trees import Node, Pairs, Unknown, Value, Watch, is_ground, unknowns, walk
from lambda_machine.core.conversion import from_python, to_python
from lambda_machine.core.sorts import Sort
from semantics.formalisms.python_bridge import imported
from semantics.logic.session import Answer
from semantics.notation.language import CheckedSpec


class _StandIn:
    """The kanren variable that an unknown inside an exported term stands for, as its watcher."""

    def __init__(self, variable: Var) -> None:
        self.variable = variable
        self.ref: Watch | None = None  # no goal waits here


def _stand_in(variable: Var) -> Unknown:
    unknown = Unknown()
    unknown.watchers = _StandIn(variable)
    return unknown


def _variable_of(value: Any) -> Any:
    if type(value) is Unknown and isinstance(value.watchers, _StandIn):
        return value.watchers.variable
    return value


def _outside(value: Value) -> Any:
    """One level of a term's slot as kanren sees it."""
    return to_python(value, _variable_of)


def _inside(value: Any) -> Value:
    return from_python(value, lambda v: _stand_in(v) if isinstance(v, Var) else v)


def _reify_node(node: Node, state: Mapping[Any, Any]) -> Generator[Any, Any, None]:
    if not node.is_ground:
        parts = yield _reify([_outside(arg) for arg in node.args], state)
        yield construction_sentinel
        yield node.con.build(tuple(map(_inside, parts)))
    else:
        yield node


def _unify_nodes(left: Node, right: Node, state: Mapping[Any, Any]) -> Iterator[Any]:
    if (left.is_ground and right.is_ground) or left.con.name != right.con.name:
        yield state if left == right else False
    else:
        yield _unify([*map(_outside, left.args)], [*map(_outside, right.args)], state)


_reify.add((Node, Mapping), _reify_node)
_unify.add((Node, Node, Mapping), _unify_nodes)


class _Exchange:
    """Pairs kanren variables with unknowns, for one goal."""

    def __init__(self, language: CheckedSpec) -> None:
        self.language = language
        self.unknown_of: dict[Var, Unknown] = {}
        self.variable_of: dict[Unknown, Var] = {}

    def inward(self, value: Any) -> Value:
        return imported(self.language, value, self._unknown)

    def _unknown(self, value: Any) -> Value | None:
        value = _variable_of(value)
        if type(value) is ConsPair:
            return CONS.build((self.inward(value.car), self.inward(value.cdr)))
        if not isinstance(value, Var):
            return None
        key = Var(value.token)
        if key not in self.unknown_of:
            self.unknown_of[key] = Unknown()
            self.variable_of[self.unknown_of[key]] = key
        return self.unknown_of[key]

    def outward(self, value: Value) -> Any:
        return to_python(value, self._exported)

    def _exported(self, value: Value) -> Any:
        if type(value := walk(value)) is Unknown:
            if value not in self.variable_of:
                self.variable_of[value] = kanren.var()
                self.unknown_of[self.variable_of[value]] = value
            return self.variable_of[value]
        if type(value) is not Node:
            return value
        if is_partial_list(value):
            return cons(*map(self.outward, value.args))
        if is_ground(value):
            return value
        return Node(value.con, tuple(_inside(self.outward(arg)) for arg in value.args))


class _Sorts(ConstraintStore):  # type: ignore[misc]
    """Holds the variables of an open answer to their sorts, when later goals bind them."""

    op_str = "is"

    def pre_unify_check(self, lvar_map: Any, lvar: Any = None, value: Any = None) -> bool:
        return True

    def post_unify_check(
        self, lvar_map: Any, lvar: Any = None, value: Any = None, old_state: Any = None
    ) -> bool:
        for variable, constraints in self.lvar_constraints.items():
            for language, sort in constraints:
                try:
                    if sort.test(_Exchange(language).inward(reify(variable, lvar_map))) is False:
                        return False
                except ValueError:
                    return False
        return True


class _Key:
    """A language in a constraint, which kanren wants to hash."""

    def __init__(self, language: CheckedSpec, sort: Sort) -> None:
        self.pair = language, sort

    def __iter__(self) -> Iterator[Any]:
        return iter(self.pair)

    def __repr__(self) -> str:
        return repr(self.pair[1])


def as_goal(
    language: CheckedSpec,
    args: Sequence[Any],
    solve: Callable[[list[Value], list[Unknown]], Iterator[Answer]],
) -> Callable[[Any], Iterator[Any]]:
    """`solve` is given the arguments and their unknowns, and finds values for the unknowns."""

    def goal(state: Any) -> Iterator[Any]:
        exchange = _Exchange(language)
        values = [exchange.inward(arg) for arg in reify(list(args), state)]
        asked = list(exchange.unknown_of.items())
        for answer in solve(values, [unknown for _, unknown in asked]):
            after = unify(
                [v for v, _ in asked], [exchange.outward(value) for value in answer], state
            )
            if after is False:
                continue
            sorted_unknowns = [(u, u.sort) for u in unknowns(*answer) if u.sort is not None]
            if sorted_unknowns:
                after = (
                    after.copy() if isinstance(after, ConstrainedState) else ConstrainedState(after)
                )
                store = after.constraints.setdefault(_Sorts, _Sorts())
                for unknown, sort in sorted_unknowns:
                    store.add(exchange.variable_of[unknown], _Key(language, sort))
            yield after

    return goal


def ways_of_goal(
    language: CheckedSpec, constructor: Callable[..., Any], args: Sequence[Value]
) -> Iterator[Pairs]:
    exchange = _Exchange(language)
    name = getattr(constructor, "__name__", "a goal")
    goal = with_usual_recursion(constructor, name)(*[exchange.outward(arg) for arg in args])
    advance = with_usual_recursion(next, name)
    asked = list(exchange.unknown_of.items())

    def ways() -> Iterator[Pairs]:
        states = iter(with_usual_recursion(goal, name)({}))
        while (state := advance(states, None)) is not None:
            own = _Exchange(language)
            yield [(unknown, own.inward(reify(variable, state))) for variable, unknown in asked]

    return ways()

"""The steps that a clause is compiled to, and how a pattern becomes some.

A variable is named after where its value comes from. So when two clauses do the same thing, their
steps are equal, and the code does it once.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import TypeAlias

from grammars.support.frozen import frozen
from grammars.terms.lists import NIL, List
from grammars.terms.names import strings_in
from grammars.terms.trees import Node, subvalues
from lambda_machine.core.binder_patterns import declared_in, needs_renaming
from lambda_machine.core.primitives import (
    SortTest,
)
from lambda_machine.core.terms import (
    Build,
    Const,
    Name,
    Operation,
    Term,
    free_names,
    is_prim,
    plain,
    prim,
    subterms,
)
from lambda_machine.core.values import Spelt
from semantics.logic.clauses import Clause, Equal, Goal
from semantics.logic.compiled.modes import Unmoded, rule_of

# A constant list of up to so many items is matched item by item, which tells its rule from those
# with other first items. A longer one is compared whole, as it would nest the code too deep.
_LONGEST_OPENED = 3
_LARGEST_OPENED = 4  # likewise, the parts of a constant node


@frozen
class Test:
    """A step that matches a variable against a pattern.

    The pattern is one level deep: a sort, a constant, a known name, or a node of new names.
    """

    subject: str
    pattern: Term
    key: Hashable


@frozen
class Evaluate:
    """A step that names a term's value, or fails. With `is_list`, it names each item in turn."""

    name: str
    term: Term
    is_list: bool = False


@frozen
class Done:
    """The last step, which gives the outputs."""

    result: Term
    rule: str = ""  # the clause, for a message


@frozen(eq=False)
class Premise(Operation):
    """A call of a `listing`, whose answers have `width` outputs each.

    If it `may_repeat`, the same call may be made many times, or be inside itself.
    """

    listing: str
    width: int
    may_repeat: bool


Step: TypeAlias = Test | Evaluate | Done


class Names:
    """The variables that the clauses of one mode share."""

    def __init__(self) -> None:
        self._names: dict[Hashable, str] = {}

    def of(self, origin: Hashable, hint: str) -> str:
        return self._names.setdefault(origin, f"{plain(hint)}#{len(self._names)}")


def key_of(term: Term) -> Hashable:
    if isinstance(term, Name):
        return term.name
    if isinstance(term, Const):
        return Spelt(term.value)
    operator = getattr(term, "operator", None)
    if isinstance(operator, SortTest):
        operator = operator.name, operator.sort
    return operator, *map(key_of, term.children)


def hint_of(pattern: Term) -> str:
    return pattern.name if isinstance(pattern, Name) else "part"


class StepWriter:
    """The steps of one clause so far, and the variables that they have given values."""

    def __init__(self, clause: Clause, inputs: int, names: Names) -> None:
        self.clause, self.names = clause, names
        self.pending = list(clause.body)  # the goals that have no steps yet
        self.sorts = dict(clause.sorts)
        self.values: dict[str, Term] = {}  # the clause's variables, as the shared ones
        self.declared = declared_in(*clause.terms)
        # A query's own unknowns, which a binder may not just read.
        taken = free_names(*clause.head[:inputs])
        asked = [term for term in clause.head if taken.keys().isdisjoint(free_names(term))]
        self.asked = {term.name for term in asked if isinstance(term, Name)} & self.declared
        self.steps: list[Step] = []
        self.wholes: dict[Hashable, str] = {}  # what was taken apart need not be built again

    def _complaint(self, what: str, goal: Goal | None) -> str:
        return f"{rule_of(self.clause, goal)} {what}"

    def _is_known(self, *terms: Term) -> bool:
        return free_names(*terms).keys() <= self.values.keys()

    def _value(self, term: Term) -> Term:
        if isinstance(term, Name):
            return self.values[term.name]
        value = term.with_children([self._value(child) for child in term.children])
        return Name(self.wholes[key]) if (key := key_of(value)) in self.wholes else value

    def _named(self, term: Term, hint: str = "t") -> str:
        if isinstance(term, Name):
            return term.name
        step = Evaluate(self.names.of(key_of(term), hint), term)
        if all(not isinstance(s, Evaluate) or s.name != step.name for s in self.steps):
            self.steps.append(step)
        return step.name

    def _unused(self) -> str:
        self.sorts[name := f"unit#u{len(self.sorts)}"] = None
        return name

    def _test(self, subject: str, pattern: Term, key: Hashable) -> None:
        if all(not isinstance(s, Test) or (s.subject, s.key) != (subject, key) for s in self.steps):
            self.steps.append(Test(subject, pattern, key))

    def _match(self, pattern: Term, subject: str) -> None:
        """Add the tests that match a variable against a pattern, one level at a time."""
        if isinstance(pattern, Name) and pattern.name not in self.values:
            self.values[pattern.name] = Name(subject)
            if (sort := self.sorts[pattern.name]) is not None:
                self._test(subject, Name("_", sort), sort)
        elif isinstance(pattern, Const):
            if type(constant := pattern.value) is Node and not constant.args:
                self._test(subject, Build(constant.con, ()), constant.con)
            elif type(constant) is Node and _is_small_and_nameless(constant):
                self._match(Build(constant.con, tuple(map(Const, constant.args))), subject)
            elif type(constant) is List and 0 < constant.size <= _LONGEST_OPENED:
                self._match(prim("list", *map(Const, constant)), subject)
            else:
                self._test(subject, pattern, key_of(pattern))
        elif isinstance(pattern, Name) or (self._is_known(pattern) and _has_binder(pattern)):
            if (other := self._named(self._value(pattern))) != subject:
                self._test(subject, Name(other), other)
        elif is_prim(pattern, "list"):
            items = pattern.children
            self._match(
                prim("::", items[0], prim("list", *items[1:])) if items else Const(NIL), subject
            )
        else:
            if needs_renaming(pattern, {*self.values, *self.asked}, self.declared):
                raise Unmoded(self._complaint("matches a binder whose name is known", None))
            key, is_literal = getattr(pattern, "operator", None), self._is_literal(pattern)
            parts = [
                self.names.of((subject, key, i), hint_of(p)) for i, p in enumerate(pattern.children)
            ]
            self._test(subject, pattern.with_children([Name(part) for part in parts]), key)
            for child, part in zip(pattern.children, parts, strict=True):
                self._match(child, part)
            if is_literal:
                self.wholes[key_of(self._value(pattern))] = subject

    def _is_literal(self, pattern: Term) -> bool:
        """Whether what matches it is spelt as the pattern then is, bound names included."""
        leaves = [term for term in subterms(pattern) if not term.children]
        names = [leaf.name for leaf in leaves if isinstance(leaf, Name)]
        constants = [leaf.value for leaf in leaves if isinstance(leaf, Const)]
        is_linear = len(set(names)) == len(names) and self.values.keys().isdisjoint(names)
        return is_linear and not strings_in(*constants)

    def _each(self, pattern: Term, items: Term, origin: Hashable) -> bool:
        """Add the steps that match each item of a list. Two goals of a clause never share one."""
        name = self.names.of((origin, len(self._loops)), "way")
        self.steps.append(Evaluate(name, items, is_list=True))
        self._match(pattern, name)
        return True

    @property
    def _loops(self) -> list[Evaluate]:
        return [step for step in self.steps if isinstance(step, Evaluate) and step.is_list]

    def _bind(self, pattern: Term, term: Term, goal: Goal) -> bool:
        if isinstance(term, Premise):
            return self._each(pattern, term, (term.listing, *map(key_of, term.args)))
        self._match(pattern, self._named(replace(term, span=goal.span), hint_of(pattern)))
        return True

    def _equal(self, goal: Equal) -> bool:
        pattern, term = sorted(goal.args, key=self._is_known)
        return self._is_known(term) and self._bind(pattern, self._value(term), goal)


def _is_small_and_nameless(node: Node) -> bool:
    parts = subvalues(node, limit=_LARGEST_OPENED + 1)
    return len(parts) <= _LARGEST_OPENED and all(type(part) is not str for part in parts)


def _has_binder(pattern: Term) -> bool:
    return isinstance(pattern, Build) and pattern.operator.binds

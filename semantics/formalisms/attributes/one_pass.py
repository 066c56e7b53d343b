"""Evaluates attributes while the text is parsed, with no walk over a tree.

Each reduction of the parser posts the equations of its production, over new unknowns for the
phrase's attributes. What is inherited, or lies further right, is an unknown until then. So
are the cells of circular attributes, whose rounds run once the whole text is read.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from grammars.parsing.grammar import Production
from grammars.parsing.lexer import END, Token
from grammars.parsing.parser import Builder
from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.lists import NIL
from grammars.terms.trees import Node, Unknown, Value
from lambda_machine.core.terms import Name, Term, prim
from semantics.formalisms.attributes import clauses, solving
from semantics.formalisms.attributes.data import Case, Child
from semantics.formalisms.attributes.iteration import Plan, Unchanged
from semantics.formalisms.lowering import Lowering
from semantics.logic.clauses import Relation
from semantics.logic.search import dispatch
from semantics.logic.search.machine import Args, GoalHandler, Goals, Machine
from semantics.notation.language import Holds, Not, Rule, Test, Unify, attributes_relation


@frozen
class Occurrence:
    """A phrase at one sort, with the unknowns that stand for its attributes."""

    case: Case
    value: Value
    attributes: tuple[Unknown, ...]
    goal: tuple[GoalHandler, Args]


@dataclass(eq=False)
class _Phrase:
    """A parsed value, with the unknowns for its attributes at each sort that it stands at."""

    value: Value
    children: Sequence[_Phrase] = ()
    occurrences: dict[str, tuple[Unknown, ...]] = field(default_factory=dict)


def root_goal(rule: Rule) -> Holds | None:
    """The goal by which a semantics asks for the attributes of the whole program."""
    program = rule.conclusion[0]
    assert isinstance(program, Name) and program.sort is not None
    for goal in rule.premises:
        if isinstance(goal, Holds) and goal.operator == attributes_relation(program.sort.name):
            if isinstance(subject := goal.args[0], Name) and subject.name == program.name:
                return goal
    return None


def _waiting(condition: Term) -> Term:
    """A cell is known before the operands of its equation are. Were it unified with the result,
    the equation would run backwards, and `++` would split a set in every way. `not` waits.
    """
    if not isinstance(condition, Unchanged):
        return condition
    differs = Test(None, (prim("!=", *condition.args),), span=condition.span)
    return Not(None, (differs,), span=condition.span)


class OnePass:
    """The plan for one semantics of one language."""

    def __init__(self, lowering: Lowering, plan: Plan, rule: Rule, root: Holds) -> None:
        self.lowering, self.attributed = lowering, plan.last
        self.grammar = lowering.language.signature.grammar
        self.sort = next(s for s in self.attributed if attributes_relation(s) == root.operator)
        self.cases = {name: clauses.in_order(owner) for name, owner in self.attributed.items()}
        premises = tuple(goal for goal in rule.premises if goal is not root)
        whole, names = Child(Name("whole#0"), self.sort), plan.cut[self.sort].attributes
        values = dict(zip(names, root.args[1:], strict=True))
        if solution := solving.goals(plan, whole):
            own = [whole.variable, *map(whole.attribute, names)]
            same = [Unify(None, pair) for pair in zip(own, root.args, strict=True)]
            place = rule.premises.index(root)
            premises = (*premises[:place], *same, *solution, *premises[place:])
        attributes = [values.get(a, whole.attribute(a)) for a in plan.last[self.sort].attributes]
        conclusion = (*attributes, *rule.conclusion)
        self.remainder = lowering.relation_of(
            Rule(rule.name, conclusion, premises, rule.span), len(conclusion) - 1
        )
        self._local: dict[int, Relation] = {}
        self._eager: dict[tuple[str, object], bool] = {}

    def local(self, case: Case) -> GoalHandler:
        if id(case) not in self._local:
            own = replace(case, conditions=tuple(map(_waiting, case.conditions)))
            self._local[id(case)] = clauses.local_relation(self.lowering, self.attributed, own)
        return dispatch.entry(self._local[id(case)])

    def is_eager(self, sort: str, value: Value) -> bool:
        """Whether a phrase is sure to be an occurrence of its sort, wherever it ends up.

        If not, as when brackets may carry it to another sort, its parent makes the occurrence.
        """
        key = (
            sort,
            value.con if type(value) is Node else value if self.grammar.tokens else type(value),
        )
        if key not in self._eager:
            grammar = self.grammar
            holders = [s for s in grammar.reachable(self.sort) if sort in grammar.reachable(s)]
            self._eager[key] = (
                all(holder in self.attributed for holder in holders)
                and all(
                    self._leads_to(holder, sort, value)
                    for holder in holders
                    if sort in grammar.included(holder)
                )
                and not any(self._hides(holder, sort) for holder in holders)
            )
        return self._eager[key]

    def _leads_to(self, outer: str, sort: str, value: Value) -> bool:
        while outer != sort:
            case = clauses.case_for(value, self.cases[outer])
            if case is None or not case.is_injection or not case.children:
                return False
            outer = case.children[0].sort
        return True

    def _hides(self, holder: str, sort: str) -> bool:
        """Whether one of its cases stops at a sort that has no attributes, above this one."""
        return any(
            case.is_injection
            and not case.children
            and sort in self.grammar.reachable(str(clauses.covered_by(case)))
            for case in self.cases[holder]
        )


class _Occurrences(Builder):
    """The parser's builder for one pass: it queues an occurrence at each reduction."""

    def __init__(self, plan: OnePass) -> None:
        super().__init__(plan.lowering.language.signature.constructors)
        self.plan = plan
        self.events: deque[Occurrence | Token] = deque()
        self.is_quiet = False

    def quiet(self) -> Builder:
        other = _Occurrences(self.plan)
        other.is_quiet = True
        return other

    def same(self, left: object, right: object) -> bool:
        return super().same(_phrase(left).value, _phrase(right).value)

    def describe(self, value: object) -> str:
        return super().describe(_phrase(value).value)

    def node(self, production: Production, children: list[object]) -> _Phrase:
        parts = [_phrase(child) for child in children]
        value = cast("Value", super().node(production, [p.value for p in parts]))
        return self.passed(production, _Phrase(value, parts))

    def passed(self, production: Production, child: object) -> _Phrase:
        phrase = _phrase(child)
        if not self.is_quiet and self.plan.is_eager(production.sort, phrase.value):
            self.occurrence(phrase, production.sort)
        return phrase

    def items(self, items: list[object]) -> _Phrase:
        values, rest = NIL, _Phrase(NIL)
        for item in map(_phrase, reversed(items)):
            values = values.cons(item.value)
            rest = _Phrase(values, (item, rest))
        return rest

    def occurrence(self, phrase: _Phrase, sort: str) -> tuple[Unknown, ...]:
        if sort not in phrase.occurrences:
            case = clauses.case_for(phrase.value, self.plan.cases[sort])
            assert case is not None, "every production has a case"
            below: list[Unknown] = []
            for child in case.children:
                part = (
                    phrase if case.is_injection else phrase.children[clauses.position(case, child)]
                )
                below += self.occurrence(part, child.sort)
            own = tuple([Unknown() for _ in self.plan.attributed[sort].attributes])
            goal = self.plan.local(case), (phrase.value, *own, *below)
            self.events.append(Occurrence(case, phrase.value, own, goal))
            phrase.occurrences[sort] = own
        return phrase.occurrences[sort]


def _phrase(value: object) -> _Phrase:
    """What the parser hands on, which is a phrase already or else the value of a token."""
    return value if type(value) is _Phrase else _Phrase(cast("Value", value))


class Feed:
    """A text that is parsed as a search asks for its events."""

    def __init__(
        self,
        plan: OnePass,
        text: Span,
        givens: Sequence[Value],
        observe: Callable[[Occurrence | Token | None], None] | None = None,
    ) -> None:
        self.plan, self.text, self.givens, self.observe = plan, text, givens, observe
        self.seconds_parsing = 0.0

    def start(self, m: Machine) -> tuple[GoalHandler, Args, Args]:
        self._builder, self._result = _Occurrences(self.plan), Unknown()
        parser = self.plan.lowering.language.signature.vocabulary.parser
        self._parse = parser.stepwise(self.text, self.plan.sort, self._builder)
        self._steps = self._parse.steps()
        return _Cursor(self), (), (self._result,)

    def finish(self, rest: Goals) -> Goals:
        """The rest of the semantics, once the whole text is read."""
        root = _phrase(self._parse.value)
        values = (*root.occurrences[self.plan.sort], root.value, *self.givens, self._result)
        return dispatch.entry(self.plan.remainder), values, rest

    def next_event(self) -> Occurrence | Token | None:
        events, started = self._builder.events, time.perf_counter()
        while not events and (token := next(self._steps, None)) is not None:
            if token.kind == END:
                self._parse.value = _phrase(self._parse.value)
                self._builder.occurrence(self._parse.value, self.plan.sort)
            elif self.observe is not None:
                events.append(token)
        self.seconds_parsing += time.perf_counter() - started
        return events.popleft() if events else None


class _Cursor(GoalHandler):
    """The goal that reads on from one place. It keeps its event, which all branches must share."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.event: Occurrence | Token | None = None
        self.following: _Cursor | None = None  # None until the event is read

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        feed = self.feed
        if self.following is None:
            self.event, self.following = feed.next_event(), _Cursor(feed)
        event = self.event
        if feed.observe is not None:
            feed.observe(event)
        if isinstance(event, Occurrence):
            return *event.goal, (self.following, (), rest)
        return feed.finish(rest) if event is None else (self.following, (), rest)

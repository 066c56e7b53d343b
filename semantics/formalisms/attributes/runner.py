"""Runs and traces a semantics that asks for the attributes of the whole program."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from grammars.parsing.lexer import Token
from grammars.support.budget import OutOfBudget
from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.trees import Unknown, Value, Writer, brief, walk
from lambda_machine.core.terms import plain
from semantics.formalisms.attributes.iteration import Plan
from semantics.formalisms.attributes.on_demand import Decorated, Decorator
from semantics.formalisms.attributes.one_pass import Feed, Occurrence, OnePass
from semantics.formalisms.interface import Runner
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.traces import Event, Events, TraceRequest
from semantics.logic.search.engine import Search
from semantics.logic.session import Session
from semantics.notation.language import Holds, Rule

# Characters in an event. A phrase only says where it happened; the value is what one reads.
_PHRASE_WIDTH, _VALUE_WIDTH = 40, 200


@frozen
class AttributeRunner(Runner):
    """The runner of a semantics whose `rule` asks for the program's attributes, in `root`."""

    has_tree = True

    lowering: Lowering
    plan: Plan
    rule: Rule
    root: Holds

    @cached_property
    def _one_pass(self) -> OnePass:
        return OnePass(self.lowering, self.plan, self.rule, self.root)

    def reading(self, text: Span, givens: Sequence[Value]) -> Feed:
        return Feed(self._one_pass, text, givens)

    def trace(self, request: TraceRequest, session: Session) -> Events | Decorated:
        inputs = request.inputs()
        if request.wants_tree:
            return self._decorated(inputs, session)
        observer = _Observer(self.plan, request.text, request.limit)
        feed, results = Feed(self._one_pass, request.text, inputs[1:], observer.observe), []
        try:
            with session.active():
                run = Search(session, feed.start)
                while (answer := run.next()) is not None:
                    observer.look()
                    results.append(answer[0])
        except OutOfBudget as stop:
            return Events(observer.events, results, str(stop))
        return Events(observer.events, results)

    def _decorated(self, inputs: Sequence[Value], session: Session) -> Decorated:
        """The program's tree with all its attributes. Raises `Failure` if one has no value."""
        rule, root, sort = self.rule, self.root, self._one_pass.sort
        names = self.plan.cut[sort].inherited
        conclusion = (*rule.conclusion[:-1], *root.args[1 : 1 + len(names)])
        supplier = Rule(
            rule.name, conclusion, rule.premises[: rule.premises.index(root)], rule.span
        )
        with session.active():
            answers = session.solve(
                self.lowering.relation_of(supplier, len(inputs)), inputs, 1
            ).answers
            supplied = zip(names, answers[0] if answers else (), strict=False)
            inherited = {name: value for name, value in supplied if type(value) is not Unknown}
            return Decorator(self.lowering, self.plan, session).decorate(sort, inputs[0], inherited)


class _Observer(Writer):
    """Looks, between the goals of a one-pass run, at what has become known."""

    def __init__(self, plan: Plan, text: Span, limit: int) -> None:
        super().__init__()
        self.plan, self.source, self.limit = plan, text.source, limit
        self.events: list[Event] = []
        self.unseen: list[tuple[str, str, Unknown]] = []
        self.shown: list[Unknown] = []
        self.bound: set[int] = set()

    def name(self, unknown: Unknown) -> str:
        if not any(walk(old) is unknown for old in self.shown):
            self.shown.append(unknown)
        return f"_{1 + next(i for i, old in enumerate(self.shown) if walk(old) is unknown)}"

    def observe(self, event: Occurrence | Token | None) -> None:
        if len(self.events) > self.limit:
            raise OutOfBudget(f"stopped after {self.limit:,} events")
        self.look()
        if isinstance(event, Occurrence):
            subject, phrase = event.case.subject, brief(event.value, _PHRASE_WIDTH)
            names = self.plan.last[subject.sort].attributes
            for name, unknown in zip(names, event.attributes, strict=True):
                if name in self.plan.cut[subject.sort].attributes:
                    self.unseen.append((f"{plain(subject.variable.name)}.{name}", phrase, unknown))
        elif event is not None:
            self.events.append(Event("read", self.source.text[event.start : event.end]))

    def look(self) -> None:
        for index, unknown in enumerate(self.shown):
            if index not in self.bound and type(walk(unknown)) is not Unknown:
                self.bound.add(index)
                self.events.append(
                    Event("bind", f"_{index + 1}", brief(unknown, _VALUE_WIDTH, self))
                )
        known = [entry for entry in self.unseen if type(walk(entry[2])) is not Unknown]
        self.unseen = [entry for entry in self.unseen if type(walk(entry[2])) is Unknown]
        self.events += [
            Event("emit", name, brief(u, _VALUE_WIDTH, self), phrase) for name, phrase, u in known
        ]

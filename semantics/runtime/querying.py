"""Goals with unknowns, in any direction and under any variant."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from grammars.support.budget import OutOfBudget
from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, Source, invalid
from grammars.terms.trees import Unknown, Value, subvalues
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import Token, Tokens, outermost, span_of, tokenize
from semantics.logic.clauses import Relation
from semantics.logic.numerals import has_unwritable
from semantics.logic.renaming import Distinct
from semantics.logic.session import Session
from semantics.notation.elaborate import driver, rule_passes
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.language import Rule
from semantics.runtime import engines
from semantics.runtime.explain import why_not
from semantics.runtime.explain.reasons import Explanation
from semantics.runtime.model import LoadedLanguage

if TYPE_CHECKING:
    from semantics.logic.search.sketches import Race

Bindings = dict[str, Value]
_TURN = 2000  # steps that one variant's search may take before the next has its turn
# A search goes on a little after its last wanted answer, since a smaller one often follows. These
# keep the spare answers and the extra steps in proportion to what was asked for, and bounded.
_SPARE_FACTOR, _MOST_SPARE = 4, 40
_EXTRA_DIVISOR, _MOST_EXTRA = 4, 20 * _TURN
_LARGEST_RANKED = 1000  # parts: larger answers count as equally large, which saves counting them


@frozen
class Found:
    """The answers to a query. Unless it is `complete` and has some, `message` says why not."""

    answers: tuple[Bindings, ...]
    complete: bool
    message: str = ""
    explanation: Explanation | None = None


@frozen
class Attempt:
    """Some goals as one variant reads them."""

    model: LoadedLanguage
    relation: Relation
    names: tuple[str, ...]
    chosen: Mapping[str, Value]  # the unknown of `in variant ?k`, with this variant's name


class Query:
    """Goals as each variant reads them, ready to be solved.

    `answers` yields None now and then, so that a caller can stop an endless search.
    """

    def __init__(self, model: LoadedLanguage, source: Source) -> None:
        tokens = tokenize(source.whole)
        if not tokens:
            raise invalid(source.whole, "the query is empty", "write a goal, such as `?n = 1 + 2`")
        self._parts = [_attempts(model, *part) for part in _segments(tokens)]
        used = {name for part in self._parts for a in part for name in (*a.names, *a.chosen)}
        order = sorted(used, key=lambda name: (source.text.find(name), name))
        self.names = [name[1:] for name in order]
        self.obstacle: str | None = None
        self.has_invented = self._has_made_up_names = False
        self._asked: dict[str, Value] = {}  # the unknowns, which have the sorts of their places
        self._is_one_search = len(self._parts) == len(self._parts[0]) == 1
        self._race: Race | None = None

    @property
    def came_by_size(self) -> bool:
        """Whether the last answer was found by trying terms, smallest first."""
        return self._race is not None and self._race.was_tried

    def is_listed(self, answer: Bindings) -> bool:
        """Whether a complete search lists it. One that was tried may be an instance of another."""
        names = self._parts[0][0].names
        row = [answer[name[1:]] for name in names]
        return self._race is None or self._race.narrowing.distinct.has(row)

    def is_program(self, answer: Bindings) -> bool:
        """Whether its terms can be written, as far as they were invented."""
        asked = [self._asked.get(f"?{name}", value) for name, value in answer.items()]
        return not (self.has_invented and has_unwritable(list(answer.values()), asked))

    def answers(self, session: Session) -> Iterator[Bindings | None]:
        distinct = Distinct(lambda: not self._has_made_up_names and session.sees_names)
        for bindings in self._solve(session, 0, {}):
            values = bindings and [bindings[f"?{name}"] for name in self.names]
            if bindings is None:
                yield None
            elif self._is_one_search or distinct.add(values or ()):
                yield dict(zip(self.names, values or (), strict=True))

    def _solve(self, session: Session, index: int, known: Bindings) -> Iterator[Bindings | None]:
        if index == len(self._parts):
            yield known
            return
        turns = deque(self._continue(session, index, a, known) for a in self._parts[index])
        while turns:
            for bindings in turns[0]:
                yield bindings
                if bindings is None:
                    turns.rotate(-1)
                    break
            else:
                turns.popleft()

    def _continue(
        self, session: Session, index: int, attempt: Attempt, known: Bindings
    ) -> Iterator[Bindings | None]:
        if any(known.get(name, value) != value for name, value in attempt.chosen.items()):
            return
        values = {
            n: attempt.model.carried(v) if n in attempt.names else v for n, v in known.items()
        }
        sorts = {n: sort for c in attempt.relation.clauses for n, sort in c.sorts.items()}
        values = {n: Unknown(sorts.get(n)) for n in attempt.names} | values | dict(attempt.chosen)
        args = [values[name] for name in attempt.names]
        self._asked |= {n: v for n, v in values.items() if type(v) is Unknown}
        printer = attempt.model.language.signature.printer
        session.printers.add(printer)
        if self._is_one_search and not attempt.chosen:
            self._race = engines.racing(session, attempt.relation, args)
        found = self._race or engines.stream(
            session, attempt.relation, args, list(values.values()), backwards=True
        )
        while not found.done:
            answer = found.next(_TURN)
            self.has_invented |= found.has_invented
            self._has_made_up_names |= found.has_made_up_names
            if answer is not None:
                bindings = dict(zip(values, answer, strict=True))
                for name in attempt.names:
                    bindings[name] = printer.placed(bindings[name], str(sorts.get(name)))
                yield from self._solve(session, index + 1, bindings)
            elif not found.done:
                yield None
        self.obstacle = self.obstacle or found.obstacle

    def explain(self, session: Session, seconds_spent: float) -> Explanation | None:
        if not self._is_one_search:
            return None
        attempt = self._parts[0][0]
        args = [attempt.chosen.get(name, Unknown()) for name in attempt.names]
        return why_not.explain(session, attempt.relation, args, seconds_spent)


def query(model: LoadedLanguage, source: Source, limit: int | None, session: Session) -> Found:
    """Up to `limit` answers, smallest first if the search had to invent terms.

    An invented term that is no program is given only if the search ends, or finds none that is.
    """
    answers: list[Bindings] = []
    unwritable: list[Bindings] = []
    message, until, started, asked = "", None, time.perf_counter(), None
    enough = min(_SPARE_FACTOR * (limit or 0), (limit or 0) + _MOST_SPARE)
    try:
        with session.active():
            asked = Query(model, source)
            for answer in asked.answers(session):
                if answer is not None and asked.is_program(answer):
                    answers.append(answer)
                    if limit and len(answers) <= limit:
                        until = None
                elif answer is not None:
                    unwritable.append(answer)
                if until is None and limit and len(answers) + len(unwritable) >= limit:
                    # A little longer: the search may be about to end, or to find a smaller one.
                    until = session.steps + min(
                        _TURN + session.steps // _EXTRA_DIVISOR, _MOST_EXTRA
                    )
                    if (engines.is_reference(session) or asked.came_by_size) and not unwritable:
                        until = -1
                if until is not None and (session.steps > until or len(answers) > enough):
                    message = "there may be more answers"
                    break
    except OutOfBudget as stop:
        message = f"{stop}; there may be more answers" if answers or unwritable else str(stop)
    if asked is None:
        return Found((), False, message)
    message = (
        message or (asked.obstacle and f"the search is incomplete, because {asked.obstacle}") or ""
    )
    if not message:
        answers, unwritable = ([*filter(asked.is_listed, a)] for a in (answers, unwritable))
    if asked.has_invented:
        answers.sort(key=_size)
    if not (answers and message):
        answers += sorted(unwritable, key=_size)
    if not answers and not message:
        why = asked.explain(session, time.perf_counter() - started)
        return Found((), True, why.message if why else "no rule applies", why)
    if limit and len(answers) > limit:
        return Found(tuple(answers[:limit]), False, "there are more answers")
    return Found(tuple(answers), not message, message)


def _size(answer: Bindings) -> int:
    return len(subvalues(*answer.values(), limit=_LARGEST_RANKED))


def _segments(tokens: Tokens) -> Iterator[tuple[Token | None, Tokens]]:
    """`in variant k: goals` reaches to the next `in variant`, or to the end."""
    starts = [
        index
        for index in outermost(tokens[:-1])
        if tokens[index].is_("in")
        and tokens[index + 1].is_("variant")
        and (index == 0 or tokens[index - 1].is_(","))
    ]
    if not starts or starts[0] > 0:
        yield None, tokens[: starts[0] - 1] if starts else tokens
    for start, end in zip(starts, [*(s - 1 for s in starts[1:]), len(tokens)], strict=False):
        part = tokens[start:end]
        if len(part) < 5 or not part[3].is_(":"):
            raise invalid(
                span_of(part), "this `in variant` is malformed", "write `in variant ?k: goals`"
            )
        yield part[2], part[4:]


def _attempts(model: LoadedLanguage, variant: Token | None, goals: Tokens) -> list[Attempt]:
    if variant is None:
        return [read_goals(model, goals, {})]
    if variant.kind != "unknown":
        return [
            read_goals(model.variant(model.family.named(variant.text, variant.span)), goals, {})
        ]
    attempts, errors = [], []
    for name in model.family.variants:
        other = model.variant(name)
        try:
            attempts.append(read_goals(other, goals, {variant.text: name}))
        except InvalidInput as error:  # a variant that cannot read the goals has no answer to them
            errors.append(error)
    if not attempts:
        raise errors[0]
    return attempts


def read_goals(model: LoadedLanguage, tokens: Tokens, chosen: Mapping[str, Value]) -> Attempt:
    reader = GoalElaborator(model.environment, None, is_query=True)
    reader.bound = {name: Name(name) for name in chosen}
    goals = reader.goals(tokens)
    names = [name for name in rule_passes.visible(*goals) if name.startswith("?")]
    names += [name for name in chosen if name not in names]
    unknowns = [Name(name, None if name in chosen else reader.variables[name]) for name in names]
    rule: Rule = driver.finish(reader, "query", unknowns, goals, span_of(tokens))
    return Attempt(model, model.theory.relation_of(rule), tuple(names), chosen)

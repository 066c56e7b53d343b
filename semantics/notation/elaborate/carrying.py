"""Fills in the parts that configurations leave unnamed, as in implicitly modular SOS.

In a pattern such a part is a new variable. In a value it is that of the *current* configuration
of its sort, or with none its default. The pass goes through a rule in the order of evaluation:
inputs, premises as they are written, outputs. What it adds has no span.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from grammars.support.frozen import frozen
from grammars.support.source import Span, invalid, listing
from grammars.terms.configurations import Configuration, configuration_of
from grammars.terms.trees import Kind
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Lambda,
    Let,
    Name,
    Term,
    free_names,
    is_prim,
    is_structure,
    subterms,
)
from lambda_machine.syntax.parser import tuple_term
from semantics.notation.elaborate.configurations import Unnamed, variables
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.language import All, Collect, Each, Either, Holds, Not, Steps, Test, Unify

Default: TypeAlias = Callable[[Configuration, int], Term | None]


@frozen
class _Current:
    """The current configuration of one sort, or with no `term`, why there is no telling.

    One that `is_direct` was an input or an output. Any other was only found inside something.
    """

    term: Term | None
    is_direct: bool = True
    doubt: str = ""


_Currents: TypeAlias = dict[Configuration, _Current]
_SEVERAL = "this rule matches several"
_ONE_SIDED = "only one side of an `or` gives one"


def has_unnamed(*terms: Term) -> bool:
    return any(isinstance(term, Unnamed) for term in subterms(*terms))


def filled(
    reader: GoalElaborator, terms: Sequence[Term], goals: Sequence[Term], default: Default
) -> tuple[Sequence[Term], Sequence[Term]]:
    """A rule's terms and goals with every part of every configuration in place."""
    if not (reader.signature.parts and has_unnamed(*terms, *goals)):
        return terms, goals
    walk = _Walk(reader, default)
    given = [term for term in terms if term in reader.inputs]
    walk.known |= free_names(*(given or [t for t in terms[:-1] if not reader.is_query])).keys()
    inputs = dict(zip(given, walk.outputs(given), strict=True))
    goals = [walk.goal(goal) for goal in goals]
    return [inputs.get(term) or walk.value(term) for term in terms], goals


def _configuration(term: Term) -> Configuration | None:
    if isinstance(term, Build) and isinstance(term.operator, Configuration):
        return term.operator
    return None


class _Walk:
    """The way through one rule. Only a rule or an equation has current configurations."""

    def __init__(self, reader: GoalElaborator, default: Default) -> None:
        self.reader, self.default = reader, default
        self.carries = bool(reader.inputs)
        self.current: _Currents = {}
        self.known: set[str] = set()  # the variables that have been met

    def goal(self, goal: Term) -> Term:
        done: Term
        match goal:
            case All():
                done = goal.with_children([self.goal(inner) for inner in goal.args])
            case Either():
                done = self._either(goal)
            case Each():
                done = self._each(goal)
            case Holds() | Steps():
                name = goal.operator[0] if isinstance(goal, Steps) else goal.operator
                form = self.reader.environment.forms.get(name)
                count = form.inputs if form else len(goal.args)
                inputs = [self.value(arg) for arg in goal.args[:count]]
                done = goal.with_children([*inputs, *self.outputs(goal.args[count:])])
            case Unify():
                done = self._unify(goal)
            case Test(args=(member,)) if is_prim(member, "has") and self._is_open(
                member.children[1]
            ):
                whole, item = member.children  # `p in set`
                parts = [self.value(whole), self._pattern(item)]
                done = goal.with_children([member.with_children(parts)])
            case Not():
                return self._aside(lambda: goal.with_children([*map(self.goal, goal.args)]))
            case _:
                done = self.value(goal)
        self.known |= free_names(done).keys()
        return done

    def _aside(self, read: Callable[[], Term]) -> Term:
        """Read something that sees the current configurations, and changes none of them."""
        current, known = dict(self.current), set(self.known)
        term = read()
        self.current, self.known = current, known
        return term

    def _unify(self, goal: Unify) -> Term:
        """The pattern is the side with new variables, or else the one that computes nothing."""
        left, right = goal.args

        def rank(side: Term) -> tuple[bool, bool, bool]:
            return self._is_open(side), is_structure(side), not isinstance(side, Name)

        if rank(left) >= rank(right):
            value = self.value(right)
            return replace(goal, args=(self._against(left, value), value))
        value = self.value(left)
        return replace(goal, args=(value, self._against(right, value)))

    def _is_open(self, term: Term) -> bool:
        shown = all(is_structure(t) or isinstance(t, Unnamed) for t in subterms(term))
        return shown and not free_names(term).keys() <= self.known

    def _against(self, pattern: Term, value: Term) -> Term:
        """A pattern that is matched against a value. What a function gives is an output."""
        if isinstance(value, Call | Apply):
            return self.outputs([pattern])[0]
        return self._pattern(pattern)

    def _either(self, goal: Either) -> Term:
        """Where the sides end in different configurations, each gives its own to a new variable."""
        before, known = self.current, self.known
        sides: list[list[Term]] = []
        ends: list[_Currents] = []
        for side in goal.args:
            self.current, self.known = dict(before), set(known)
            sides.append([self.goal(side)])
            ends.append(self.current)
        self.current = dict(before)
        for con in dict.fromkeys(con for end in ends for con in end):
            found = [end.get(con) for end in ends]
            if all(each is before.get(con) for each in found):
                continue
            terms = [each.term for each in found if each and each.term]
            if len(terms) < len(found):
                self.current[con] = _Current(None, doubt=_ONE_SIDED)
                continue
            joined = self._variable()
            for goals, term in zip(sides, terms, strict=True):
                goals.append(Unify(None, (joined, replace(term, span=None))))
            self.current[con] = _Current(joined, any(each and each.is_direct for each in found))
        return goal.with_children(
            [All(None, tuple(side), span=side[0].span) if side[1:] else side[0] for side in sides]
        )

    def _each(self, goal: Each) -> Term:
        """A configuration that the goal changes is passed from each item to the next."""
        count, outer, known = goal.operator, self.current, self.known
        lists = [self.value(items) for items in goal.args[1 + count :]]

        def walked(start: _Currents) -> tuple[list[Term], Term, _Currents]:
            self.current, self.known = dict(start), set(known)
            patterns = self._parameters(goal.args[1 : 1 + count])
            seen = [con for con in start if self.current[con] is start[con]]
            inner = self.goal(goal.args[0])
            changed = {
                con: self.current[con] for con in seen if self.current[con] is not start[con]
            }
            return patterns, inner, {con: end for con, end in changed.items() if end.is_direct}

        patterns, inner, ends = walked(outer)
        first = {con: term for con in ends if (term := outer[con].term) and ends[con].term}
        after = outer | {con: _Current(None, doubt=_SEVERAL) for con in ends}
        if first:
            before = {con: self._variable() for con in first}
            patterns, inner, ends = walked(outer | {c: _Current(v) for c, v in before.items()})
            goals = [inner]
            for con, start in first.items():
                middle, last, end = self._variable(), self._variable(), ends[con].term
                assert end is not None
                goals.append(Unify(None, (middle, replace(end, span=None))))
                patterns.append(tuple_term([before[con], middle]))
                lists.append(tuple_term([replace(start, span=None), last]))
                after[con] = _Current(last)
            inner = All(None, tuple(goals), span=inner.span)
        self.current, self.known = after, known
        args = (inner, *patterns, *lists)
        return replace(goal, operator=len(lists), args=args, threads=len(first))

    def _variable(self) -> Name:
        return Name(self.reader.unique("_current"))

    def _parameters(self, patterns: Sequence[Term]) -> list[Term]:
        """The patterns of a lambda or an `each`. What they match hides what is current outside."""
        outer, self.current = self.current, {}
        done = self.outputs(patterns)
        self.current = outer | self.current
        self.known |= free_names(*done).keys()
        return done

    def outputs(self, patterns: Sequence[Term]) -> list[Term]:
        """Patterns whose configurations become the current ones."""
        found: dict[Configuration, list[Term]] = {}

        def visit(term: Term) -> Term:
            if isinstance(term, Build) and term.operator.kind is Kind.TUPLE:
                return term.with_children([visit(child) for child in term.args])
            done = self._pattern(term, is_direct=True)
            if con := self._sort_of(done):
                found.setdefault(con, []).append(done)
            return done

        done = [visit(pattern) for pattern in patterns]
        for con, terms in found.items() if self.carries else ():
            several = _Current(None, doubt=_SEVERAL)
            self.current[con] = several if terms[1:] else self._after(con, terms[0])
        return done

    def _sort_of(self, term: Term) -> Configuration | None:
        if isinstance(term, Name):
            return configuration_of(term.sort or self.reader.likely_sort(term.name))
        return _configuration(term)

    def _after(self, con: Configuration, output: Term) -> _Current:
        """What is current after an output: that, but with the local parts as they were."""
        before, parts = self.current.get(con), self.reader.signature.parts[con.name]
        if before is None or before.term is None or not any(part.is_local for part in parts):
            return _Current(output)
        kept = before.term

        def mixed(new: Sequence[Term]) -> Term:
            def chosen(old: Sequence[Term]) -> Term:
                triples = zip(parts, old, new, strict=True)
                return Build(con, tuple([a if part.is_local else b for part, a, b in triples]))

            return self._opened(con, kept, chosen)

        return _Current(self._opened(con, output, mixed))

    def _opened(
        self, con: Configuration, whole: Term, build: Callable[[Sequence[Term]], Term]
    ) -> Term:
        """A term that is built from the parts of a configuration."""
        if isinstance(whole, Build):
            return build([replace(part, span=None) for part in whole.args])
        parts = variables(self.reader, con)
        body = build(parts)
        return Let(Build(con, parts), replace(whole, span=None), body, span=body.span)

    def _pattern(self, term: Term, is_direct: bool = False) -> Term:
        if con := _configuration(term):
            pairs = zip(term.children, variables(self.reader, con), strict=True)
            done = term.with_children(
                [new if isinstance(part, Unnamed) else self._pattern(part) for part, new in pairs]
            )
            if self.carries and not is_direct:
                if con not in self.current:
                    self.current[con] = _Current(done, is_direct=False)
                elif not self.current[con].is_direct:
                    self.current[con] = _Current(None, is_direct=False, doubt=_SEVERAL)
            return done
        if is_structure(term) or is_prim(term, "++", "map", "set", "plug"):
            return term.with_children([self._pattern(child) for child in term.children])
        return self.value(term)

    def value(self, term: Term, old: Term | None = None) -> Term:
        """`old` is what stood in its place, if that is a part of a current configuration."""
        if con := _configuration(term):
            return self._node(con, term, old)
        match term:
            case Let(pattern, value, body) if pattern.span is not None:  # not `Q.k`
                value = self.value(value)
                return self._aside(
                    lambda: term.with_children(
                        [self._against(pattern, value), value, self.value(body)]
                    )
                )
            case Lambda(pattern, body):
                return self._aside(
                    lambda: term.with_children([*self._parameters([pattern]), self.value(body)])
                )
            case Collect():
                return self._aside(lambda: self._collect(term))
        return term.with_children([self.value(child) for child in term.children])

    def _collect(self, term: Collect) -> Term:
        *members, goal = term.args
        goal = self.goal(goal)
        return term.with_children([*map(self.value, members), goal])

    def _node(self, con: Configuration, term: Term, old: Term | None) -> Term:
        """A configuration as a value."""
        written = term.children
        nested = [part for part in written if _configuration(part) and has_unnamed(part)]
        unnamed = [i for i, part in enumerate(written) if isinstance(part, Unnamed)]
        current = self.current.get(con)
        if old is not None and not (current and current.is_direct):
            current = _Current(old)
        if unnamed and current and current.term is None:
            names = listing([f"`{con.labels[index]}`" for index in unnamed], "and")
            message = f"there is no telling which `{con.name}` gives {names}: {current.doubt}"
            hint = "name the parts here, or name the one that is meant and write `Q[part := …]`"
            raise invalid(term.span, message, hint)
        if current is None or current.term is None or not (unnamed or nested):
            return term.with_children(
                [
                    self._default(con, index, term.span) if index in unnamed else self.value(part)
                    for index, part in enumerate(written)
                ]
            )

        def build(parts: Sequence[Term]) -> Term:
            triples = zip(written, parts, con.slots, strict=True)
            return term.with_children(
                [
                    part
                    if isinstance(new, Unnamed)
                    else self.value(new, part if configuration_of(slot) else None)
                    for new, part, slot in triples
                ]
            )

        return self._opened(con, current.term, build)

    def _default(self, con: Configuration, index: int, span: Span | None) -> Term:
        if (value := self.default(con, index)) is None:
            label = con.labels[index]
            hint = f"name it here, or declare a default: `{label}: {con.slots[index]} = …`"
            raise invalid(span, f"the part `{label}` of this `{con.name}` has no value", hint)
        return replace(value, span=None)

"""Runs a program on partly known values, and writes down what has to wait for run time.

The continuation is known, as a chain of frames. What a test on an unknown value leaves open becomes
a branch, whose arms meet again where they give a value to the same frame. `calls.py` adds calls.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from grammars.terms.trees import Kind
from lambda_machine.compiler.ir import (
    Alternative,
    Cases,
    NeedsSearch,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import BOOL
from lambda_machine.core.terms import Build, Call, Const, If, Let, Name, Prim, Term
from lambda_machine.core.values import TRUE, Bool
from lambda_machine.specializer.flow_graph import Leave, Next, Statement
from lambda_machine.specializer.graph_builder import Frame, GraphBuilder
from lambda_machine.specializer.partial_values import (
    NO,
    YES,
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Table,
    shell,
    size_of,
    sort_of,
    with_sort,
)
from lambda_machine.specializer.patterns import PartialMatch, narrowed
from lambda_machine.specializer.primitives import Checked, Code, operate

Scope: TypeAlias = Mapping[str, PartialValue]
CONTEXT = "#context"  # in a scope: which copy of a function's body this is
# A part with more variables and nodes inside its maps is built at once. Closures hold maps that
# hold closures, and what is shared there would be copied.
_MAX_WEIGHT = 24
_MAX_UNBUILT = 1000  # any larger value is built too, since each `(v, v)` doubles the size


class Evaluator(GraphBuilder):
    """Evaluates all terms but calls. Each method returns the next step, so none recurses."""

    def _call(self, name: str, args: Sequence[PartialValue], frame: Frame) -> Next:
        raise NotImplementedError

    def _apply(self, function: PartialValue, argument: PartialValue, frame: Frame) -> Next:
        raise NotImplementedError

    def _instead(self, subject: PartialValue) -> Next:
        """What to do, if anything, in place of taking this piece of syntax apart."""
        raise NotImplementedError

    def _evaluate(
        self, term: Term, scope: Scope, frame: Frame, done: tuple[PartialValue, ...] = ()
    ) -> Next:
        """Evaluate a term's operands, of which some are `done`, and then the term itself."""
        operands = _operands(term)
        for operand in operands[len(done) :]:
            if isinstance(operand, Name | Const):
                done += (
                    scope[operand.name] if isinstance(operand, Name) else Known(operand.value),
                )
            else:
                waiting = frame.below(partial(self._with_operand, term, scope, frame, done))
                waiting.context = _context(scope, frame)
                return partial(self._evaluate, operand, scope, waiting)
        match term:
            case Name() | Const():
                return self._give(done[0], frame)
            case Let(Name(name), _, body):
                return partial(self._evaluate, body, {**scope, name: done[0]}, frame)
            case If():
                return self._choose(term, done[0], scope, frame)
            case Cases():
                return self._alternative(term, 0, done, scope, frame)
            case Build():
                return self._build(term, done, frame)
            case Prim():
                return self._primitive(term, done, frame)
            case Call():
                return self._call(term.operator, done, frame)
        return self._apply(done[0], done[1], frame)

    def _with_operand(
        self,
        term: Term,
        scope: Scope,
        frame: Frame,
        done: tuple[PartialValue, ...],
        value: PartialValue,
    ) -> Next:
        return self._evaluate(term, scope, frame, (*done, value))

    def _choose(self, term: If, condition: PartialValue, scope: Scope, frame: Frame) -> Next:
        then, otherwise = (
            partial(self._evaluate, t, scope, frame) for t in (term.then, term.otherwise)
        )
        if isinstance(condition, Known) and type(condition.value) is Bool:
            return then if condition.value is TRUE else otherwise
        if isinstance(condition, Dynamic) and condition.is_bool:
            return self._branch(condition.code, frame, then, otherwise)
        tested = Code(f"truth({self.residual.boxed(condition)})", BOOL, is_raw=True)
        return self._assign(
            tested, "holds", frame.below(lambda value: self._choose(term, value, scope, frame))
        )

    def _matching(
        self,
        found: PartialMatch,
        matches: bool,
        frame: Frame,
        then: Callable[[Scope], Next],
        otherwise: Callable[[], Next],
    ) -> Next:
        def extracting() -> Next:
            for name, operand in found.extracted.items():
                variable = found.scope[name] = self.residual.variable(name, operand.sort)
                text = f"{operand.code} is TRUE" if variable.is_bool else operand.code
                self.block.statements.append(Statement(variable.code, text, is_pure=True))
            if self.call is not None and found.opened:
                parts = [
                    (code, PartialNode(con, tuple([found.scope[name] for name in names])))
                    for code, con, names in found.opened
                ]
                self.call = self.call._replace(parts=(*self.call.parts, *parts))
            return then(found.scope)

        if not matches:
            return otherwise
        if found.subject is not None and (instead := self._instead(found.subject)):
            return instead
        return (
            self._branch(" and ".join(found.conditions), frame, extracting, otherwise)
            if found.conditions
            else extracting
        )

    def _alternative(
        self, term: Cases, index: int, subjects: Sequence[PartialValue], scope: Scope, frame: Frame
    ) -> Next:
        """Try the alternatives from `index` on. A guard that fails goes to the next one."""
        while index < len(term.alternatives) and not all(
            map(_may_match, term.alternatives[index].patterns, subjects)
        ):
            index += 1
        if index == len(term.alternatives):
            return self._fail(Failure("no rule applies"), frame)
        alternative, found = term.alternatives[index], PartialMatch(self.residual, scope)
        matches = all(found.add(*pair) for pair in zip(alternative.patterns, subjects, strict=True))
        later = partial(
            self._alternative, term, index + 1, _refuted(alternative, subjects), scope, frame
        )
        for subject, pattern in zip(term.subjects, alternative.patterns, strict=True):
            if matches and isinstance(subject, Name) and isinstance(pattern, Name):
                found.scope[subject.name] = narrowed(scope[subject.name], pattern.sort)
        if not alternative.guard:
            return self._matching(
                found,
                matches,
                frame,
                lambda inner: self._evaluate(alternative.body, inner, frame),
                later,
            )
        handler = frame.below(lambda _: later())
        give_up = partial(self._give, Known(0), handler)

        def guard(step: int, inner: Scope) -> Next:
            if step == len(alternative.guard):
                return partial(self._evaluate, alternative.body, inner, frame)
            pattern, tested = alternative.guard[step]

            def check(value: PartialValue) -> Next:
                own = PartialMatch(self.residual, inner)
                holds = own.add(pattern, value)
                handler.is_joined |= bool(own.conditions)
                return self._matching(own, holds, frame, partial(guard, step + 1), give_up)

            waiting = Frame(check, frame, handler, frame.depth + 2, _context(scope, frame))
            return partial(self._evaluate, tested, inner, waiting)

        handler.is_joined = bool(found.conditions)
        return self._matching(found, matches, frame, partial(guard, 0), give_up)

    def _build(self, term: Build, args: Sequence[PartialValue], frame: Frame) -> Next:
        found = PartialMatch(self.residual, {})
        slots = zip(args, term.operator.slots, strict=True)
        fits = all(found.has_sort(arg, slot) for arg, slot in slots if not _is_context(arg))
        ill_sorted = partial(self._fail, Failure("a value does not fit its slot"), frame)

        def built(_: Scope) -> Next:
            parts = args
            if term.operator.kind is not Kind.TUPLE:
                slots = zip(args, term.operator.slots, strict=True)
                parts = [self._light(with_sort(arg, slot)) for arg, slot in slots]
            return self._give(self._bounded(shell(term.operator, tuple(parts))), frame)

        return self._matching(found, fits, frame, built, ill_sorted)

    def _primitive(self, term: Prim, args: Sequence[PartialValue], frame: Frame) -> Next:
        try:
            result = operate(self.residual, term.operator, args)
        except Failure as failure:
            return self._fail(failure, frame)
        except NeedsSearch:
            self.block.exit = Leave("NeedsSearch", raises=True)
            return None
        if isinstance(result, Code):
            return self._assign(result, "t", frame)
        if not isinstance(result, Checked):
            return self._give(self._bounded(result), frame)
        value = result.value
        if not value.code.isidentifier():
            value = self.residual.variable(str(getattr(args[1], "value", "entry")), value.sort)
            self.block.statements.append(Statement(value.code, result.value.code, is_pure=True))
        failed = partial(self._fail, result.failure, frame)
        return self._branch(
            f"{value.code} is None", frame, failed, partial(self._give, value, frame)
        )

    def _built(self, value: PartialValue) -> Dynamic:
        variable = self.residual.variable("whole", sort_of(value))
        self.block.statements.append(Statement(variable.code, self.residual.boxed(value), True))
        return variable

    def _bounded(self, value: PartialValue) -> PartialValue:
        return self._built(value) if size_of(value) > _MAX_UNBUILT else value

    def _light(self, value: PartialValue) -> PartialValue:
        is_heavy = isinstance(value, PartialNode | Table) and _weight(value, False) > _MAX_WEIGHT
        return self._built(value) if is_heavy else value

    def _shared(self, values: Sequence[PartialValue]) -> list[PartialValue]:
        """Values that are about to be built, with each map that they hold twice built already."""
        counts: Counter[Table] = Counter()
        pending = list(values)
        while pending:
            if isinstance(value := pending.pop(), PartialNode):
                pending += value.parts
            elif isinstance(value, Table):
                counts[value] += 1
                pending += value.entries.values() if counts[value] == 1 else ()
        built: dict[Table, PartialValue] = {}

        def shared(value: PartialValue) -> PartialValue:
            if isinstance(value, PartialNode):
                return PartialNode(value.con, tuple([shared(part) for part in value.parts]))
            if isinstance(value, Table) and value not in built:
                table = replace(value, entries={k: shared(v) for k, v in value.entries.items()})
                built[value] = self._built(table) if counts[value] > 1 else table
            return built[value] if isinstance(value, Table) else value

        return [shared(v) for v in values] if len(counts) < counts.total() else list(values)


def _weight(value: PartialValue, counts: bool) -> int:
    """The nodes of a value that are not built, and the variables in such nodes inside its maps."""
    if isinstance(value, Table):
        return sum(
            [_weight(v, True) for v in value.entries.values() if counts or type(v) is PartialNode]
        )
    if isinstance(value, PartialNode):
        return 1 + sum([_weight(part, counts) for part in value.parts])
    return counts and isinstance(value, Dynamic)


def _context(scope: Scope, frame: Frame) -> object:
    known = scope.get(CONTEXT)
    return known.value if isinstance(known, Known) else frame.context


def _may_match(pattern: Term, value: PartialValue) -> bool:
    """A quick look at the roots, which rules out most alternatives."""
    if type(pattern) is not Build or type(value) is Dynamic:
        return True
    whole = value.value if type(value) is Known else value
    return getattr(whole, "con", None) is pattern.operator


def _operands(term: Term) -> Sequence[Term]:
    """What is evaluated before a term can do its own work."""
    match term:
        case Name() | Const():
            return (term,)
        case Let(_, value) | If(value):
            return (value,)
        case Cases(subjects):
            return subjects
    return term.children


def _refuted(alternative: Alternative, subjects: Sequence[PartialValue]) -> Sequence[PartialValue]:
    """A Boolean that is not the one is the other."""
    match alternative.patterns, subjects:
        case [Const(Bool() as truth)], [Dynamic(is_bool=True)] if not alternative.guard:
            return [NO if truth is TRUE else YES]
    return subjects


def _is_context(value: PartialValue) -> bool:
    sort = sort_of(value)
    return sort is not None and sort.is_context

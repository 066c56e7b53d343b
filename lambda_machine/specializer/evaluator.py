"""Runs a program on partly known values, and writes down what has to wait for run time.

The continuation is known, and calls are unfolded into it. A recursive call with the same
continuation and the same `control` as an earlier one jumps back to it, which makes a loop; what
differs between the two becomes a parameter, and the loop is written again. A recursive call with
more to do afterwards is left to the compiled function.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from grammars.support import budget
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.ir import (
    Alternative,
    Cases,
    Fallback,
    NeedsSearch,
    PartialApplication,
    UniqueChoice,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import BOOL
from lambda_machine.core.terms import Apply, Build, Call, Const, If, Let, Name, Prim, Term, subterms
from lambda_machine.core.values import TRUE, Bool
from lambda_machine.specializer.flow_graph import Block, Leave, Next, Precision, Statement, control
from lambda_machine.specializer.graph_builder import Frame, GraphBuilder
from lambda_machine.specializer.partial_values import (
    NO,
    YES,
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Residual,
    opened,
    shell,
    sort_of,
)
from lambda_machine.specializer.patterns import PartialMatch, narrowed
from lambda_machine.specializer.primitives import Checked, Code, operate

Scope: TypeAlias = Mapping[str, PartialValue]
_MAX_FRAMES = 400  # a deeper call is not unfolded, since each recursive one scans the frames
# Steps of one attempt, and blocks for one call. Both grow with the known arguments, since an
# interpreter is unfolded for each node of its program.
_BASE_WORK, _WORK_PER_NODE = 20_000, 600
_BASE_VARIANTS, _VARIANTS_PER_NODE = 50, 20
_WORK_A_STEP = 64  # of the user's budget: enough to notice a time limit, and to cost a run little


class TooManyVariants(Exception):
    """Unfolding a function has taken too much work, so it needs a lower `Precision`."""

    def __init__(self, function: str) -> None:
        self.function = function


class Evaluator(GraphBuilder):
    """One attempt at specializing. Each method returns the next step, so none recurses."""

    def __init__(
        self,
        compiler: Compiler,
        entries: Mapping[str, Entry],
        residual: Residual,
        precisions: Mapping[str, Precision],
        size: int,
    ) -> None:
        super().__init__(residual)
        self.compiler, self.entries, self.precisions = compiler, entries, precisions
        self._work_left = _BASE_WORK + _WORK_PER_NODE * size
        self._max_variants = _BASE_VARIANTS + _VARIANTS_PER_NODE * size
        self._variants: Counter[tuple[str, Frame]] = Counter()
        self._unfolded: Counter[str] = Counter()
        self._kinds: dict[str, tuple[bool, bool]] = {}

    def run(self, name: str, args: Sequence[PartialValue]) -> Block:
        start, spend = self.block, budget.current().spend
        step: Next = partial(self._call, name, args, Frame(self._finish, None, None))
        self._unfolded[name] += 1
        while (step := step or self._next_block()) is not None:
            self._work_left -= 1
            if self._work_left < 0:
                raise TooManyVariants(self._unfolded.most_common(1)[0][0])
            spend(0 if self._work_left % _WORK_A_STEP else 1)
            step = step()
        return start

    def _finish(self, value: PartialValue) -> Next:
        self.block.exit = Leave(self.residual.boxed(value))
        return None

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
                return partial(self._evaluate, operand, scope, waiting)
        match term:
            case Name() | Const():
                return self._give(done[0], frame)
            case Fallback():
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
            return then(found.scope)

        if not matches:
            return otherwise
        return (
            self._branch(" and ".join(found.conditions), frame, extracting, otherwise)
            if found.conditions
            else extracting
        )

    def _alternative(
        self, term: Cases, index: int, subjects: Sequence[PartialValue], scope: Scope, frame: Frame
    ) -> Next:
        """Try the alternatives from `index` on. A guard that fails goes to the next one."""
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

            return partial(
                self._evaluate, tested, inner, Frame(check, frame, handler, frame.depth + 2)
            )

        handler.is_joined = bool(found.conditions)
        return self._matching(found, matches, frame, partial(guard, 0), give_up)

    def _build(self, term: Build, args: Sequence[PartialValue], frame: Frame) -> Next:
        found = PartialMatch(self.residual, {})
        slots = zip(args, term.operator.slots, strict=True)
        fits = all(found.has_sort(arg, slot) for arg, slot in slots if not _is_context(arg))
        ill_sorted = partial(self._fail, Failure("a value does not fit its slot"), frame)
        return self._matching(
            found,
            fits,
            frame,
            lambda _: self._give(shell(term.operator, tuple(args)), frame),
            ill_sorted,
        )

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
            return self._give(result, frame)
        value = result.value
        if not value.code.isidentifier():
            value = self.residual.variable(str(getattr(args[1], "value", "entry")), value.sort)
            self.block.statements.append(Statement(value.code, result.value.code, is_pure=True))
        failed = partial(self._fail, result.failure, frame)
        return self._branch(
            f"{value.code} is None", frame, failed, partial(self._give, value, frame)
        )

    def _apply(self, function: PartialValue, argument: PartialValue, frame: Frame) -> Next:
        closure = opened(function)
        if isinstance(closure, PartialNode) and isinstance(con := closure.con, PartialApplication):
            if con.next is not None:
                return self._give(shell(con.next, (*closure.parts, argument)), frame)
            if con.function in self.entries:
                return self._call(con.function, (*closure.parts, argument), frame)
        call = f"apply(job, {self.residual.boxed(function)}, {self.residual.boxed(argument)})"
        return self._assign(Code(call, None), "result", frame)

    def _kind(self, name: str) -> tuple[bool, bool]:
        """Whether a function can be unfolded, and whether it may then come round again."""
        if name not in self._kinds:
            body = self.compiler.definitions[name].body
            terms = list(subterms(body)) if body else []
            recurs = name in self.compiler.reached[name] or any(isinstance(t, Apply) for t in terms)
            self._kinds[name] = (
                bool(terms) and not any(isinstance(t, UniqueChoice) for t in terms),
                recurs,
            )
        return self._kinds[name]

    def _call(self, name: str, args: Sequence[PartialValue], frame: Frame) -> Next:
        """Unfold a call, jump to the block of an earlier one, or leave it to compiled code."""
        (unfolds, recurs), precision = self._kind(name), self.precisions.get(name, Precision.EXACT)
        shape = name, *[control(arg, False) for arg in args if recurs]
        outer, is_nested = frame.parent, frame.depth > _MAX_FRAMES
        while recurs and outer is not None and not is_nested:
            is_nested = shape in outer.entered
            outer = outer.parent
        if is_nested or not unfolds or precision is Precision.NONE:
            values = "".join(f"{self.residual.boxed(arg)}, " for arg in args)
            call = f"{self.module.constant(self.entries[name], name)}(job, ({values}))"
            return self._assign(Code(call, self.compiler.results[name]), "result", frame)
        if not recurs:
            return self._enter(name, frame, args)
        frame.entered.add(shape)
        key = (
            frame,
            (name, *[control(a, True) for a in args]) if precision is Precision.EXACT else shape,
        )
        if key not in self._blocks:
            self._unfolded[name] += 1
            self._variants[name, frame] += 1
            if self._variants[name, frame] > self._max_variants:
                raise TooManyVariants(name)
        block = self._jump(key, args, partial(self._enter, name, frame), 2 * frame.depth + 1)
        block.is_watched = self.compiler.definitions[name].is_relation
        return None

    def _enter(self, name: str, frame: Frame, args: Sequence[PartialValue]) -> Next:
        definition, found = self.compiler.definitions[name], PartialMatch(self.residual, {})
        fits = all(found.add(*pair) for pair in zip(definition.parameters, args, strict=True))
        body, refused = definition.body, partial(self._fail, Failure("no rule applies"), frame)
        assert body is not None
        return self._matching(
            found, fits, frame, lambda scope: self._evaluate(body, scope, frame), refused
        )


def _operands(term: Term) -> Sequence[Term]:
    """What is evaluated before a term can do its own work."""
    match term:
        case Name() | Const():
            return (term,)
        case Let(_, value) | If(value) | Fallback(_, value):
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

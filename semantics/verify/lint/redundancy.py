"""Equations that nothing reaches, found by running the earlier ones on symbols."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from random import Random

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import Diagnostic, Span, listing
from grammars.terms.trees import Value
from lambda_machine.core import sort_inference
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from semantics.logic.clauses import Relation
from semantics.notation.language import Equation, Function, Rule
from semantics.runtime.model import LoadedLanguage
from semantics.verify.lint.usage import Usage, some, warning
from semantics.verify.symbolic import values
from semantics.verify.symbolic.evaluator import Evaluation
from semantics.verify.symbolic.path_condition import PathCondition, Split, expanded
from semantics.verify.symbolic.values import Arguments, Row, Symbolic, Unsupported

# Past any of these limits an equation counts as reachable, so they can only lose a warning.
_MAX_STEPS = 5000  # for one equation, of which a language has hundreds
_MAX_DEPTH = 6  # of calls in a guard; one that goes deeper on symbols is likely to recur for ever
_MAX_PATHS = 200  # enough to split two arguments over a dozen constructors each
_SAMPLES = 8  # small inputs that are tried first; most equations are reached by one of the first
_SAMPLE_SIZE = 2  # more than a leaf, so that guards on compound values hold too


class _Shallow(Evaluation):
    """An evaluation that gives up on a guard that recurses."""

    depth = 0

    def call(self, relation: Relation, args: Arguments) -> list[Row]:
        if self.depth == _MAX_DEPTH:
            raise Unsupported("a guard goes too deep")
        self.depth += 1
        rows = self.unfold(relation, args)
        self.depth -= 1
        return rows


def unreachable(model: LoadedLanguage, usage: Usage) -> Iterator[Diagnostic]:
    """A warning for a guard that never holds, and one for all that the same equations hide."""
    for name, function in model.language.functions.items():
        hidden: dict[tuple[str, ...], list[Equation]] = {}
        for equation, hiding in _hidden(model, usage, function):
            if lines := tuple([str(other.span.line) for other in hiding if other.span]):
                hidden.setdefault(lines, []).append(equation)
            else:
                message = f"this equation of `{name}` is unreachable: its guard never holds"
                yield warning(equation.span, message, "check what follows `when`")
        for lines, (equation, *others) in hidden.items():
            subject = (
                "the equations on lines {} take" if lines[1:] else "the equation on line {} takes"
            )
            reason = f"{subject.format(listing(lines, 'and'))} all that it matches"
            if later := [f"line {other.span.line}" for other in others if other.span]:
                reason += f"; the same goes for {some(later)}"
            hint = "the first equation that applies wins, so move this one up or remove it"
            yield warning(
                equation.span, f"this equation of `{name}` is unreachable: {reason}", hint
            )


def _hidden(
    model: LoadedLanguage, usage: Usage, function: Function
) -> Iterator[tuple[Equation, list[Equation]]]:
    """Each equation that nothing reaches, with those that apply instead."""
    equations, texts = function.equations, model.environment.merged.functions[function.name]
    layers: dict[Span | None, int] = {text.span: text.layer for text in texts.equations}
    test = cache(lambda index: _applies(model, function, equations[index]))
    for index, equation in enumerate(equations):
        earlier = [
            number
            for number, other in enumerate(equations[:index])
            # What a variant restates is meant to hide what it inherits.
            if layers.get(other.span) == layers.get(equation.span)
            if not any(map(disjoint, other.patterns, equation.patterns))
        ]
        if not earlier and not equation.guard:
            continue
        order = [test(number) for number in (*earlier, index)]
        # One input that reaches it settles the matter, and values are far quicker than symbols.
        draw = partial(_sample, usage, Random(0))
        samples = (_instance(function, equation, draw) for _ in range(_SAMPLES))
        if any(_hiding(model, order, sample) is None for sample in samples):
            continue
        if (hiding := _hiding(model, order, _instance(function, equation))) is not None:
            yield equation, [equations[earlier[place]] for place in sorted(hiding)]


def _applies(model: LoadedLanguage, function: Function, equation: Equation) -> Relation:
    rule = Rule(function.name, equation.patterns, equation.guard, equation.span)
    return model.theory.relation_of(rule, function.arity)


def _sample(usage: Usage, random: Random, sort: Sort | None) -> Symbolic | None:
    if sort is None or not usage.generator.can_generate(sort):
        return None
    return _lifted(usage.generator.random(sort, _SAMPLE_SIZE, random, signed=True))


def _lifted(value: Value) -> Symbolic | None:
    """A value for the symbolic evaluator, or None if it has no such values, as with floats."""
    try:
        return values.lifted(value)
    except Unsupported:
        return None


def _instance(
    function: Function,
    equation: Equation,
    draw: Callable[[Sort | None], Symbolic | None] | None = None,
) -> Row:
    """Arguments with symbols in them, that stand for at least all that an equation matches.

    With `draw`, a variable takes a value of its sort instead, if there is one.
    """

    def value(term: Term, sort: Sort | None) -> Symbolic:
        if isinstance(term, Const):
            constant = _lifted(term.value)
            return values.variable("_", sort) if constant is None else constant
        if isinstance(term, Build):
            slots = sort_inference.slots(sort, term.operator)
            parts = [value(arg, slot) for arg, slot in zip(term.args, slots, strict=True)]
            return values.struct(term.operator, parts)
        if is_prim(term, "list"):
            return values.listed(
                [value(item, sort_inference.element(sort)) for item in term.children]
            )
        if is_prim(term, "::"):
            rest = value(term.children[1], sort or values.ANY_LIST)
            if values.is_list(rest):
                return values.listed([value(term.children[0], sort_inference.element(sort))], rest)
        if not isinstance(term, Name):
            return values.variable("_", sort)
        if draw is not None and term.name not in names:
            if (drawn := draw(sort.meet(term.sort) if sort else term.sort)) is not None:
                names[term.name] = drawn
        return names.setdefault(term.name, expanded(values.variable(term.name, term.sort or sort)))

    names: dict[str, Symbolic] = {}
    args, declared = [], function.sort
    for pattern in equation.patterns:
        expected, declared = sort_inference.sides(declared)
        args.append(value(pattern, expected))
    return tuple(args)


def _hiding(model: LoadedLanguage, order: Sequence[Relation], args: Row) -> set[int] | None:
    """The equations that apply instead of the last one, or None if it may be reached."""
    pending, hiding = [PathCondition()], set[int]()
    budget.current().check_resources()
    try:
        with Budget(None, _MAX_STEPS).active():
            for _ in range(_MAX_PATHS):
                if not pending:
                    return hiding
                try:
                    first = _first(model, pending.pop(), order, args)
                except Split as split:
                    pending += split.paths
                    continue
                if first == len(order) - 1:
                    return None
                hiding |= {first} if first is not None else set()
    except OutOfBudget:
        pass
    return None


def _first(
    model: LoadedLanguage, path: PathCondition, order: Sequence[Relation], args: Row
) -> int | None:
    """The first equation that surely applies. The last counts if it may."""

    def applies(relation: Relation) -> bool | None:
        try:
            row = tuple(map(path.resolved, args))
            return bool(_Shallow(model.theory, path).unfold(relation, row))
        except Unsupported:
            return None

    if applies(order[-1]) is False:
        return None
    return next((i for i, other in enumerate(order[:-1]) if applies(other)), len(order) - 1)

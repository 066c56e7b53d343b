"""Equations that nothing reaches, found by running the earlier ones on symbols."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import Diagnostic, Span, listing
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from semantics.logic.clauses import Relation
from semantics.notation.language import Equation, Function, Rule
from semantics.runtime.model import LoadedLanguage
from semantics.verify.lint.usage import warning
from semantics.verify.symbolic import values
from semantics.verify.symbolic.evaluator import Evaluation
from semantics.verify.symbolic.path_condition import PathCondition, Split, expanded
from semantics.verify.symbolic.values import Arguments, Row, Symbolic, Unsupported

# Past any of these limits an equation counts as reachable, so they can only lose a warning.
_MAX_STEPS = 5000  # for one equation, of which a language has hundreds
_MAX_DEPTH = 6  # of calls in a guard; one that goes deeper on symbols is likely to recur for ever
_MAX_PATHS = 200  # enough to split two arguments over a dozen constructors each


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


def unreachable(model: LoadedLanguage) -> Iterator[Diagnostic]:
    """A warning for each equation that earlier ones hide, or whose guard never holds."""
    texts = model.environment.merged.functions
    for name, function in model.language.functions.items():
        layers: dict[Span | None, int] = {text.span: text.layer for text in texts[name].equations}
        tests = {id(e): _applies(model, function, e) for e in function.equations}
        for index, equation in enumerate(function.equations):
            # What a variant restates is meant to hide what it inherits.
            layer = layers.get(equation.span)
            earlier = [e for e in function.equations[:index] if layers.get(e.span) == layer]
            if not earlier and not equation.guard:
                continue
            order = [tests[id(e)] for e in (*earlier, equation)]
            hiding = _hiding(model, order, _instance(function, equation))
            if hiding is None:
                continue
            lines = [str(span.line) for i in sorted(hiding) if (span := earlier[i].span)]
            if lines:
                subject = (
                    "the equations on lines {} take"
                    if lines[1:]
                    else "the equation on line {} takes"
                )
                reason = f"{subject.format(listing(lines, 'and'))} all that it matches"
                hint = "the first equation that applies wins, so move this one up or remove it"
            else:
                reason, hint = "its guard never holds", "check what follows `when`"
            yield warning(
                equation.span, f"this equation of `{name}` is unreachable: {reason}", hint
            )


def _applies(model: LoadedLanguage, function: Function, equation: Equation) -> Relation:
    rule = Rule(function.name, equation.patterns, equation.guard, equation.span)
    return model.theory.relation_of(rule, function.arity)


def _instance(function: Function, equation: Equation) -> Row:
    """Arguments with symbols in them, that stand for at least all that an equation matches."""

    def value(term: Term, sort: Sort | None) -> Symbolic:
        if isinstance(term, Const):
            return values.lifted(term.value)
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

"""Givens that hold symbols, from text or from Python, and the results of a run on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from grammars.support.source import Span, invalid
from grammars.terms.trees import Compound, Kind, Node, Unknown, Value, is_ground, unknowns
from lambda_machine.core import sorts
from lambda_machine.core.conversion import to_python
from lambda_machine.core.sorts import BOOL, INT, Sort
from lambda_machine.core.terms import Name, Term, free_names, rewrite
from lambda_machine.syntax.lexer import Token, Tokens, span_of
from semantics.formalisms.python_bridge import imported
from semantics.logic.session import Session
from semantics.notation.elaborate import driver, rule_passes
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.language import Rule
from semantics.runtime.givens import GivenText
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.symbolic import arithmetic, executor, values
from semantics.verify.symbolic.executor import Exploration, Running
from semantics.verify.symbolic.printer import Display
from semantics.verify.symbolic.values import Row, Symbol, Symbolic, Sympy

_MAX_POWER = 100  # a power is multiplied out, one factor at a time
Given = Callable[[Running], Row]  # its values on a path


def run_text(
    model: LoadedLanguage, name: str, program: Value, texts: Sequence[GivenText], session: Session
) -> Exploration:
    """From givens such as `s = {"x": ?x}`."""
    symbols: dict[str, Symbol] = {}
    givens = {
        given.name: _read(model, given, tokens, symbols)
        for text in texts
        for given, tokens in text.entries(model.program.givens)
    }
    return _run(model, name, program, givens, session)


def _read(model: LoadedLanguage, given: Name, tokens: Tokens, symbols: dict[str, Symbol]) -> Given:
    """A given from its tokens. Its unknowns become symbols, which `symbols` shares by name."""
    # Here an unknown takes its sort from its place: `?x` is a number, though `x` may be a root.
    tokens = tuple(t._replace(text=f"?{t.text}") if _is_unknown(t) else t for t in tokens)
    reader = GoalElaborator(model.environment, None, is_query=True)
    span = span_of(tokens)
    rule = driver.finish(reader, "value", [reader.expression(tokens, given.sort)], (), span)
    found = [each for each in free_names(*rule.conclusion).values() if each.name.startswith("?")]
    rule_passes.require_bound(rule.conclusion[0], found, ())
    for each in found:
        label = each.name.lstrip("?")
        sort = _symbol_sort(label, reader.variables.get(each.name), each.span)
        if symbols.setdefault(label, values.variable(label, sort)).sort is not sort:
            hint = "give them different names"
            raise invalid(each.span, f"`?{label}` is both a number and a Boolean", hint)

    def unsorted(term: Term) -> Term:
        return replace(term, sort=None) if isinstance(term, Name) and term.name[0] == "?" else term

    head = tuple(rewrite(term, unsorted) for term in (*found, *rule.conclusion))
    relation = model.theory.relation_of(Rule("value", head, rule.premises, span), len(found))

    def value(run: Running) -> Row:
        inputs = [run.path.resolved(symbols[each.name.lstrip("?")]) for each in found]
        return tuple(row[-1] for row in run.call(relation, (*inputs, None)))

    return value


def _is_unknown(token: Token) -> bool:
    return token.text.startswith("?") and token.is_(token.text) and len(token.text) > 1


def _symbol_sort(label: str, place: Sort | None, span: Span | None) -> Sort:
    for sort in (INT, BOOL):
        if sort.within(place):
            return sort
    message = f"`{label}` stands where a value of sort {place} is needed"
    raise invalid(span, message, 'a symbol is a number or a Boolean, as in s={"x": ?x}')


def _run(
    model: LoadedLanguage, name: str, program: Value, givens: Mapping[str, Given], session: Session
) -> Exploration:
    declared, relation = model.program.givens, model.theory.relations[name]
    # The model fills in the defaults, and says which given is missing.
    defaults = model.givens({given: Unknown(_sort_of(declared, given)) for given in givens})
    with session.active():
        term = values.lifted(program)

    def results(run: Running) -> Row:
        inputs = [term]
        for given, default in zip(declared, defaults, strict=True):
            found = givens[given.name](run) if given.name in givens else [values.lifted(default)]
            if not found:
                return ()
            if not run.path.has_sort(found[0], given.sort):
                message = f"`{given.name}` must be of sort {given.sort}"
                shown, hint = Display().show(found[0]), f"it is declared at {given.span!r}"
                raise invalid(None, f"{message}, which {shown} is not", hint)
            inputs.append(found[0])
        return tuple(dict.fromkeys(row[-1] for row in run.call(relation, (*inputs, None))))

    return executor.explore(model.theory, session, results)


def _sort_of(declared: Sequence[Name], name: str) -> Sort | None:
    return driver.given_named(declared, name, None).sort


def with_leaves(value: Value, leaf: Callable[[Value], Value]) -> Value:
    """A result in which each unknown, and each term that holds one, is what `leaf` makes of it."""
    if is_ground(value):
        return value
    if not isinstance(value, Compound) or (
        type(value) is Node and value.con.kind is not Kind.TUPLE
    ):
        return leaf(value)
    return value.with_parts([with_leaves(part, leaf) for part in value.parts()])


def run_python(
    model: LoadedLanguage, name: str, program: Value, given: Mapping[str, object], session: Session
) -> Run:
    """Each result is a pair for Python: a value that holds sympy expressions, and its condition."""
    import sympy

    symbols: dict[Sympy, Symbol] = {}
    givens = {
        key: _imported(model, value, _sort_of(model.program.givens, key), symbols)
        for key, value in given.items()
    }
    found = _run(model, name, program, givens, session)
    display = Display({ours: theirs for theirs, ours in symbols.items()})

    def leaf(value: Value) -> Any:
        if type(value) is Unknown:
            meaning = display.meaning(value)
            if values.is_number(meaning) or values.is_symbol_of(meaning, BOOL):
                return display.expression(meaning)
        return display.text(value) if not is_ground(value) else value

    pairs = [
        (to_python(values.lowered(result, display.holes), leaf), sympy.And(*conditions))
        for path, results in found.paths
        for conditions in [display.conditions(path)]
        for result in results
    ]
    # The API hands these on as they are, so they travel in the place of values.
    return Run(found.status, cast("tuple[Value, ...]", tuple(pairs)), found.message, found.seconds)


def _imported(
    model: LoadedLanguage, python: object, sort: Sort | None, symbols: dict[Sympy, Symbol]
) -> Given:
    """A given from a Python value, in which sympy expressions become symbols and polynomials."""
    import sympy

    expressions: dict[Unknown, Sympy] = {}

    def hole(item: object) -> Value | None:
        if not isinstance(item, sympy.Basic):
            return None
        if item.is_Integer:
            return int(item)
        expressions[unknown := Unknown()] = item
        return unknown

    def number(item: Sympy) -> Symbolic:
        if item.is_Integer:
            return int(item)
        if item.is_Symbol:
            return symbols.setdefault(item, values.variable(str(item), INT))
        if item.is_Pow and item.exp.is_Integer and 0 < item.exp < _MAX_POWER:
            parts = [number(item.base)] * int(item.exp)
        elif item.is_Add or item.is_Mul:
            parts = [number(arg) for arg in item.args]
        else:
            hint = "use symbols, integers, `+`, `-`, `*` and `**`"
            raise invalid(None, f"`{item}` is not a polynomial over the integers", hint)
        total = parts[0]
        for part in parts[1:]:
            total = (arithmetic.add if item.is_Add else arithmetic.multiply)(total, part)
        return total

    value = imported(model.language, python, hole)
    for unknown, place in _places(value, sort):
        if (item := expressions.get(unknown)) is not None and item.is_Symbol:
            symbols.setdefault(item, values.variable(str(item), _symbol_sort(item, place, None)))
    try:
        lifted = values.lifted(value, {u: number(item) for u, item in expressions.items()})
    except values.Unsupported as obstacle:
        raise invalid(
            None, f"a given cannot be run on: {obstacle}", "use symbols as values"
        ) from None
    return lambda run: (run.path.resolved(lifted),)


def _places(value: Value, sort: Sort | None) -> list[tuple[Unknown, Sort | None]]:
    """The unknowns of a value, with the sorts that its own asks of them."""
    if type(value) is Unknown:
        return [(value, sort)]
    needs = sorts.requirements(sort, value) if sort is not None and not is_ground(value) else None
    if needs is None:
        return [(unknown, None) for unknown in unknowns(value)]
    return [place for inner, part in needs for place in _places(part, inner)]

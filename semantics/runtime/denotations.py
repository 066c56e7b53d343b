"""The lambda term that a program denotes: its equations, unfolded on its syntax."""

from __future__ import annotations

from collections.abc import Mapping

from grammars.support import budget
from grammars.support.source import invalid, listing
from grammars.terms.trees import Kind, Value, has_kind
from lambda_machine.cek import match
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Const,
    Fix,
    If,
    Lambda,
    Let,
    Name,
    Scope,
    Term,
    is_pattern,
    plain,
    subterms,
)
from lambda_machine.core.values import FALSE
from semantics.logic.clauses import instantiate
from semantics.notation.language import Equation, Function, Meaning, Test
from semantics.runtime.model import LoadedLanguage


def denotational_meaning(model: LoadedLanguage, name: str | None) -> Meaning:
    """The one named, or else the first that is given by equations alone."""
    language = model.language
    fitting = [n for n, meaning in language.meanings.items() if not meaning.rule.premises]
    fitting.sort(
        key=lambda n: (language.meanings[n].is_view, not _starts_from_syntax(language.meanings[n]))
    )
    meaning = model.meaning(name or next(iter(fitting), None))
    if meaning.rule.name not in fitting:
        hint = f"try `-s` with {listing(fitting)}" if fitting else "it needs no goals after `when`"
        raise invalid(meaning.rule.span, f"`{meaning.rule.name}` is not given by equations", hint)
    return meaning


def _starts_from_syntax(meaning: Meaning) -> bool:
    result = meaning.rule.conclusion[-1]
    while isinstance(result, Apply):
        result = result.function
    return isinstance(result, Call) and any(isinstance(arg, Name) for arg in result.args[:1])


def denotation(model: LoadedLanguage, meaning: Meaning, inputs: tuple[Value, ...]) -> Term:
    """The givens stay arguments of the term, so that the program's own meaning can be read."""
    *parameters, result = meaning.rule.conclusion
    known = {
        p.name: Const(value)
        for p, value in zip(parameters, inputs, strict=True)
        if isinstance(p, Name)
    }
    return _Unfolder(model.language.functions).unfold(result, known)


class _Unfolder:
    """Replaces calls on known syntax by the right sides of their equations."""

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.functions = functions
        self._open: dict[tuple[str, tuple[Value, ...]], Name | None] = {}  # calls being unfolded

    def unfold(self, term: Term, known: Mapping[str, Term]) -> Term:
        budget.current().spend()
        if isinstance(term, Name):
            return known.get(term.name, term)
        if isinstance(term, Lambda | Let):
            parts = [self.unfold(child, known) for child in term.children[1:]]
            return term.with_children([term.pattern, *parts])
        if isinstance(term, Scope):
            return term
        term = term.with_children([self.unfold(child, known) for child in term.children])
        if isinstance(term, Build) and all(isinstance(arg, Const) for arg in term.args):
            return Const(instantiate(term, {}))
        return (
            self._call(term) if isinstance(term, Call) and term.operator in self.functions else term
        )

    def _call(self, call: Call) -> Term:
        """A call unfolded, or left as it is if its equation cannot be chosen yet."""
        function = self.functions[call.operator]
        # Arguments that equations take apart must be known; the others become parameters.
        count = max(
            (
                i + 1
                for e in function.equations
                for i, p in enumerate(e.patterns)
                if _selects(p, function, i)
            ),
            default=0,
        )
        values = tuple(arg.value for arg in call.args[:count] if isinstance(arg, Const))
        if len(values) < count or (count and not _takes_syntax(function)):
            return call
        key = function.name, values
        if key in self._open:  # the meaning of a phrase in terms of itself is a fixed point
            number = list(self._open).index(key) + 1
            self._open[key] = itself = self._open[key] or Name(f"{function.name.lower()}_{number}")
            term: Term = itself
        else:
            self._open[key] = None
            body = self._equations(function, values)
            name = self._open.pop(key)
            if body is None:
                return call
            term = Fix(Lambda(name, body)) if name else body
        for argument in call.args[count:]:
            term = Apply(term, argument)
        return term

    def _equations(self, function: Function, values: tuple[Value, ...]) -> Term | None:
        """The equations that fit some first arguments, as a term over the other arguments.

        Guards become conditionals. None if a pattern or a guard cannot be put that way.
        """
        applicable: list[tuple[Equation, dict[str, Term]]] = []
        for equation in function.equations:
            bindings: dict[str, Value] = {}
            if not all(map(is_pattern, equation.patterns)):
                return None
            if all(
                match(p, value, bindings)
                for p, value in zip(equation.patterns, values, strict=False)
            ):
                applicable.append(
                    (equation, {name: Const(value) for name, value in bindings.items()})
                )
                if not equation.guard:
                    break
        if not applicable or applicable[-1][0].guard:
            return None
        parameters = applicable[-1][0].patterns[len(values) :]
        names = [
            p if not plain(getattr(p, "name", "")).startswith("_") else Name(f"arg{i}")
            for i, p in enumerate(parameters)
        ]
        body: Term | None = None
        for equation, known in reversed(applicable):
            own = zip(equation.patterns[len(values) :], names, strict=True)
            known |= {p.name: name for p, name in own if isinstance(p, Name)}
            if not all(isinstance(goal, Test) for goal in equation.guard):
                return None
            result, condition = self.unfold(equation.body, known), None
            for goal in reversed(equation.guard):
                test = self.unfold(goal.children[0], known)
                condition = test if condition is None else If(test, condition, Const(FALSE))
            body = result if body is None or condition is None else If(condition, result, body)
        for name in reversed(names):
            assert body is not None
            body = Lambda(name, body)
        return body


def _selects(pattern: Term, function: Function, index: int) -> bool:
    """Whether this argument takes part in choosing an equation."""
    if not isinstance(pattern, Name):
        return True
    others = [equation.patterns[index] for equation in function.equations]
    return any(
        isinstance(other, Name)
        and None not in (other.sort, pattern.sort)
        and other.sort is not pattern.sort
        for other in others
    )


def _takes_syntax(function: Function) -> bool:
    """Only such a function is unfolded on its arguments, since the syntax is finite."""
    return any(
        (isinstance(p, Build) and p.operator.kind is Kind.SYNTAX)
        or (isinstance(p, Const) and has_kind(p.value, Kind.SYNTAX))
        for equation in function.equations
        for p in subterms(*equation.patterns)
    )

"""Cases that a user wrote: after `--case`, or in a property."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from grammars.support.source import Source, invalid
from grammars.terms.trees import Value, brief, show
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import tokenize
from semantics.notation.elaborate import driver
from semantics.notation.language import Rule
from semantics.runtime.model import LoadedLanguage


def values(
    model: LoadedLanguage, case: Mapping[str, Rule], variables: Sequence[Name]
) -> dict[str, Value]:
    """The values of a checked case, in the order of the claim's variables."""
    found = {}
    for variable in variables:
        if (rule := case.get(variable.name)) is not None:
            value = found[variable.name] = model.value_of(rule)
            if variable.sort is not None and not variable.sort.test(value):
                message = f"`{variable.name}` must be of sort {variable.sort}"
                hint = "a term is written in `[[` and `]]`"
                raise invalid(rule.span, f"{message}, which {brief(value)} is not", hint)
    return found


def read(model: LoadedLanguage, text: Source, variables: Sequence[Name]) -> dict[str, Value]:
    if not (tokens := tokenize(text.whole)):
        raise invalid(None, "the case is empty", "write `name = value`, with commas between")
    return values(model, driver.case(model.environment, tokens, variables, None), variables)


def written(case: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in case.items())

"""Which relations are left to the search engine, and why."""

from __future__ import annotations

from collections.abc import Iterator

from grammars.support.source import Diagnostic
from semantics.logic.compiled.engine import obstacles
from semantics.logic.compiled.modes import intended
from semantics.runtime.model import LoadedLanguage
from semantics.verify.lint.usage import some


def uncompiled(model: LoadedLanguage) -> Iterator[Diagnostic]:
    """One finding for each obstacle, at the innermost relation that it holds back."""
    language = model.language
    places = {name: judgment.form.span for name, judgment in language.judgments.items()}
    places |= {
        name: meaning.rule.span for name, meaning in language.meanings.items() if meaning.rule.span
    }
    places |= {
        name: function.span for name, function in language.functions.items() if function.span
    }
    relations = model.theory.relations
    names = {intended(relations[name]): name for name in places if relations[name].evaluate is None}
    victims: dict[str, list[str]] = {}
    for mode, why in obstacles(list(names)).items():
        victims.setdefault(str(why), []).append(names[mode])
    for reason, group in victims.items():
        name, *callers = sorted(
            group, key=lambda name: len(relations[name].reached - {relations[name]})
        )
        message = f"`{name}` is not compiled, and runs by search: {reason}"
        if callers:
            message += f"; the same holds back {some([f'`{caller}`' for caller in callers])}"
        yield Diagnostic(places[name], message, severity="info")

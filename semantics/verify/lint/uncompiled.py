"""Which relations are left to the search engine, and why."""

from __future__ import annotations

from collections.abc import Iterator

from grammars.support.source import Diagnostic
from semantics.logic.compiled.engine import compiled
from semantics.logic.compiled.modes import Unmoded, intended
from semantics.runtime.model import LoadedLanguage


def uncompiled(model: LoadedLanguage) -> Iterator[Diagnostic]:
    language = model.language
    places = {name: judgment.form.span for name, judgment in language.judgments.items()}
    places |= {
        name: meaning.rule.span for name, meaning in language.meanings.items() if meaning.rule.span
    }
    places |= {
        name: function.span for name, function in language.functions.items() if function.span
    }
    for name, span in places.items():
        relation = model.theory.relations[name]
        if relation.evaluate is None and isinstance(why := compiled(intended(relation)), Unmoded):
            yield Diagnostic(
                span, f"`{name}` is not compiled, and runs by search: {why}", severity="info"
            )

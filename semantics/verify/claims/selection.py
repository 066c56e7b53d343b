"""Which claims a check is about."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support.source import did_you_mean, invalid, listing
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims import text_agreement
from semantics.verify.claims.kinds import Agreement, Implication, Testable


def compared(model: LoadedLanguage, only: Sequence[str]) -> list[str]:
    """The semantics to compare. One that is named alone is compared with the first, or with all."""
    language = model.language
    known = [*language.semantics, *(p.name for p in language.properties), "examples"]
    for name in only:
        if name not in known:
            hint = did_you_mean(name, known, f"there are {listing(known, 'and')}")
            raise invalid(None, f"there is no semantics or property `{name}`", hint)
    names = [name for name in language.semantics if name in only]
    if not only or names == language.semantics[:1]:
        return language.semantics
    return [language.semantics[0], *names] if len(names) == 1 else names


def claims(
    model: LoadedLanguage, only: Sequence[str], against: LoadedLanguage | None, seed: int
) -> list[Testable]:
    """With `against`, they are one claim twice: for the texts of each of the two grammars."""
    names = compared(model, only)
    if against is not None:
        name = model.meaning(next((n for n in names if n in only), None)).rule.name
        sides = {
            f"variant {m.language.variant}": (m, m.meaning(name).rule.name)
            for m in (model, against)
        }
        title = " = ".join(sides) + f" ({name})"
        both = [sides, dict(reversed(sides.items()))]
        return [
            text_agreement.between(title, order, seed) or Agreement(title, order) for order in both
        ]
    found: list[Testable] = []
    if len(names) > 1:
        sides = {name: (model, name) for name in names}
        found.append(
            text_agreement.claim(model, names, seed) or Agreement(" = ".join(names), sides)
        )
    wanted = [p for p in model.language.properties if not only or p.name in only]
    return [*found, *(Implication(model, claim) for claim in wanted)]

"""Which rules a case uses, and in what order, under any engine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from grammars.support.budget import TICKS_BETWEEN_POLLS, poll
from grammars.terms.trees import Value
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import BOOL
from lambda_machine.core.terms import Prim
from lambda_machine.core.values import TRUE
from semantics.notation.definitions import definitions, mapped, used_by
from semantics.notation.language import CheckedSpec, Definition, Test
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.positions import Case

_MOST_USES = 4  # that are told apart; beyond that a case only grows


class Coverage:
    """Notes the rules that runs use. `model` is the language with a premise in each rule for that.

    A feature numbers a pair of rules of one relation that applied one after the other, or a rule
    that was the first. Pairs within a relation show what pairs of all rules would bury: that a
    read came after a write, whatever else ran between them. Other features say that a rule was
    used twice, three times or more, so that a case with several declarations is kept.
    """

    def __init__(self, model: LoadedLanguage) -> None:
        found = definitions(model.language)
        self._features: set[int] = set()
        self._last: dict[str, int] = {}
        self._rules, self._uses = len(found), defaultdict[int, int](int)
        changes = {}
        for number, unit in enumerate(found):
            marker = self._marker(unit.owner, number, len(found))
            mark = Prim(Primitive("reached", marker, result=BOOL), ())
            changes[unit.key] = replace(unit, goals=(*unit.goals, Test(None, (mark,))))
        self.model = model.with_language(mapped(model.language, lambda old: changes[old.key]))

    def _marker(self, owner: str, number: int, count: int) -> Callable[[], Value]:
        add, last, as_first = self._features.add, self._last, (number + 1) * count

        uses = self._uses

        def mark() -> Value:
            uses[number] = used = uses[number] + 1
            # Recursion on the parts of a term counts no steps, though sharing can make it huge.
            if not used % TICKS_BETWEEN_POLLS:
                poll()
            add(last.get(owner, 0) + number)
            last[owner] = as_first
            return TRUE

        return mark

    def take(self) -> frozenset[int]:
        """The features since the last call."""
        count = self._rules
        repeated = [
            (count + min(n, _MOST_USES)) * count + r for r, n in self._uses.items() if n > 1
        ]
        found = frozenset([*self._features, *repeated])
        self._uses.clear()
        self._features.clear()
        self._last.clear()
        return found


def by_rule(
    language: CheckedSpec, cases: Mapping[int, Sequence[Case]]
) -> Iterator[tuple[Definition, Sequence[Case]]]:
    """What is kept by feature, with the later rule of each pair."""
    found = definitions(language)
    return ((found[feature % len(found)], kept) for feature, kept in cases.items())


def in_reach(language: CheckedSpec, roots: Iterable[str]) -> dict[int, str]:
    """The names of the rules that `roots` could use, by their numbers."""
    needed = used_by(language, roots)
    return {n: unit.name for n, unit in enumerate(definitions(language)) if unit.owner in needed}

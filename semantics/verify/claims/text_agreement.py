"""The agreement of semantics that read text, tried on sentences and on near misses.

A grammar yields only texts that parse, and there a recognizer that accepts too much is never
caught. So the cases come from both sides, and from small edits of what either accepts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count, islice, product
from random import Random
from typing import TypeAlias
from unicodedata import category

from grammars.parsing.grammar import Layout
from grammars.support.budget import OutOfBudget
from grammars.support.source import InvalidInput
from grammars.terms.trees import Value
from lambda_machine.core.primitives import PRIMITIVES
from lambda_machine.core.sorts import STR
from lambda_machine.core.terms import Name
from semantics.logic.session import Session
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.claims.kinds import Case, Testable, example_inputs
from semantics.verify.claims.observation import Observation
from semantics.verify.claims.sides import Side, glance, pursue
from semantics.verify.generate.random_values import Generator

# By its title: a variant, and a semantics of it.
Sides: TypeAlias = Mapping[str, tuple[LoadedLanguage, str]]

_EVERYWHERE = 0.2  # edits that change a character everywhere, so a name still matches its uses
_STEPS_FOR_A_CASE = 50_000  # ample for a short text, even with backtracking
_LONGEST = 60  # characters, in a sentence that is edited further
_STRANGERS = " \t\n0aA_é"  # tried whatever the alphabet
_CHARACTER = re.compile(".", re.S)
_PIECE = re.compile(r"[^\W_]+|.", re.S)


def claim(model: LoadedLanguage, names: Sequence[str], seed: int = 0) -> Testable | None:
    """That these semantics agree on every text. None unless the language reads text."""
    return between(" = ".join(names), {name: (model, name) for name in names}, seed)


def between(title: str, sides: Sides, seed: int = 0) -> Testable | None:
    """As `claim`, for semantics of several variants. The first side's texts are tried."""
    reads_text = all(model.language.reads_text for model, _ in sides.values())
    return TextAgreement(title, sides, seed) if reads_text else None


class TextAgreement(Testable):
    """The claim that some semantics agree on every text. A case is a text and the givens."""

    def __init__(self, name: str, sides: Sides, seed: int) -> None:
        self.name, self.sides, self.seed = name, sides, seed
        self.first = next(iter(sides))
        self.model = model = sides[self.first][0]
        self.variables = (Name(model.program.variable.name, STR), *model.program.givens)
        self._asked: dict[Case, Run] = {}  # the first side's runs by `suggestions`, for `test`

    def _side(self, title: str, case: Case) -> Side:
        model, name = self.sides[title]
        if model is not self.model:
            case = case[0], *(model.carried(given) for given in case[1:])
        return Side(model, name, case)

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        sides: dict[str, Side | Run] = {title: self._side(title, case) for title in self.sides}
        if (known := self._asked.pop(case, None)) and known.is_complete:
            sides[self.first] = known
        return glance(sides, session, _STEPS_FOR_A_CASE)

    def observe(self, case: Case, session: Session) -> Observation:
        return pursue({title: self._side(title, case) for title in self.sides}, session)

    def suggestions(self, session: Session) -> Iterator[Case | None]:
        """The examples, then new texts and edits of accepted ones. None stands for a repeat."""
        texts, sentences = _Texts(self.model, Random(self.seed), session), list[Case]()
        seen: set[Case] = set()

        def sources() -> Iterator[Case]:
            for example in self.model.language.examples:
                with suppress(InvalidInput):
                    yield example_inputs(self.model, example)
            # The list of sentences grows, and each in its turn has all its simplest edits tried.
            swept = ((edit, *case[1:]) for case in sentences for edit in _single_edits(_text(case)))
            for fresh in texts.fresh():
                yield fresh, *texts.givens()
                yield from islice(swept, 2 if sentences else 0)
                for _ in range(2 if sentences else 0):
                    one, other = texts.random.choices(sentences, k=2)
                    yield texts.near_miss(_text(one), _text(other)), *one[1:]

        for case in sources():
            if case in seen:
                yield None
                continue
            seen.add(case)
            # One side is enough to ask: where another differs, the search is over.
            run = self._side(self.first, case).run(session.within(_STEPS_FOR_A_CASE))
            self._asked[case] = run
            if run.results and len(_text(case)) <= _LONGEST:
                sentences.append(case)
            yield case

    def simpler(self, case: Case) -> Iterator[Case]:
        """Shorter texts, the shortest first, and then those with an earlier character."""
        text, givens = _text(case), case[1:]
        for width in range(len(text), 0, -1):
            for start in range(len(text) - width + 1):
                yield text[:start] + text[start + width :], *givens
        # Two places at once, for brackets and for a name that is declared and used.
        for first in range(len(text)):
            for second in range(first + 2, len(text)):
                yield text[:first] + text[first + 1 : second] + text[second + 1 :], *givens
        for piece in dict.fromkeys(_PIECE.findall(text)):
            if len(piece) > 1:
                yield text.replace(piece, piece[0]), *givens


def _text(case: Case) -> str:
    assert type(case[0]) is str
    return case[0]


def _single_edits(text: str) -> Iterator[str]:
    """Each word or sign left out, doubled, and replaced by each other of its kind."""
    pieces = _PIECE.findall(text)
    for index, piece in enumerate(pieces):
        alike = [p for p in dict.fromkeys(pieces) if p != piece and p.isalnum() == piece.isalnum()]
        # What a name means depends on its place. For a sign, its first place will do.
        is_repeated_sign = not piece.isalnum() and pieces.index(piece) < index
        for new in ("", piece * 2, *(() if is_repeated_sign else alike)):
            yield "".join([*pieces[:index], new, *pieces[index + 1 :]])


class _Texts:
    """Makes texts from all that a language says about them."""

    def __init__(self, model: LoadedLanguage, random: Random, session: Session) -> None:
        self.model, self.random, self.session = model, random, session
        language = model.language
        self.generator = Generator(language)
        self.recognizers = [r for f in model.theory.formalisms for r in f.text_sources()]
        symbols = [s for p in language.signature.grammar.productions for s in p.symbols]
        written = ["\n" if isinstance(s, Layout) else s for s in symbols if isinstance(s, str)]
        written += [character for e in language.examples for character in e.program.text]
        read = [text for r in self.recognizers for text in r.spellings()]
        self.usual = sorted(set(written or read or _STRANGERS))
        self.unusual = sorted({*read, *_STRANGERS})

    def givens(self) -> list[Value]:
        program = self.model.program
        return [
            self.model.value_of(program.defaults[given.name])
            if given.name in program.defaults and not self.generator.can_generate(given.sort)
            else self.generator.random(given.sort, 3, self.random, signed=True)
            for given in program.givens
        ]

    def fresh(self) -> Iterator[str]:
        """In turn: the next short text, a sentence of the grammar, and each recognizer's walk."""
        sort = self.model.program.variable.sort
        in_order = ("".join(row) for size in count() for row in product(self.usual, repeat=size))
        for text in in_order:
            yield text
            if sort is not STR and self.generator.can_generate(sort):
                term = self.generator.random(sort, self.random.randint(2, 16), self.random)
                yield str(PRIMITIVES["str"].apply(term))
            for recognizer in self.recognizers:
                budget, length = self.session.within(_STEPS_FOR_A_CASE), self.random.randint(1, 12)
                walked: list[str] = []
                with suppress(OutOfBudget), budget.active():
                    walked += recognizer.walk(length, self.random, budget)
                yield from walked[-1:]

    def near_miss(self, text: str, other: str) -> str:
        """A sentence after an edit or two, of its characters or of its words."""
        random = self.random
        if text and random.random() < _EVERYWHERE:
            old = random.choice(text)
            alike = [c for c in self.unusual if category(c[0]) == category(old)]
            return text.replace(old, random.choice(alike or self.unusual))
        cut = random.choice([_CHARACTER, _PIECE]).findall
        pieces, donor = cut(text), cut(other)
        for _ in range(random.choice((1, 1, 1, 2))):
            start = random.randint(0, len(pieces))
            end = start + random.choice((0, 1, 1, random.randint(0, 6)))
            source = random.choice((pieces, donor))
            first = random.randint(0, len(source))
            pieces[start:end] = random.choice(
                [
                    [],
                    [random.choice(self.usual)],
                    [random.choice(self.unusual)],
                    source[first : first + 1],
                    source[first : first + random.randint(2, 6)],
                    pieces[start:end] * 2,
                    pieces[start:end][::-1],
                ]
            )
        return "".join(pieces)

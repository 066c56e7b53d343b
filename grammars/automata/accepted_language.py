"""An automaton as a set of texts: whether it has one, and which it has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from random import Random

from grammars.automata.automaton import Automaton
from grammars.automata.recognizer import Prefix, Rejected, Trace, recognize, trace
from grammars.automata.transitions import Symbol, is_text, quote, unquote
from grammars.parsing.grammar import ID, INT, Grammar
from grammars.parsing.lexer import END, Lexer
from grammars.parsing.regex_samples import samples
from grammars.support.budget import Budget
from grammars.support.source import InvalidInput, Source


@dataclass(frozen=True, eq=False)
class Recognizer:
    """An automaton's texts. It reads characters, or tokens if it was made from a `grammar`."""

    automaton: Automaton
    grammar: Grammar | None = None

    def rejection(self, text: str, budget: Budget) -> tuple[int, Rejected] | None:
        """Why the text is rejected, and at which of its characters."""
        symbols, offsets = self._read(text)
        outcome = recognize(self.automaton, symbols, budget)
        return (offsets[outcome.position], outcome) if isinstance(outcome, Rejected) else None

    def trace(self, text: str, budget: Budget) -> tuple[Trace, Sequence[int]]:
        """The path, and the offset in the text of each of its positions."""
        symbols, offsets = self._read(text)
        return trace(self.automaton, symbols, budget), offsets

    def sentences(self, budget: Budget) -> Iterator[str]:
        """The accepted texts, simplest first, with one spelling of each token.

        Symbols that lead to the same states cost more and more, or else a lexer's many names
        would all come before the first short sentence.
        """
        order = count(1)
        pending = [(0, 0, "", Prefix.empty(self.automaton, budget))]
        while pending:
            cost, _, text, prefix = heappop(pending)
            alike: Counter[frozenset[Symbol]] = Counter()
            if prefix.is_accepted():
                yield text
            for symbol, spelling in self.alphabet.items():
                if longer := prefix.then(symbol):
                    alike[longer.states] += 1
                    dearer = cost + alike[longer.states]
                    heappush(pending, (dearer, next(order), self._joined(text, spelling), longer))

    def walk(self, length: int, random: Random, budget: Budget) -> Iterator[str]:
        """Ever longer random texts, each of which some branch reads to its end."""
        text, prefix = "", Prefix.empty(self.automaton, budget)
        for _ in range(length):
            for symbol in random.sample(list(self.alphabet), len(self.alphabet)):
                if longer := prefix.then(symbol):
                    yield (text := self._joined(text, self.alphabet[symbol]))
                    prefix = longer
                    break
            else:
                return

    @cached_property
    def alphabet(self) -> dict[Symbol, str]:
        """Every symbol of the input that it could ever read, with a spelling."""
        families = list(self.automaton.machine.families())
        symbols: set[Symbol] = set()
        for function in self.automaton.functions.values():
            families += [pattern.family for pattern in function.insertions]
            symbols.update(a for call in function.initial + function.final for a in call.arguments)
        for family in families:
            symbols.update(family.symbols, family.shape.parts())
        spellings = {symbol: unquote(symbol) for symbol in sorted(symbols) if is_text(symbol)}
        if self.grammar is not None:
            tokens = {sort: samples(pattern) for sort, pattern in self.grammar.patterns.items()}
            for sort, texts in (tokens | {INT: ("0",), ID: ("x", "y", "_x")}).items():
                fitting = [text for text in texts if self._read(text)[0] == [sort]]
                spellings |= {sort: fitting[0]} if fitting and sort in symbols else {}
        return spellings

    def _joined(self, text: str, spelling: str) -> str:
        return f"{text} {spelling}" if text and self.grammar else text + spelling

    @cached_property
    def _lexer(self) -> Lexer:
        assert self.grammar is not None
        return Lexer(self.grammar, self.grammar.reachable(self.automaton.name, False), False)

    def _read(self, text: str) -> tuple[str | list[Symbol], Sequence[int]]:
        if self.grammar is None:
            return text, range(len(text) + 1)
        symbols, offsets = [], []
        try:
            for token in self._lexer.tokens(Source("", text).whole):
                kind = token.kinds[0]
                offsets.append(token.start)
                if kind != END:
                    symbols.append(quote(token.value) if kind.startswith("`") else kind)
        except InvalidInput as error:
            # No transition reads a character that starts no token, but one may fail before it.
            stray = error.diagnostics[0].span
            assert stray is not None
            symbols.append(f"the character {quote(stray.text)}")
            offsets.append(stray.start)
        return symbols, offsets

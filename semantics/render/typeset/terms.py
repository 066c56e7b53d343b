"""A term in a style, with the brackets and the spacing that the printer gives it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from grammars.parsing.appearances import Subject
from grammars.parsing.grammar import Layout, Production, Slot
from grammars.parsing.lexer import literal_kind
from grammars.parsing.phrases import ListStep, Phrase, Phrasebook
from grammars.parsing.spacing import Gap as Spacing
from grammars.parsing.spacing import Mark, Piece, Touch
from grammars.terms.trees import Node, subvalues
from semantics.render.typeset.style import Formula, Style
from semantics.render.typeset.templates import CLOSERS, OPENERS, Template, is_delimiter

_Row: TypeAlias = list[Mark]
_LOOSEST = (":", "=")  # in a template, these bind no tighter than any operator of a part


class TermSetter:
    """Sets the phrases of a term. A piece of the kind `_SET` holds text that is already set."""

    _SET = "set"

    def __init__(
        self, style: Style, book: Phrasebook, term: Node, leaf: Callable[[str], Formula]
    ) -> None:
        """`leaf` sets what is neither a terminal nor a phrase."""
        self.style, self.book, self.leaf = style, book, leaf
        nodes = [part for part in subvalues(term) if type(part) is Node]
        self.binders = {node.con.name for node in nodes if node.con.binders}

    def formula(self, phrase: Phrase) -> Formula:
        return Formula(self._joined(self._row(phrase)), self._is_open(phrase))

    def signs(self, phrase: Phrase) -> Iterator[str]:
        """The terminals that stand in no brackets. The colon of `λx:T. e` misleads nobody."""
        if phrase.route and self.book.enclosure(phrase.route).after:
            return
        style, template, depth = self.style, self._template(phrase), 0
        usual = ":" if phrase.labels[-1] in self.binders else ""
        if template:
            words = [word for word in template.outermost if isinstance(word, str)]
            yield from (style.look(word) for word in words if word not in (usual, "("))
        for part in phrase.parts:
            if type(part) is Phrase and not depth:
                yield from self.signs(part)
            elif type(part) is Piece and part.kind == literal_kind(part.text):
                depth = max(0, depth + (part.text in OPENERS) - (part.text in CLOSERS))
                if not (depth or template or part.text in CLOSERS or part.text == usual):
                    yield style.look(part.text, Subject.TERMINAL)

    def _production(self, phrase: Phrase) -> Production | None:
        name = phrase.labels[-1]
        return self.book.grammar.by_constructor[name] if type(name) is str else None

    def _template(self, phrase: Phrase) -> Template | None:
        name = phrase.labels[-1]
        return self.style.template(Subject.CONSTRUCTOR, name) if type(name) is str else None

    def _is_open(self, phrase: Phrase) -> bool:
        if phrase.route and self.book.enclosure(phrase.route).after:
            return False
        if template := self._template(phrase):
            return template.is_open
        parts = [part for part in phrase.parts if type(part) in (Piece, Phrase)]
        if len(parts) == 1:
            only = parts[0]
            return self._is_open(only) if type(only) is Phrase else False
        ends = [p.text if type(p) is Piece else "" for p in parts[:1] + parts[-1:]]
        return bool(parts) and not (ends[0] and ends[1] in (")", "]", "}", ">"))

    def _row(self, phrase: Phrase) -> _Row:
        production, template = self._production(phrase), self._template(phrase)
        if production and template:
            row: _Row = [Piece(self._SET, self._filled(template, production, phrase))]
        else:
            row = self._marks(phrase.parts, production)
        if not phrase.route:
            return row
        before, after = self.book.enclosure(phrase.route)
        return [*self._marks(before, None), *row, *self._marks(after, None)]

    def _marks(self, parts: Sequence[Mark | Phrase], production: Production | None) -> _Row:
        row: _Row = []
        is_binder = production is not None and production.constructor in self.binders
        shown = [part for part in parts if type(part) in (Piece, Phrase)]
        is_pair = production is not None and len(shown) == len(production.symbols) == 2
        for part in parts:
            if type(part) is Phrase:
                is_at_edge = len(shown) > 1 and (part is shown[0] or part is shown[-1])
                # A book brackets the argument in `f (λx. e)`, though precedence need not.
                is_argument = is_pair and part is shown[1] and part.labels[-1] in self.binders
                if is_argument or (is_at_edge and self._is_loosened(part)):
                    row.append(Piece(self._SET, self.style.closed(self.formula(part))))
                else:
                    row += self._row(part)
            elif type(part) is Piece and part is shown[0] and is_binder:
                text = self.style.terminal(part.text, is_binder=True)
                row.append(part._replace(kind=self._SET, text=text))
                row += [Touch()] if self.style.is_prefix(part.text) else []
            else:
                row.append(part)
        return row

    def _is_loosened(self, phrase: Phrase) -> bool:
        """Whether a template ends with a part where its production has a terminal.

        Precedence knows nothing of that end, so it cannot say which brackets are needed there.
        """
        production, template = self._production(phrase), self._template(phrase)
        if not (production and template and template.is_open):
            return False
        return any(
            isinstance(template.seen[end], int) and not isinstance(production.symbols[end], Slot)
            for end in (0, -1)
        )

    def _filled(self, template: Template, production: Production, phrase: Phrase) -> str:
        places = {i: part for i, part in enumerate(template.parts) if isinstance(part, int)}
        bare = {*places.values()} - {n for i, n in places.items() if not template.brackets(i)}
        slots = list(self._slots(production, phrase, bare))
        texts = [slot.text for slot in slots]
        for index, number in places.items():
            if self._is_exposed(template, index, production, production.slots[number]):
                texts[number] = self.style.closed(slots[number])
        return self.style.filled(template, texts)

    def _is_exposed(
        self, template: Template, index: int, production: Production, slot: Slot
    ) -> bool:
        """Whether a part has moved to an edge or to an operator, unknown to precedence."""
        if len(template.seen) == 1:
            return False
        harmless = {*_LOOSEST, *map(self.style.look, production.literals)}
        if production.constructor in self.binders:
            harmless.add(".")
        beside = template.beside(index)
        stays = any(beside[end] == "" and production.symbols[end] is slot for end in (0, -1))
        sides = zip(beside, (0, -1), (OPENERS, CLOSERS), strict=True)
        for word, end, brackets in sides:
            if word == "":
                if production.symbols[end] is not slot:
                    return True
            elif not (is_delimiter(word, brackets) or stays):
                is_word = isinstance(word, str) and word.isalpha()
                if not (is_word or self.style.look(str(word)) in harmless):
                    return True
        return False

    def _slots(self, production: Production, phrase: Phrase, bare: set[int]) -> Iterator[Formula]:
        """What stands in each slot. The labels have a list's items in turn, each with a step.

        Those in `bare` get brackets from a template, and lose the ones that only group them.
        """
        labels, position = [*phrase.labels, None], 0
        for number, slot in enumerate(production.slots):
            if not slot.repeat:
                child, position = labels[position], position + 1
                assert type(child) is Phrase
                if number in bare:
                    yield self.formula(self._ungrouped(child))
                    continue
                shown = self.formula(child)
                is_at_edge = slot is production.symbols[0] or slot is production.symbols[-1]
                is_loose = is_at_edge and self._is_loosened(child)
                yield Formula(self.style.closed(shown)) if is_loose else shown
                continue
            row, step = _Row(), ListStep.FIRST
            while labels[position] is not ListStep.EMPTY or row:
                if labels[position + 1] is not step:
                    break
                item, position, step = labels[position], position + 2, ListStep.NEXT
                separator = self.book.separator(slot)
                row += [separator] if row and separator else []
                row += self._row(item) if type(item) is Phrase else [Piece("", "...")]
            else:
                position += 1
            yield Formula(self._joined(row))

    def _ungrouped(self, phrase: Phrase) -> Phrase:
        marks = [mark for side in self.book.enclosure(phrase.route) for mark in side]
        if [mark.text for mark in marks if type(mark) is Piece] == ["(", ")"]:
            phrase = phrase.copy()
            phrase.route = ()
        return phrase

    def _joined(self, row: _Row) -> str:
        medium, pieces = self.style.medium, list[str]()
        asked: bool | None = None  # whether a `layout` or a `nospace` wants a gap
        is_tight = touches = False
        while row and type(last := row[-1]) is Piece and last.layout is Layout.NEWLINE:
            row = row[:-1]
        for mark in row:
            if type(mark) is Piece:
                usual = not (is_tight or mark.tight_before)
                if pieces and not touches and (usual if asked is None else asked):
                    pieces.append(medium.gap)
                pieces.append(self._piece(mark))
                asked, is_tight, touches = None, mark.tight_after, False
            elif type(mark) is Spacing:
                asked = asked or bool(mark.text)
            elif type(mark) is Touch:
                touches = True
        return medium.join(pieces)

    def _piece(self, piece: Piece) -> str:
        if piece.kind == self._SET:
            return piece.text
        if piece.layout:
            return self.style.layout(piece.layout, piece.text)
        if piece.kind == literal_kind(piece.text):
            return self.style.terminal(piece.text)
        return self.leaf(piece.text).text

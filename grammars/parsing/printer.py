"""Trees to text that parses back, with the fewest brackets, spaced as a person would.

A term becomes a tree of `phrases`, with `brackets` where precedence asks for them. In a grammar
with conflicts, `proofreading` parses that and mends it. Last, `spacing` joins the tokens.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from grammars.parsing.grammar import ID, INT
from grammars.parsing.parser import Parser
from grammars.parsing.phrases import Phrasebook, Phrasing
from grammars.parsing.spacing import spaced
from grammars.support.budget import deep_recursion
from grammars.terms.memo import Key
from grammars.terms.trees import Breaks, Constructor, Node, Value, Writer

if TYPE_CHECKING:
    from grammars.parsing.appearances import Appearances
    from grammars.parsing.proofreading import Proofreader

_PLACE: Key[str] = Key()  # in the memo of a whole text: the sort that it is a phrase of


class Printer:
    """The printer of one grammar, whose programs are of the sort `start`."""

    def __init__(self, parser: Parser, start: str) -> None:
        self.parser, self.start = parser, start
        self.appearances: Appearances = {}  # filled in once the spec's `typeset` lines are read
        self._book = Phrasebook(parser.grammar, lambda sort: parser.lexer(sort, True))

    @cached_property
    def _proofreader(self) -> Proofreader:
        from grammars.parsing.proofreading import Proofreader

        return Proofreader(self.parser, self._book)

    def quoted(self, node: Node, out: Writer) -> str:
        """A term between `[[` and `]]`, on one line."""
        text = self.phrase(node, self._sort_of(node), out, Breaks.NONE)
        return f"[[ {text} ]]" if text.startswith("[") else f"[[{text}]]"

    def text(self, node: Node, out: Writer, breaks: Breaks) -> str:
        """A term on its own, at the sort for which it was `placed`, if it was.

        Otherwise it is written as a program, if that text is a phrase of its own sort too.
        """
        sort, route = self._sort_of(node), self._book.brackets.route
        if node.memo is not None and _PLACE in node.memo:
            sort = node.memo[_PLACE]
        elif route(self.start, sort) and route(sort, self.start) == ():
            sort = self.start
        return self.phrase(node, sort, out, breaks)

    def placed(self, value: Value, sort: str) -> Value:
        """An equal value that prints as a phrase of `sort`, with any tokens that this takes."""
        if type(value) is not Node or value.con.printer is not self:
            return value
        own, route = self._sort_of(value), self._book.brackets.route
        if route(sort, own) is None or not (route(sort, own) or route(self.start, own)):
            return value
        copy = Node(value.con, value.args)
        copy.remember(_PLACE, sort)
        return copy

    def phrase(self, value: Value, sort: str, out: Writer, breaks: Breaks) -> str:
        """Any value, as a phrase of a syntax sort."""
        with deep_recursion():
            return self._spelling(self._phrasing(value, sort, out), breaks)

    def phrasing(self, node: Node, out: Writer) -> Phrasing:
        """The phrases of a term with their brackets, for those who spell them in their own way."""
        return self._phrasing(node, self._sort_of(node), out)

    def _phrasing(self, value: Value, sort: str, out: Writer) -> Phrasing:
        phrasing = Phrasing(self._book, out, value, sort)
        self._proofreader.mend(phrasing)
        return phrasing

    def _spelling(self, phrasing: Phrasing, breaks: Breaks) -> str:
        """Where white space has a meaning, a spacing that is misread gives way to a plainer one."""
        grammar, lexer = self.parser.grammar, self._book.lexer(phrasing.sort)
        marks = self._book.marks(phrasing.root, [])
        wanted = spaced(marks, lexer, breaks)
        if not (grammar.has_nospace or (grammar.layout and breaks is Breaks.ALL)):
            return wanted
        fewer = Breaks.NEEDED if breaks is Breaks.ALL else breaks
        texts = [wanted, spaced(marks, lexer, fewer)]
        if grammar.has_nospace:
            texts.append(spaced(marks, lexer, fewer, is_loose=True))
        if len(distinct := dict.fromkeys(texts)) == 1:
            return wanted
        return next((t for t in distinct if self._proofreader.is_spelling(t, phrasing)), wanted)

    def slot_sorts(self, con: Constructor) -> list[str]:
        return [slot.sort for slot in self.parser.grammar.by_constructor[con.name].slots]

    def can_write(self, number: Value, sort: str) -> bool:
        """Whether a number has a token in a place for `sort`, or in a list that can stand there."""
        grammar = self.parser.grammar
        if sort not in grammar.by_sort and sort not in (INT, *grammar.patterns):
            return True  # the grammar has no say in a slot of run-time syntax
        items = [production.slots[0].sort for production in self._book.brackets.lists(sort)]
        return any(self._book.token(number, each) for each in (sort, *items))

    def is_name(self, text: str, pattern: str | None) -> bool:
        """Whether a text is read as the token with this pattern, or with none, as an `Id`."""
        tokens = self.parser.grammar.tokens
        kinds = [ID] if pattern is None else [sort for sort in tokens if tokens[sort] == pattern]
        return not kinds or any(self._book.token(text, kind) for kind in kinds)

    def _sort_of(self, node: Node) -> str:
        return self.parser.grammar.by_constructor[node.con.name].sort

"""`semantics parse`"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from grammars.parsing.grammar import Layout
from grammars.parsing.lexer import END, Token
from grammars.support.source import Source, invalid
from grammars.terms.lists import List
from grammars.terms.trees import Node, Value, Writer
from semantics.cli import options as shared
from semantics.cli.console import YES, Console
from semantics.render import as_text


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser)
    shared.add_programs(parser)
    parser.add_argument("--tokens", action="store_true", help="show the tokens instead of the tree")
    parser.add_argument("--sort", metavar="SORT", help="parse a phrase of this sort, not a program")
    shared.add_computing(parser)


class _Constructors(Writer):
    """Writes terms by their constructors, which shows how they were read."""

    def value(self, value: Value) -> None:
        if type(value) is Node:
            if value.args:
                self.sequence(f"{value.con.name}(", value.args, ")")
            else:
                self.add(value.con.name)
        elif type(value) is List:
            self.sequence("[", value, "]")
        else:
            super().value(value)


def _kind(token: Token) -> str:
    if isinstance(token.value, Layout):
        return token.value.word + ("?" if token.is_optional else "")
    return "literal" if token.kinds[0].startswith("`") else token.kinds[0]


def execute(options: Namespace, console: Console) -> int:
    """Print the tree of each program, or its tokens."""
    model = shared.model(options)
    if options.sort is None and model.program_sort not in model.parser.grammar.by_sort:
        hint = "`semantics trace` shows how an automaton reads a text"
        raise invalid(None, f"a program of {model.language.name} is a text, with no syntax", hint)
    if options.sort is not None:
        model.require_sort(options.sort)

    def tree(source: Source) -> int:
        term = model.parse(source.whole, options.sort)
        text = _Constructors().notation(term)
        console.report(lambda: {"status": "ok", "term": term, "tree": text}, lambda: text)
        return YES

    def tokens(source: Source) -> int:
        lexer = model.parser.lexer(options.sort or model.program_sort, quoted=False)
        found = [
            (_kind(token), source.text[token.start : token.end])
            for token in lexer.tokens(source.whole)
            if token.kind != END
        ]
        listed = [{"kind": kind, "text": text} for kind, text in found]
        console.report(lambda: {"status": "ok", "tokens": listed}, lambda: as_text.table(found))
        return YES

    return shared.for_each_program(options, console, tokens if options.tokens else tree)

"""What is shown and offered at the cursor: definitions, hover and completion, from an index."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lambda_machine.syntax.lexer import NAME
from semantics.formalisms.registry import block_keywords
from semantics.lsp.index import Index, Key, Names, Occurrence, Place, Space, Symbol
from semantics.lsp.outline import BUILT_IN_SORT_NAMES
from semantics.lsp.renaming import subject
from semantics.lsp.resolution import KEYWORDS
from semantics.notation.elaborate import library

_MOST_LINES = 40  # of one declaration in a hover, which should not fill the window
_MOST_DECLARATIONS = 4
# What the line before the cursor is made of. Only the last piece may be unclosed.
_PIECE = re.compile(r"""(?P<quote>\[\[(?!\[).*?(?:\]\]|$)|⟦[^⟧]*⟧?)|"(?:[^"\\]|\\.)*"?|\#.*|.""")


def is_certain(index: Index, found: Occurrence, text: str) -> bool:
    """Whether the declarations alone leave a word or a sign just one thing to stand for."""
    names, written = index.names_at(found.start), text[found.start : found.end]
    if found.is_spelt:
        return (Key(Space.GLOBAL, found.key.name) in names) != bool(names.root_of(found.key.name))
    if any(quote.holds(found.start) for quote in index.quotes):
        return sum(written in each.literals for each in names.productions) == 1
    return len(names.forms.get(written, ())) == 1


def definitions(index: Index, found: Occurrence) -> list[Place]:
    """A metavariable leads to its root, and any other variable to where it first stands."""
    if found.key.space is Space.FILE:
        return [Place(Path(found.key.name), 0, 0)]
    if found.key.space is Space.VARIABLE and not found.root:
        first = next(each for each in index.occurrences if each.key == found.key)
        return [Place(index.path, first.start, first.end)]
    symbols = index.names_at(found.start).declarations(subject(found))
    return [symbol.name for symbol in symbols]


def hover(index: Index, found: Occurrence) -> str:
    """In Markdown."""
    names, key = index.names_at(found.start), found.key
    symbols = names.by_key.get(key, [])
    if key.space is Space.FILE:
        return f"`{key.name}`"
    if key.space is Space.BUILT_IN:
        arity = library.names().get(key.name)
        what = "sort" if arity is None else f"function of {arity} argument{'s' * (arity != 1)}"
        return f"`{key.name}`: a built-in {what}"
    if key.space in (Space.VARIABLE, Space.GIVEN, Space.ROOT):
        sort = names.roots.get(key.name, "") if key.space is Space.ROOT else found.sort
        kind = "root" if key.space is Space.ROOT else "metavariable" if found.root else "variable"
        title = f"{kind} `{key.name} : {sort}`" if sort else f"{kind} `{key.name}`"
        symbols = names.by_key.get(Key(Space.GLOBAL, sort), [])
        symbols = [] if sort in BUILT_IN_SORT_NAMES else symbols
    elif symbols:
        title = _title(names.declarations(key)[0], names)
    else:
        return ""
    return "\n\n".join([title, *(_shown(index, each) for each in symbols[:_MOST_DECLARATIONS])])


def _title(symbol: Symbol, names: Names) -> str:
    sorts = [(word, names.sort_of(word)) for word in re.findall(NAME, " ".join(symbol.words))]
    if symbol.kind == "constructor":
        slots = ", ".join(_slots(symbol, names))
        return f"constructor `{symbol.key.name}{f'({slots})' if slots else ''} : {symbol.detail}`"
    if symbol.key.space is Space.UNNAMED:
        return f"{symbol.kind} of `{symbol.detail}`"
    has_sort = symbol.detail and symbol.kind != "variant"
    title = f"{symbol.kind} `{symbol.key.name}{f' : {symbol.detail}' if has_sort else ''}`"
    known = ", ".join(dict.fromkeys(f"`{word} : {sort}`" for word, sort in sorts if sort))
    return f"{title}, where {known}" if known else title


def _slots(production: Symbol, names: Names) -> Iterator[str]:
    """Their sorts. A slot is written as a metavariable or as a sort, and a layout token is none."""
    for index, word in enumerate(production.words):
        is_sort = word in BUILT_IN_SORT_NAMES or Key(Space.GLOBAL, word) in names
        if sort := names.sort_of(word) or (word if is_sort else ""):
            yield f"List[{sort}]" if index in production.lists else sort


def _shown(index: Index, symbol: Symbol) -> str:
    lines = symbol.text.split("\n")
    if len(lines) > _MOST_LINES + 1:
        lines[_MOST_LINES:] = [f"  # and {len(lines) - _MOST_LINES} more lines"]
    where = [symbol.name.path.name] * (symbol.name.path != index.path)
    where += [f"variant {symbol.variant}"] * (symbol.variant is not None)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", symbol.text))])
    return "\n".join(
        [*([f"In {', '.join(where)}:"] if where else []), f"{fence}sem", *lines, fence]
    )


class Offer(NamedTuple):
    """A word that can stand at the cursor."""

    word: str
    kind: str
    detail: str = ""


def completions(index: Index, text: str, offset: int) -> list[Offer]:
    """The likeliest first. The editor keeps those that fit what is typed."""
    found: dict[str, Offer] = {}
    for offer in _offers(index, text[text.rfind("\n", 0, offset) + 1 : offset], offset):
        found.setdefault(offer.word, offer)
    return list(found.values())


def _offers(index: Index, line: str, offset: int) -> Iterator[Offer]:
    names = index.names_at(offset)

    def declared(*spaces: Space) -> Iterator[Offer]:
        for key in names.by_key:
            if key.space in spaces:
                symbol = names.declarations(key)[0]
                yield Offer(key.name, symbol.kind, symbol.detail)

    *_, last = _PIECE.finditer(" " + line)
    is_quoted = any(quote.start < offset < quote.end for quote in index.quotes)
    is_quoted |= bool(last["quote"]) and not last[0].endswith(("]]", "⟧"))
    before = re.sub(r"[\w']*\Z", "", line)
    if last[0][0] in '"#' and not is_quoted:
        return
    if is_quoted and not re.search(r"\$\([^)]*\Z", line):
        yield from (offer for offer in _variables(index, offset) if offer.kind == "metavariable")
        for production in names.productions:
            words = (word for word in production.literals if re.fullmatch(NAME, word))
            yield from (Offer(word, "literal", production.text) for word in words)
        yield from declared(Space.ROOT)
    elif not before:
        yield from (Offer(word, "keyword") for word in block_keywords())
    elif re.search(r"[\w')\]]\.\Z", before):
        yield from declared(Space.FIELD)
    elif before.split()[:1] == ["drop"]:
        yield from declared(Space.RULE, Space.PROPERTY, Space.GLOBAL)
    elif before.split()[:1] == ["variant"] and "when" not in before.split():
        yield from declared(Space.VARIANT)
    else:
        yield from _variables(index, offset)
        yield from declared(Space.GLOBAL, Space.ROOT, Space.GIVEN, Space.FIELD, Space.BLOCK)
        yield from (Offer(name, "sort") for name in BUILT_IN_SORT_NAMES)
        yield from (Offer(name, "function", "built-in") for name in library.names())
        is_first = not before.strip() and len(index.variants) > 1
        keywords = (*KEYWORDS, *(block_keywords() if is_first else ()))
        yield from (Offer(word, "keyword") for word in keywords)


def _variables(index: Index, offset: int) -> Iterator[Offer]:
    """Those of the rule or equation at hand, less the word that is being typed."""
    for scope in [scope for scope in index.scopes if scope.start <= offset][-1:]:
        for each in index.occurrences:
            if each.key.owner == str(scope.start) and not each.start <= offset <= each.end:
                yield Offer(each.key.name, "metavariable" if each.root else "variable", each.sort)

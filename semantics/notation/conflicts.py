"""Two imports, neither of which imports the other, may define one name only in the same words."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import NamedTuple

from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.imports import File, elsewhere
from semantics.notation.parse import declarations as d

_SUFFIX = re.compile(r"\d*(_\w+)?'*$")  # what follows the root in a metavariable


class _Defined(NamedTuple):
    """Something that a file says of a name. Two with one `key` must have the same `words`."""

    key: Hashable
    what: str
    words: Hashable
    span: Span


def reconciled(files: Sequence[File], diagnostics: Diagnostics) -> list[list[d.Declaration]]:
    """The declarations of each file, less the sorts that another has declared alike."""
    sorts = [s for f in files for s in f.declarations if isinstance(s, d.Domain | d.SyntaxSort)]
    roots = {root.text: sort.name.text for sort in sorts for root in sort.roots}
    known: dict[Hashable, list[tuple[File, _Defined]]] = {}
    layers = []
    for file in files:
        layer = []
        for each in file.declarations:
            for new in _definitions(each, roots):
                earlier = known.setdefault(new.key, [])
                for old in (o for f, o in earlier if f is not file and f.path not in file.below):
                    if old.words != new.words:
                        message = f"two imports define {new.what} differently"
                        diagnostics.report(new.span, message, elsewhere("the other is", old.span))
                    elif isinstance(each, d.Domain | d.SyntaxSort) and new.span == each.name.span:
                        each = _roots_of(each)
                earlier.append((file, new))
            layer.append(each)
        layers.append(layer)
    return layers


def _roots_of(sort: d.Domain | d.SyntaxSort) -> d.Domain:
    return d.Domain(sort.name, sort.roots, keyword="domains")


def _definitions(text: d.Declaration, roots: Mapping[str, str]) -> Iterator[_Defined]:
    """All that a declaration defines. What only adds to a sort or a function does not."""

    def named(name: Token, words: Hashable) -> _Defined:
        return _Defined(name.text, f"`{name.text}`", words, name.span)

    def part(what: str, words: object, span: Span) -> _Defined:
        return _Defined(what, what, _words(words), span)

    match text:
        case d.Domain() | d.SyntaxSort():
            for root in text.roots:
                yield part(f"the root `{root.text}`", text.name, root.span)
            for production in text.productions if isinstance(text, d.SyntaxSort) else ():
                if production.constructor:
                    yield named(production.constructor, _words((text.name, production)))
            if not text.adds and (isinstance(text, d.SyntaxSort) or text.alternatives):
                yield named(text.name, _words(replace(text, roots=())))
        case d.Judgment(name):
            yield named(name, text.keyword)
            for what, tokens in (("form", text.form), ("inputs", text.inputs)):
                if tokens:
                    yield part(f"the {what} of `{name.text}`", tokens, tokens[0].span)
            for rule in (rule for rule in text.rules if rule.is_named):
                yield part(f"the rule `{rule.name}` of `{name.text}`", rule, rule.name_span)
        case d.Function(name):
            yield named(name, text.keyword)
            if text.signature:
                yield part(f"the signature of `{name.text}`", text.signature, name.span)
            yield from (_equation(each, roots) for each in text.equations if not each.guard)
        case d.Applicable(name) | d.MeaningText(name):
            yield named(name, _words(text))
        case d.PropertyText(name):
            yield part(f"the property `{name.text}`", text, name.span)
        case d.ProgramText(name):
            yield part("`program`", text, name.span)


def _equation(text: d.EquationText, roots: Mapping[str, str]) -> _Defined:
    """An equation with no guard, which would hide any other that has its patterns."""
    variables: dict[str, Hashable] = {}
    for token in text.patterns:
        sort = roots.get(token.text) or roots.get(_SUFFIX.sub("", token.text))
        is_plain = not token.text[:1].isupper() and not token.is_("true", "false")
        if token.kind == "name" and (sort or is_plain):
            variables.setdefault(token.text, (len(variables), sort))

    def renamed(tokens: Sequence[Token]) -> Hashable:
        return tuple((t.kind == "name" and variables.get(t.text)) or _words(t) for t in tokens)

    name = text.name.text
    return _Defined((name, renamed(text.patterns)), f"`{name}`", renamed(text.body), text.span)


def _words(data: object) -> Hashable:
    """What a declaration says, apart from where it stands."""
    if isinstance(data, Token):
        return data.kind, data.text
    if isinstance(data, Span):
        return None
    if isinstance(data, list | tuple):
        return tuple(map(_words, data))
    if is_dataclass(data):
        return tuple(_words(getattr(data, each.name)) for each in fields(data))
    return repr(data)

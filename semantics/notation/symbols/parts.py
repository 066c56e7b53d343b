"""The declaration of a configuration: `(k: Control, local env: Env = {})`."""

from __future__ import annotations

from grammars.support.frozen import frozen
from grammars.support.source import invalid
from lambda_machine.syntax.lexer import Token, Tokens, find, is_bracketed, span_of, split
from lambda_machine.syntax.parser import KEYWORDS
from semantics.notation.diagnostics import missing
from semantics.notation.parse import declarations as d


@frozen
class PartText:
    """One part as it is declared. With no default, `default` is empty."""

    name: Token
    sort: Tokens
    default: Tokens
    is_local: bool  # it goes down to premises, and does not come back
    layer: int


def parts_of(domain: d.Domain) -> list[PartText]:
    """The parts of a configuration, or none for another domain. A layer may restate a part."""
    if not any(_names_parts(each.tokens) for each in domain.alternatives):
        return []
    first, *later = domain.alternatives
    if not _names_parts(first.tokens) or not all(_adds_parts(each.tokens) for each in later):
        hint = (
            f"add a part with `{domain.name.text} = (..., name: Sort)`; "
            "for a choice, give the configuration a domain of its own, and name that"
        )
        place = span_of((later or [first])[-1].tokens)
        raise invalid(place, "a configuration is the whole of its domain", hint)
    parts: dict[str, PartText] = {}
    for alternative in domain.alternatives:
        items = split(alternative.tokens[1:-1], ",")
        for item in items[1:] if _adds_parts(alternative.tokens) else items:
            part = _part(item, alternative.layer)
            name = part.name.text
            if name in parts and parts[name].layer == part.layer:
                message = f"`{domain.name.text}` already has a part `{name}`"
                raise invalid(part.name.span, message, "rename one of them")
            parts[name] = part
    return list(parts.values())


def _names_parts(tokens: Tokens) -> bool:
    return is_bracketed(tokens) and find(tokens[1:-1], ":") is not None


def _adds_parts(tokens: Tokens) -> bool:
    return _names_parts(tokens) and tokens[1].is_("...") and tokens[2].is_(",")


def _part(tokens: Tokens, layer: int) -> PartText:
    is_local = len(tokens) > 1 and tokens[0].is_("local") and tokens[1].kind == "name"
    name, *rest = tokens[1:] if is_local else tokens
    if name.kind != "name" or not rest or not rest[0].is_(":"):
        hint = "write `name: Sort`, `name: Sort = default`, or `local name: Sort`"
        raise invalid(span_of(tokens), "each part of a configuration has a name and a sort", hint)
    if name.text in KEYWORDS or name.text == "_":
        raise invalid(name.span, f"`{name.text}` cannot name a part", "choose another name")
    equals = find(rest, "=")
    sort, default = rest[1:equals], () if equals is None else rest[equals + 1 :]
    if not sort:
        raise missing(rest[:1], "the part's sort")
    if equals is not None and not default:
        raise missing(tokens, "the part's default")
    return PartText(name, sort, default, is_local, layer)

"""HTML that needs no script and no other file, as a page or as a notebook's output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from textwrap import dedent

from grammars.support.source import InvalidInput, Span
from semantics.render import derivation_text, dot
from semantics.render.derivation_layout import DerivationView, Picture, Remark, as_typeset
from semantics.render.typeset.media import Html
from semantics.render.typeset.values import Setter

_UNFOLDED_WIDTH = 180  # in characters: what would make a tree wider starts folded

# Colours derive from the text's, so that they follow a notebook's theme too.
_STYLE = """
.sem { --faint: color-mix(in srgb, currentColor 65%, transparent);
  --tint: color-mix(in srgb, currentColor 8%, transparent);
  --accent: color-mix(in srgb, currentColor 30%, #2f81f7);
  --paper: var(--jp-layout-color0, Canvas); font: 14px/1.45 system-ui, sans-serif; }
.sem code, .sem pre { font: 13px/1.45 ui-monospace, Menlo, Consolas, monospace;
  background: none; color: inherit; }
.sem .tree, .sem .formula { font: 16px/1.45 "STIX Two Text", Cambria, "Times New Roman", serif; }
.sem .constant { font: 14px system-ui, sans-serif; }
.sem sub, .sem sup { line-height: 0; }
.sem p { margin: .9em 0 .3em; }
.sem .note { color: var(--faint); }
.sem .scroll { overflow-x: auto; padding: .4em 0; }
.sem .tree { width: max-content; }
.sem .proof { display: grid; grid-template-columns: auto auto; align-items: end; }
.sem .above { display: flex; align-items: flex-end; justify-content: center; gap: 1.6em;
  grid-area: 1 / 1; }
.sem .folded { display: none; grid-area: 1 / 1; text-align: center; color: var(--accent); }
.sem .goal { grid-area: 2 / 1; text-align: center; padding: 1px .3em; }
.sem .goal > span, .sem .side { display: inline-block; max-width: 100ch; overflow-wrap: anywhere; }
.sem .proof > .goal { border-top: 1px solid; }
.sem .side { padding: 1px 0; color: var(--faint); }
.sem .name { grid-area: 2 / 2; align-self: start; margin: -.8em 0 0 .4em; color: var(--accent);
  font: 12px/1.5 system-ui, sans-serif; white-space: nowrap; cursor: help; }
.sem label.goal { cursor: pointer; }
.sem label.goal:hover, .sem label.goal:has(:focus-visible) { background: var(--tint); }
.sem label.goal input { opacity: 0; width: 0; height: 0; margin: 0; }
.sem .proof:has(> .goal > :checked) > .above { display: none; }
.sem .proof:has(> .goal > :checked) > .folded { display: block; }
.sem .rule { display: none; position: fixed; z-index: 9; right: 1em; bottom: 1em; margin: 0;
  padding: .7em 1em; max-width: 90vw; overflow: hidden; pointer-events: none; text-align: left;
  background: var(--paper); border: 1px solid var(--accent); border-radius: 6px; }
.sem .name:is(:hover, :focus) + .rule, .sem .goal:hover ~ .rule { display: block; }
.sem table { border-collapse: collapse; }
.sem th, .sem td { padding: .25em .9em; text-align: left; vertical-align: top;
  border-bottom: 1px solid var(--tint); }
.sem td .name { margin: 0; }
.sem td pre:not(.rule) { margin: 0; white-space: pre-wrap; }
.sem summary { cursor: pointer; }
.sem details > :not(summary) { margin-left: 1.4em; }
.sem :is(.proved, .tested) { color: color-mix(in srgb, currentColor 25%, #1a9f48); }
.sem .refuted { color: color-mix(in srgb, currentColor 20%, #f03e3e); }
.sem .inconclusive { color: color-mix(in srgb, currentColor 25%, #c88a00); }
.sem svg { max-width: 100%; height: auto; }
.sem svg text { fill: currentColor; }
.sem svg [stroke="black"] { stroke: currentColor; }
.sem svg [fill="black"] { fill: currentColor; }
.sem svg [fill="white"] { fill: none; }
"""


def fragment(body: str) -> str:
    return f'<style>{_STYLE}</style>\n<div class="sem">\n{body}\n</div>'


def page(title: str, body: str) -> str:
    heading = f"<h2>{escape(title)}</h2>\n"
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta name="color-scheme" content="light dark">\n<title>{escape(title)}</title>\n'
        f'</head>\n<body style="margin: 1em 2em 8em">\n{fragment(heading + body)}\n</body>\n</html>'
    )


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def lines(texts: Iterable[str]) -> str:
    shown = escape("\n".join(filter(None, texts)))
    return f'<pre class="scroll">{shown}</pre>\n'


def code(text: str) -> str:
    return f"<code>{escape(text)}</code>"


def formula(html: str) -> str:
    return f'<span class="formula">{html}</span>'


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """`heads` are text, and the cells are HTML."""
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table>\n<tr>{head}</tr>\n{body}\n</table>"


def drawing(graph: str) -> str:
    """A page is still of use without its graph, so a missing Graphviz is only noted."""
    try:
        svg = dot.svg(graph)
    except InvalidInput as error:
        return note(f"There is no graph here, because {error.diagnostics[0].message}.")
    return f'<div class="scroll">{svg[svg.index("<svg") :]}</div>'


def rule_name(name: str, span: Span | None) -> str:
    """The rule's text shows while the pointer or the focus is on its name."""
    shown = f'<span class="name" tabindex="0">{escape(name)}</span>'
    if span is None:
        return shown
    text = dedent(" " * (span.column - 1) + span.text)
    place = f'<span class="note">{escape(span.source.name)}, line {span.line}</span>'
    return f'{shown}<pre class="rule">{place}\n{escape(text)}</pre>'


def proof_page(shown: Picture) -> str:
    return page(shown.title, proofs(shown))


def proofs(shown: Picture) -> str:
    parts, setter = [], shown.setter(Html())
    for part in as_typeset(shown).parts:
        if isinstance(part, Remark):
            parts.append(f"<p>{escape(part.words)} {formula(part.typeset(setter))}</p>")
        elif isinstance(part, str):
            parts.append(f"<p>{escape(part)}</p>")
        else:
            folded = derivation_text.cuts(part, _UNFOLDED_WIDTH, keeps_conclusions=True)
            tree = _proof(part, folded, setter)
            parts.append(f'<div class="scroll"><div class="tree">{tree}</div></div>')
    help_text = "Click a conclusion to fold or unfold its premises. Point at it to see its rule."
    return "\n".join([*parts, note(help_text)])


def _proof(proof: DerivationView, folded: set[DerivationView], setter: Setter) -> str:
    text = proof.typeset(setter) if proof.typeset else escape(proof.conclusion)
    if not proof.rule:
        return f'<div class="side">{text}</div>'
    above = "".join([_proof(p, folded, setter) for p in proof.premises])
    if proof.omitted:
        above += f'<div class="side">{escape(proof.omitted)}</div>'
    goal = f'<div class="goal"><span>{text}</span></div>'
    if proof.premises:
        switch = f'<input type="checkbox"{" checked" if proof in folded else ""}>'
        goal = (
            f'<div class="folded">[+]</div><label class="goal">{switch}<span>{text}</span></label>'
        )
    name = rule_name(proof.rule, proof.span)
    return f'<div class="proof"><div class="above">{above}</div>{goal}{name}</div>\n'

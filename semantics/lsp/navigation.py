"""The requests about names."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from lsprotocol import types

from semantics.lsp import cursor, jobs, renaming
from semantics.lsp.editor import SECONDS_TO_READ, Document, Editor, outdated, refused
from semantics.lsp.index import Index, Occurrence, Place, Space, Symbol

T = TypeVar("T")
_PATIENCE = 1.0  # seconds to wait for the elaborator, before the declarations alone must do
_Kind, _Offered = types.SymbolKind, types.CompletionItemKind
_KINDS = {
    "language": (_Kind.Module, _Offered.Module),
    "sort": (_Kind.Class, _Offered.Class),
    "constructor": (_Kind.Constructor, _Offered.Constructor),
    "data constructor": (_Kind.Constructor, _Offered.Constructor),
    "judgment": (_Kind.Interface, _Offered.Interface),
    "rule": (_Kind.Method, _Offered.Method),
    "property": (_Kind.Property, _Offered.Property),
    "example": (_Kind.String, _Offered.Text),
    "variant": (_Kind.Namespace, _Offered.Module),
    **dict.fromkeys(["attribute", "part"], (_Kind.Field, _Offered.Field)),
    **dict.fromkeys(["keyword", "literal"], (_Kind.Key, _Offered.Keyword)),
    **dict.fromkeys(
        ["root", "metavariable", "variable", "program", "given", "state"],
        (_Kind.Variable, _Offered.Variable),
    ),
}
_ANY_OTHER = _Kind.Function, _Offered.Function
_AtCursor = (
    types.HoverParams
    | types.DefinitionParams
    | types.ReferenceParams
    | types.DocumentHighlightParams
    | types.CompletionParams
    | types.PrepareRenameParams
    | types.RenameParams
)


async def _at(ls: Editor, params: _AtCursor, patience: float) -> tuple[Document, Index, int]:
    document, index = await ls.indexed(params.text_document.uri, patience)
    return document, index, document.text.offset(params.position.line, params.position.character)


async def _soon_at(ls: Editor, params: _AtCursor) -> tuple[Document, Index, int]:
    """It waits for the elaborator only at a word that the declarations leave in doubt."""
    document, index, offset = await _at(ls, params, 0)
    found = index.at(offset)
    if found and cursor.is_certain(index, found, document.text.tidy):
        return document, index, offset
    return await _at(ls, params, _PATIENCE)


def _range(ls: Editor, index: Index, found: Occurrence) -> types.Range:
    return ls.range(Place(index.path, found.start, found.end))


async def _of_all_files(ls: Editor, job: Callable[[], Iterator[T]]) -> T:
    """A job's result, unless any text has changed meanwhile."""
    texts = ls.files().texts
    try:
        found = await jobs.result(job, SECONDS_TO_READ)
    except jobs.JobFailed as failure:
        raise refused(f"the search {failure}") from None
    if any(ls.files().texts.get(path) != text for path, text in texts.items()):
        raise outdated()
    return found


async def hover(ls: Editor, params: types.HoverParams) -> types.Hover | None:
    document, index, offset = await _soon_at(ls, params)
    if (found := index.at(offset)) is None:
        return None
    text = cursor.hover(index, found)
    for claim in index.claims():
        if claim.name.start == found.start and (outcome := document.outcome(claim)):
            text += f"\n\n```\n{outcome.report}\n```"
    content = types.MarkupContent(types.MarkupKind.Markdown, text)
    return types.Hover(content, _range(ls, index, found)) if text else None


async def definition(ls: Editor, params: types.DefinitionParams) -> list[types.Location]:
    _, index, offset = await _soon_at(ls, params)
    return ls.locations(cursor.definitions(index, found)) if (found := index.at(offset)) else []


async def references(ls: Editor, params: types.ReferenceParams) -> list[types.Location]:
    _, index, offset = await _at(ls, params, ls.limits.seconds)
    if (found := index.at(offset)) is None:
        return []
    key, with_declarations = renaming.subject(found), params.context.include_declaration
    job = partial(renaming.references, ls.files(), index, key, with_declarations)
    return ls.locations(await _of_all_files(ls, job))


async def highlights(
    ls: Editor, params: types.DocumentHighlightParams
) -> list[types.DocumentHighlight]:
    """Of a metavariable, its places in this one rule."""
    _, index, offset = await _soon_at(ls, params)
    found = index.at(offset, spelt_only=True)
    same = [each for each in index.occurrences if found and each.key == found.key and each.is_spelt]
    return [types.DocumentHighlight(_range(ls, index, each)) for each in same]


async def completion(ls: Editor, params: types.CompletionParams) -> list[types.CompletionItem]:
    document, index, offset = await _at(ls, params, 0)
    return [
        types.CompletionItem(
            offer.word,
            kind=_KINDS.get(offer.kind, _ANY_OTHER)[1],
            detail=offer.detail or offer.kind,
            sort_text=f"{rank:05}",
        )
        for rank, offer in enumerate(cursor.completions(index, document.text.tidy, offset))
    ]


async def outline(ls: Editor, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    document, index = await ls.indexed(params.text_document.uri, 0)

    def listed(symbols: tuple[Symbol, ...]) -> list[types.DocumentSymbol]:
        return [
            types.DocumentSymbol(
                document.text.tidy[symbol.name.start : symbol.name.end]
                if symbol.key.space is Space.UNNAMED
                else symbol.key.name,
                _KINDS.get(symbol.kind, _ANY_OTHER)[0],
                ls.range(symbol.whole),
                ls.range(symbol.name),
                detail=symbol.detail or symbol.kind,
                children=listed(symbol.children),
            )
            for symbol in symbols
            if symbol.kind not in ("production", "root")
        ]

    return listed(index.outline)


async def prepare_rename(ls: Editor, params: types.PrepareRenameParams) -> types.Range:
    _, index, offset = await _soon_at(ls, params)
    try:
        return _range(ls, index, renaming.renameable(index, offset))
    except renaming.Refusal as refusal:
        raise refused(refusal) from None


async def rename(ls: Editor, params: types.RenameParams) -> types.WorkspaceEdit:
    _, index, offset = await _at(ls, params, 0)
    job = partial(renaming.renamings, ls.files(), index.path, offset, params.new_name)
    if isinstance(edits := await _of_all_files(ls, job), renaming.Refusal):
        raise refused(edits)
    changes: dict[str, list[types.TextEdit]] = {}
    for edit, location in zip(edits, ls.locations(edit.place for edit in edits), strict=True):
        changes.setdefault(location.uri, []).append(types.TextEdit(location.range, edit.text))
    return types.WorkspaceEdit(changes)

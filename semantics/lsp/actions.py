"""The requests about findings: quick fixes, the verdicts of claims, and checking one."""

from __future__ import annotations

import asyncio
from functools import partial

from lsprotocol import types

from grammars.support.source import InvalidInput
from semantics.lsp import findings, jobs
from semantics.lsp.editor import SECONDS_TO_READ, Document, Editor, outdated, refused
from semantics.lsp.index import Index, Symbol

CHECK = "semantics.check"
_MESSAGES = {"refuted": types.MessageType.Error, "inconclusive": types.MessageType.Warning}


def _status(document: Document, claim: Symbol) -> str:
    if outcome := document.outcome(claim):
        return outcome.summary
    return "checking…" if claim.name in document.checked else ""


def _command(ls: Editor, document: Document, claim: Symbol, title: str) -> types.Command:
    return types.Command(
        title=title, command=CHECK, arguments=[document.uri, ls.range(claim.whole).start.line]
    )


def _claim_on(ls: Editor, index: Index, line: int) -> Symbol | None:
    ranges = ((claim, ls.range(claim.whole)) for claim in index.claims())
    return next((claim for claim, at in ranges if at.start.line <= line <= at.end.line), None)


async def lenses(ls: Editor, params: types.CodeLensParams) -> list[types.CodeLens]:
    document, index = await ls.indexed(params.text_document.uri, 0)
    return [
        types.CodeLens(
            ls.range(claim.whole._replace(end=claim.name.end)),
            _command(ls, document, claim, _status(document, claim) or "check"),
        )
        for claim in index.claims()
    ]


async def inlay_hints(ls: Editor, params: types.InlayHintParams) -> list[types.InlayHint]:
    """The verdicts, for an editor that has no lenses to show them in."""
    able = ls.client_capabilities.text_document
    if able and able.code_lens:
        return []
    document, index = await ls.indexed(params.text_document.uri, 0)
    ends = ((ls.range(claim.whole).end, _status(document, claim)) for claim in index.claims())
    return [
        types.InlayHint(end, status, padding_left=True)
        for end, status in ends
        if status and params.range.start.line <= end.line <= params.range.end.line
    ]


async def code_actions(
    ls: Editor, params: types.CodeActionParams
) -> list[types.CodeAction | types.Command]:
    document, index = await ls.indexed(params.text_document.uri, 0)
    first, last = params.range.start.line, params.range.end.line
    actions: list[types.CodeAction | types.Command] = []
    for finding in document.report.findings if document.report else ():
        shown = ls.diagnostic(finding)
        if finding.fix and shown.range.start.line <= last and first <= shown.range.end.line:
            edit = types.TextEdit(ls.range(finding.fix.place), finding.fix.text)
            actions.append(
                types.CodeAction(
                    f"Change to `{edit.new_text}`",
                    types.CodeActionKind.QuickFix,
                    [shown],
                    is_preferred=True,
                    edit=types.WorkspaceEdit({document.uri: [edit]}),
                )
            )
    if not params.context.only and (claim := _claim_on(ls, index, first)):
        title = "Check this example" if claim.kind == "example" else f"Check `{claim.key.name}`"
        actions.append(_command(ls, document, claim, title))
    return actions


async def check(ls: Editor, uri: str, line: int) -> dict[str, str]:
    """Check the claim on a line, which counts from 0. An edit or a cancellation stops it."""
    document, index = await ls.indexed(uri, 0)
    if (claim := _claim_on(ls, index, line)) is None:
        raise refused("there is no example, property or second semantics on this line")
    if document.checked.get(claim.name, True) is None:
        raise refused("this is being checked already")
    job = partial(findings.checks, ls.files(), claim, ls.limits)
    running = document.start(jobs.result(job, SECONDS_TO_READ + ls.limits.seconds))
    document.checked[claim.name] = None
    ls.publish(document)
    try:
        await asyncio.wait([running])
        if document.is_outdated:
            raise outdated()
        if isinstance(outcome := running.result(), InvalidInput):
            raise refused(f"this cannot be checked: {outcome.diagnostics[0].message}")
        document.checked[claim.name] = outcome
    except jobs.JobFailed as failure:
        raise refused(f"the check {failure}") from None
    finally:
        running.cancel()
        if document.checked[claim.name] is None:
            del document.checked[claim.name]
        if not document.is_outdated:
            ls.publish(document)
    kind = _MESSAGES.get(outcome.verdict, types.MessageType.Info)
    ls.window_show_message(types.ShowMessageParams(kind, outcome.report))
    return {"verdict": outcome.verdict, "report": outcome.report}

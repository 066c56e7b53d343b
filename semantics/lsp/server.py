"""Puts the handlers together, and follows the editor's texts."""

from __future__ import annotations

from importlib.metadata import version
from typing import BinaryIO

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.protocol import LanguageServerProtocol, lsp_method

from semantics.lsp import actions, navigation
from semantics.lsp.editor import Editor

_MOST_SECONDS = 24 * 3600  # the timers take no larger number everywhere


class _Protocol(LanguageServerProtocol):
    """In pygls's own way to run a command, a cancellation does not reach it."""

    _server: Editor

    @lsp_method(types.WORKSPACE_EXECUTE_COMMAND)
    async def lsp_workspace__execute_command(  # type: ignore[override]
        self, params: types.ExecuteCommandParams
    ) -> dict[str, str]:
        match params.command, params.arguments:
            case actions.CHECK, [str(uri), int(line)]:
                return await actions.check(self._server, uri, line)
        raise JsonRpcInvalidParams(f"the one command is `{actions.CHECK}`, of a URI and a line")


def _initialize(ls: Editor, params: types.InitializeParams) -> None:
    given = params.initialization_options
    seconds, cases = (
        given.get(name) if isinstance(given, dict) else None for name in ("time", "cases")
    )
    if isinstance(seconds, int | float) and 0 < seconds <= _MOST_SECONDS:
        ls.limits = ls.limits._replace(seconds=seconds)
    elif seconds is not None:
        _complain(
            ls, f"`time` is a number of seconds from above 0 to {_MOST_SECONDS}, not {seconds!r}"
        )
    if isinstance(cases, int) and cases >= 0:
        ls.limits = ls.limits._replace(cases=cases)
    elif cases is not None:
        _complain(ls, f"`cases` is a whole number from 0 up, not {cases!r}")


def _complain(ls: Editor, message: str) -> None:
    ls.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))


def _initialized(ls: Editor, params: types.InitializedParams) -> None:
    able = ls.client_capabilities.workspace
    if (
        able
        and able.did_change_watched_files
        and able.did_change_watched_files.dynamic_registration
    ):
        specs = types.DidChangeWatchedFilesRegistrationOptions(
            [types.FileSystemWatcher("**/*.sem")]
        )
        watch = types.Registration("specs", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, specs)
        ls.client_register_capability(types.RegistrationParams([watch]))


def _opened(ls: Editor, params: types.DidOpenTextDocumentParams) -> None:
    ls.update(params.text_document.uri, params.text_document.version, params.text_document.text)


def _changed(ls: Editor, params: types.DidChangeTextDocumentParams) -> None:
    for change in params.content_changes[-1:]:
        ls.update(params.text_document.uri, params.text_document.version, change.text)


def _closed(ls: Editor, params: types.DidCloseTextDocumentParams) -> None:
    ls.close(params.text_document.uri)


def _saved(ls: Editor, params: types.DidSaveTextDocumentParams) -> None:
    ls.look_at_disk()


def _changed_on_disk(ls: Editor, params: types.DidChangeWatchedFilesParams) -> None:
    for path in {ls.path_of(change.uri) for change in params.changes} - ls.documents.keys():
        ls.changed(path)


def _shut_down(ls: Editor, params: None) -> None:
    ls.is_shut_down = True
    for document in ls.documents.values():
        document.outdate()
    ls.documents.clear()


def serve(requests: BinaryIO, replies: BinaryIO) -> bool:
    """Until the editor goes. True if it said so first."""
    ls = Editor(version("semantics-workbench"), _Protocol)
    ls.feature(types.INITIALIZE)(_initialize)
    ls.feature(types.INITIALIZED)(_initialized)
    ls.feature(types.SHUTDOWN)(_shut_down)
    ls.feature(types.TEXT_DOCUMENT_DID_OPEN)(_opened)
    ls.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    ls.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    ls.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    ls.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)(_changed_on_disk)
    ls.feature(types.TEXT_DOCUMENT_HOVER)(navigation.hover)
    ls.feature(types.TEXT_DOCUMENT_DEFINITION)(navigation.definition)
    ls.feature(types.TEXT_DOCUMENT_REFERENCES)(navigation.references)
    ls.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)(navigation.highlights)
    ls.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(["."]))(
        navigation.completion
    )
    ls.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)(navigation.outline)
    ls.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)(navigation.prepare_rename)
    ls.feature(types.TEXT_DOCUMENT_RENAME)(navigation.rename)
    ls.feature(types.TEXT_DOCUMENT_CODE_ACTION)(actions.code_actions)
    ls.feature(types.TEXT_DOCUMENT_CODE_LENS)(actions.lenses)
    ls.feature(types.TEXT_DOCUMENT_INLAY_HINT)(actions.inlay_hints)
    ls.command(actions.CHECK)(actions.check)
    ls.start_io(requests, replies)
    return ls.is_shut_down

"""The open documents, the jobs that work on each, and what the editor is told of them.

All that is known of a document is of its present text. A change to it, or to a file that it was
read with, drops that and kills its jobs; so no offset is ever shown against another text.
"""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import Coroutine, Iterable
from contextlib import aclosing, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol
from pygls.uris import to_fs_path

from grammars.support.source import InvalidInput, from_file
from semantics.lsp import findings, jobs, resolution
from semantics.lsp.files import Files
from semantics.lsp.findings import Finding, Limits, Outcome, Report
from semantics.lsp.index import Index, Place, Symbol
from semantics.lsp.text import Text

T = TypeVar("T")
_PAUSE = 0.15  # seconds after a key before work starts, so that a run of keys costs one job
SECONDS_TO_READ = 60  # for loading alone, as a command has by default
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "info": types.DiagnosticSeverity.Hint,
}


def outdated() -> JsonRpcException:
    return JsonRpcException("the text has changed", types.LSPErrorCodes.ContentModified)


def refused(reason: object) -> JsonRpcException:
    return JsonRpcException(str(reason), types.LSPErrorCodes.RequestFailed)


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns, path.stat().st_size
    return None


class Document:
    """One version of an open file, and what has been found out about it."""

    def __init__(self, uri: str, path: Path, version: int, text: Text) -> None:
        self.uri, self.path, self.version, self.text = uri, path, version, text
        self.index: Index | None = None
        self.has_index, self.has_best_index = asyncio.Event(), asyncio.Event()
        self.indexing_since: float | None = None
        self.is_outdated = False
        self.report: Report | None = None
        self.failure = ""  # why the report is not whole
        self.checked: dict[Place, Outcome | None] = {}  # by a claim's name; None while it runs
        self.stamps: dict[Path, tuple[int, int] | None] = {}  # of the files that it depends on
        self.tasks: set[asyncio.Task[object]] = set()

    def start(self, work: Coroutine[object, object, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)
        return task

    def outdate(self) -> None:
        self.is_outdated = True
        for task in self.tasks:
            task.cancel()
        self.has_index.set()
        self.has_best_index.set()

    def note(self, files: Iterable[Path]) -> None:
        self.stamps = {path: _stamp(path) for path in files} | self.stamps

    def may_depend_on(self, path: Path) -> bool:
        known = self.report or self.index
        return known is None or known.is_fragment or path in known.files

    def outcome(self, claim: Symbol) -> Outcome | None:
        return self.checked.get(
            claim.name, self.report.outcomes.get(claim.name) if self.report else None
        )


class Editor(LanguageServer):
    """The server's state."""

    def __init__(self, version: str, protocol: type[LanguageServerProtocol]) -> None:
        # Whole texts, since pygls would apply a change by Python's lines and not the protocol's.
        super().__init__(
            "semantics", version, types.TextDocumentSyncKind.Full, protocol_cls=protocol
        )
        self.documents: dict[Path, Document] = {}
        self.limits, self.is_shut_down = Limits(), False

    def path_of(self, uri: str) -> Path:
        """A text that is no file yet is taken to lie in the workspace."""
        path = to_fs_path(uri) if uri.startswith("file:") else None
        folder = self.workspace.root_path or ""
        return Path(os.path.realpath(path or Path(folder, quote(uri, safe=""))))

    def files(self) -> Files:
        uris = [*self.workspace.folders] or filter(None, [self.workspace.root_uri])
        texts = {path: document.text.raw for path, document in self.documents.items()}
        return Files(texts, list(map(self.path_of, uris)))

    def _text(self, raw: str) -> Text:
        return Text(raw, self.workspace.position_codec.client_num_units)

    def locations(self, places: Iterable[Place]) -> list[types.Location]:
        texts = {path: (each.uri, each.text) for path, each in self.documents.items()}
        found = []
        for place in places:
            if place.path not in texts:
                texts[place.path] = place.path.as_uri(), self._text("")
                with suppress(InvalidInput):
                    texts[place.path] = (
                        place.path.as_uri(),
                        self._text(from_file(place.path).as_saved),
                    )
            uri, text = texts[place.path]
            start, end = (types.Position(*text.position(offset)) for offset in place[1:])
            found.append(types.Location(uri, types.Range(start, end)))
        return found

    def range(self, place: Place) -> types.Range:
        return self.locations([place])[0].range

    def update(self, uri: str, version: int, raw: str) -> None:
        path = self.path_of(uri)
        is_new = path not in self.documents
        self._begin(Document(uri, path, version, self._text(raw)), 0 if is_new else _PAUSE)
        if not is_new or not self._is_saved(path, raw):
            self.changed(path)

    def close(self, uri: str) -> None:
        if document := self.documents.pop(path := self.path_of(uri), None):
            document.outdate()
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
            if not self._is_saved(path, document.text.raw):
                self.changed(path)

    def _is_saved(self, path: Path, raw: str) -> bool:
        with suppress(InvalidInput):
            return path.is_file() and from_file(path).as_saved == raw
        return False

    def changed(self, path: Path) -> None:
        """Look again at the other documents that may be read with a file."""
        for old in list(self.documents.values()):
            if old.path != path and old.may_depend_on(path):
                self._begin(Document(old.uri, old.path, old.version, old.text), _PAUSE)

    def look_at_disk(self) -> None:
        """For an editor that does not watch files, such as one that is not open."""
        stamps = [pair for each in self.documents.values() for pair in each.stamps.items()]
        for path in {p for p, stamp in stamps if p not in self.documents and stamp != _stamp(p)}:
            self.changed(path)

    def _begin(self, document: Document, pause: float) -> None:
        if old := self.documents.get(document.path):
            old.outdate()
        self.documents[document.path] = document
        document.start(self._diagnose(document, pause))

    async def _diagnose(self, document: Document, pause: float) -> None:
        await asyncio.sleep(pause)
        self._start_indexing(document)
        job = partial(findings.reports, self.files(), document.path, self.limits)
        try:
            async with aclosing(
                jobs.results(job, SECONDS_TO_READ + 3 * self.limits.seconds)
            ) as found:
                async for report in found:
                    if report != document.report:
                        document.report = report
                        document.note(report.files)
                        self.publish(document)
        except jobs.JobFailed as failure:
            document.failure = f"the search for mistakes {failure}"
            self.publish(document)

    def _start_indexing(self, document: Document) -> float:
        if document.indexing_since is None:
            document.indexing_since = time.monotonic()
            document.start(self._index(document))
        return document.indexing_since

    async def _index(self, document: Document) -> None:
        job = partial(resolution.indexes, self.files(), document.path)
        with suppress(jobs.JobFailed):  # a first index may have come, and will do
            async with aclosing(jobs.results(job, SECONDS_TO_READ)) as found:
                async for document.index in found:
                    document.note(document.index.files)
                    document.has_index.set()
        document.has_index.set()
        document.has_best_index.set()

    async def indexed(self, uri: str, patience: float) -> tuple[Document, Index]:
        """The best index has `patience` seconds from its start. After that, the first must do."""
        self.look_at_disk()
        if (document := self.documents.get(self.path_of(uri))) is None:
            raise refused("this document is not open")
        deadline = self._start_indexing(document) + patience
        await document.has_index.wait()
        if not document.has_best_index.is_set() and (left := deadline - time.monotonic()) > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(document.has_best_index.wait(), left)
        if document.is_outdated:
            now = self.documents.get(document.path)
            if now and now.text is document.text:  # it was another file that changed
                return await self.indexed(uri, patience)
            raise outdated()
        if document.index is None:
            raise refused("this document could not be read")
        return document, document.index

    def publish(self, document: Document) -> None:
        report = document.report
        found = list(report.findings) if report else []
        for place, outcome in ((report.outcomes if report else {}) | document.checked).items():
            found += outcome.findings(place) if outcome else []
        if document.failure:
            found.append(Finding(Place(document.path, 0, 0), "warning", document.failure))
        diagnostics = [self.diagnostic(finding) for finding in found]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(document.uri, diagnostics, document.version)
        )
        able = self.client_capabilities.workspace
        if able and able.code_lens and able.code_lens.refresh_support:
            self.workspace_code_lens_refresh(None)
        if able and able.inlay_hint and able.inlay_hint.refresh_support:
            self.workspace_inlay_hint_refresh(None)

    def diagnostic(self, finding: Finding) -> types.Diagnostic:
        """Its `data` is the edit of its quick fix."""
        fix, origins = finding.fix, self.locations(filter(None, [finding.origin]))
        return types.Diagnostic(
            self.range(finding.place),
            finding.message,
            _SEVERITIES[finding.severity],
            source="semantics",
            related_information=[types.DiagnosticRelatedInformation(o, "here") for o in origins]
            or None,
            data=fix and types.TextEdit(self.range(fix.place), fix.text),
        )

"""Runs a command of the command line, and keeps what it would have printed."""

from __future__ import annotations

from collections.abc import Callable

from grammars.support import budget
from grammars.support.output import visible
from grammars.support.source import InvalidInput
from semantics.cli import main
from semantics.cli.console import BAD_INPUT, Console
from semantics.playground.messages import SPEC, Block, Mark, Reply, Request, local, mark
from semantics.runtime.model import LoadedLanguage


class Transcript(Console):
    """A console that keeps its output. `document` makes the JSON of the last report."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[Block] = []
        self.marks: list[Mark] = []
        self.document: Callable[[], object] = dict

    def report(self, document: Callable[[], object], text: Callable[[], str]) -> None:
        self.document = document
        with budget.current().for_results().active(alone=True):
            self.print(text())

    def print(self, text: str) -> None:
        if text:
            self.blocks.append(Block(kind="output", text=visible(text)))

    def remark(self, text: str) -> None:
        if text:
            self.blocks.append(Block(kind="remark", text=visible(text)))

    def refuse(self, error: InvalidInput) -> int:
        self.blocks.append(Block(kind="error", text=visible(local(str(error)))))
        self.marks += map(mark, error.diagnostics)
        return BAD_INPUT

    def reply(self, status: int) -> Reply:
        return Reply(status=status, blocks=self.blocks, marks=self.marks)

    def execute(
        self, model: LoadedLanguage, request: Request, name: str, *words: str, **options: object
    ) -> Reply:
        """`options` are set as if parsed, so that no text of a request is read as an option."""
        options |= {"loaded": model, "time": request.seconds}
        with budget.Budget().active(alone=True):  # the command has its own limit
            return self.reply(main.execute([name, SPEC, *words], None, self, **options))

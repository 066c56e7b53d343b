"""Line editing: history, completion, highlighting, and an eye on the file while the user thinks."""

from __future__ import annotations

import asyncio
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import run_in_terminal
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.styles import Style

from semantics.cli.repl import reading
from semantics.cli.repl.dialogue import OWN, SHARED, Dialogue
from semantics.notation import catalog
from semantics.notation.elaborate import library
from semantics.render.highlighting import SemLexer

_SECONDS_BETWEEN_LOOKS = 0.25  # at the file: a save is seen before the user has changed windows
# The terminal's own colours, so that they suit a light one and a dark one.
_STYLE = {
    "prompt": "bold",
    "pygments.keyword": "ansimagenta",
    "pygments.name.variable": "ansiyellow bold",
    "pygments.name.label": "ansiblue bold",
    "pygments.literal.string": "ansigreen",
    "pygments.literal.number": "ansicyan",
    "pygments.comment": "ansibrightblack",
}


class _Names(Completer):
    """Completes commands, options, files and the names of the language."""

    def __init__(self, dialogue: Dialogue) -> None:
        self.dialogue = dialogue

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        line = document.text_before_cursor
        last = re.search(r"^:\w*$|(?<=^:load )\S*$|(?<!\S)--[\w-]*$|\w*$", line)
        assert last is not None
        for name in sorted(set(self._choices(line[: last.start()].split(), last[0]))):
            if name.startswith(last[0]):
                yield Completion(name, -len(last[0]))

    def _choices(self, before: list[str], word: str) -> Iterable[str]:
        model = self.dialogue.model
        language, command = model.language, "".join(before[:1]).removeprefix(":")
        if word.startswith(":"):
            return [f":{name}" for name in (*OWN, *SHARED)]
        if word.startswith("--"):
            actions = reading.command_parser(command)._actions if command in SHARED else []
            return [name for action in actions for name in action.option_strings]
        if before == [":load"]:
            folder = Path(os.path.dirname(word))
            return [
                *catalog.bundled(),
                *map(str, folder.glob("*.sem")),
                *map(str, folder.glob("*/")),
            ]
        if before == [":variant"] or before[-1:] == ["--variant"]:
            return map(str, model.family.variants)
        if before == [":rule"]:
            return language.judgments
        if before[-1:] in (["-s"], ["--semantics"]):
            return language.meanings
        constructors, keywords = language.signature.declared_at, reading.keywords(model)
        return [
            *model.environment.heads,
            *language.judgments,
            *constructors,
            *keywords,
            *library.names(),
        ]


class _SavedHistory(FileHistory):
    """The history file, whose failure to be written is ignored."""

    def store_string(self, string: str) -> None:
        with suppress(OSError):  # a full disk costs the history, and not the sitting
            super().store_string(string)


def _history() -> History:
    try:
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        path = state / "semantics" / "history"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
    except (OSError, RuntimeError):  # no home, or one that cannot be written
        return InMemoryHistory()
    return _SavedHistory(str(path))


class Terminal:
    """Reads the REPL's lines from a terminal, and reloads the language when its file is saved."""

    def __init__(self, dialogue: Dialogue) -> None:
        self.dialogue = dialogue
        self.session: PromptSession[str] = PromptSession(
            history=_history(),
            completer=_Names(dialogue),
            complete_while_typing=False,
            lexer=PygmentsLexer(SemLexer),
            style=Style.from_dict(_STYLE),
            include_default_pygments_style=False,
            reserve_space_for_menu=4,
        )

    def read(self, goes_on: bool) -> str:
        """Raises `EOFError` for Ctrl-D, and `KeyboardInterrupt` for Ctrl-C."""

        def prompt() -> str:
            return "... ".rjust(len(self.dialogue.prompt)) if goes_on else self.dialogue.prompt

        def watch() -> None:
            self.session.app.create_background_task(self._watch())

        return self.session.prompt(prompt, pre_run=watch)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            if self.dialogue.workspace.is_stale():
                await run_in_terminal(self.dialogue.refresh)

"""Where commands write, and the statuses with which they end."""

from __future__ import annotations

import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from grammars.support import budget
from grammars.support.output import visible
from grammars.support.source import InvalidInput
from semantics.render import as_json

YES, NO, BAD_INPUT, UNDECIDED = 0, 1, 2, 3
RUN_STATUS = {"ok": YES, "stuck": NO, "undecided": UNDECIDED}
VERDICT_STATUS = {"proved": YES, "tested": YES, "refuted": NO, "inconclusive": UNDECIDED}

_COLOURS = {
    **dict.fromkeys(["error", "refuted", "stuck"], 31),
    **dict.fromkeys(["proved", "tested"], 32),
    **dict.fromkeys(["warning", "undecided", "inconclusive"], 33),
    **dict.fromkeys(["hint", "info"], 36),
}
_LABEL = re.compile(rf"^(\S+:\d+:\d+: )?({'|'.join(_COLOURS)})(?=:|  | \S+ )", re.M)


class OutputError(Exception):
    """Standard output takes no more, so the command cannot go on. The text says why."""


class Console:
    """The output of a command: results on standard output, and remarks on standard error."""

    def __init__(self, as_json: bool = False) -> None:
        self.as_json = as_json
        self._is_mid_line = False  # whether the last output was raw, and had no newline at its end

    def report(self, document: Callable[[], object], text: Callable[[], str]) -> None:
        """Show the one of two forms that was asked for. Making it is bounded too."""
        with budget.current().for_results().active(alone=True):
            shown = as_json.dumps(document()) if self.as_json else text()
        if shown:
            try:
                self._show(shown, is_plain=self.as_json)
            except BrokenPipeError:  # the status must still be the verdict's
                discard(sys.stdout)

    def print(self, text: str) -> None:
        """Text that is the whole result, whatever form was asked for."""
        self._show(text, is_plain=True)

    def raw(self, text: str) -> None:
        """A program's own output. A file or a pipe gets exactly its characters."""
        try:
            if sys.stdout is not None and sys.stdout.isatty():
                self._show(text.removesuffix("\n"), is_plain=True)
            else:
                self._show(text, is_plain=True, is_exact=True)
        except BrokenPipeError:
            discard(sys.stdout)

    def remark(self, text: str) -> None:
        if text and not self.as_json and sys.stderr is not None:
            try:
                self._write(text, sys.stderr)
            except OSError:  # there is nowhere to say so, and the results may still get out
                discard(sys.stderr)

    def refuse(self, error: InvalidInput) -> int:
        if self.as_json:
            self.print(as_json.dumps(as_json.invalid(error)))
        self.remark(str(error))
        return BAD_INPUT

    def _show(self, text: str, is_plain: bool, is_exact: bool = False) -> None:
        if sys.stdout is None:
            raise OutputError("it is closed")
        try:
            start = "\n" if self._is_mid_line else ""
            self._is_mid_line = is_exact and not text.endswith("\n")
            if is_exact:
                with _undisturbed():
                    print(start + text, end="", flush=True)
            else:
                self._write(start + text, sys.stdout, is_plain)
        except BrokenPipeError:
            raise
        except OSError as error:
            discard(sys.stdout)
            raise OutputError(error.strerror) from None

    def _write(self, text: str, stream: TextIO, is_plain: bool = False) -> None:
        text = visible(text)
        if (
            not is_plain
            and stream.isatty()
            and not os.environ.get("NO_COLOR")
            and os.environ.get("TERM") != "dumb"
        ):
            text = _LABEL.sub(lambda m: f"{m[1] or ''}\x1b[1;{_COLOURS[m[2]]}m{m[2]}\x1b[0m", text)
        with _undisturbed():
            print(text, file=stream, flush=True)


def discard(stream: TextIO) -> None:
    """Give up on a stream that has failed. Python would complain again when it closes it."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _undisturbed() -> Iterator[None]:
    """The watchdog's signal would cut an unbuffered write short, and a reader may take its time."""
    with budget.Budget().active(alone=True):
        if not hasattr(signal, "pthread_sigmask"):
            yield
            return
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

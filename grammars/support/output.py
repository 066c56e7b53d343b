"""Text on its way out: safe for a terminal, in UTF-8, and to a file whole or not at all."""

from __future__ import annotations

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from grammars.support.source import invalid

# Control characters but for tab and newline, and those that reorder a line or break it.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """The text with its control characters written as in a string of the notation, or of JSON."""
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def use_utf8() -> None:
    """For a program's own standard streams, whatever the platform's code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def write_file(path: str | Path, text: str, inputs: Iterable[str | Path | int] = ()) -> None:
    """Write all of `text`, or leave the file as it was.

    `inputs` are the paths or descriptors that were read. Under no name is one of them written.
    """
    try:
        try:
            old = os.stat(path)
        except FileNotFoundError:
            old = None
        if old is not None and not stat.S_ISREG(old.st_mode):
            with open(path, "w", encoding="utf-8") as device:  # or a pipe: it cannot be replaced
                device.write(text)
            return
        if old is None or not any(_is_same(old, other) for other in inputs):
            _replace(path, text, old)
            return
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        hint = "name a file that you may write, in a folder that exists and has room"
        raise invalid(None, f"cannot write {path}: {reason}", hint) from None
    raise invalid(None, f"{path} is an input, and would be lost", "choose another name")


def _is_same(file: os.stat_result, other: str | Path | int) -> bool:
    try:
        return os.path.samestat(file, os.stat(other))
    except (OSError, ValueError):
        return False


def _replace(path: str | Path, text: str, old: os.stat_result | None) -> None:
    """Through a link, the file that it names is replaced, and keeps its permissions."""
    if not os.path.basename(path):
        raise OSError(errno.EISDIR, "it names no file")
    if old is not None and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            if old is not None:
                draft.chmod(stat.S_IMODE(old.st_mode))
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()

"""`semantics lsp`"""

from __future__ import annotations

import os
import signal
import sys
from argparse import ArgumentParser, Namespace

from semantics.cli.console import NO, YES, Console
from semantics.lsp import jobs


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--stdio", action="store_true", help="changes nothing, but some editors pass it"
    )


def execute(options: Namespace, console: Console) -> int:
    if sys.stdin.isatty():
        console.remark("this is for an editor to start; it reads the language server protocol")
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, 0)  # there is no limit to watch, and it is mostly idle
    # The protocol gets descriptors of its own, which no job can read, write or keep open.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    jobs.prepare()
    from semantics.lsp.server import serve

    return YES if serve(requests, replies) else NO

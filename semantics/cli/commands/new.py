"""`semantics new`"""

from __future__ import annotations

import os
import re
import shlex
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from grammars.support.output import write_file
from grammars.support.source import invalid
from semantics.cli.console import YES, Console


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the language's name; the file is NAME.sem")


def execute(options: Namespace, console: Console) -> int:
    path = Path(options.name.removesuffix(".sem") + ".sem")
    stem = path.name.removesuffix(".sem")
    if not re.fullmatch(r"[^\W\d_][\w.+ -]*", stem):
        hint = "start it with a letter, and go on with letters, digits, `-` and `_`"
        raise invalid(None, f"{stem!r} cannot name a language", hint)
    name = "".join(word[0].upper() + word[1:] for word in re.findall(r"[^\W_λ]+", stem))
    template = files(__package__).joinpath("template.sem").read_text(encoding="utf-8")
    if os.path.lexists(path):
        raise invalid(None, f"{path} already exists", "choose another name, or move it")
    write_file(path, template.replace("Template", name if name.isidentifier() else "Language"))
    shown = shlex.quote(str(path))
    console.print(
        f"Wrote {path}. Try:\n"
        f"  semantics run {shown} -e 'let x = 2 in x * (x + 1)' --all\n"
        f"  semantics derive {shown} -e '1 + 2 * 3'\n"
        f"  semantics query {shown} '{{}} |- [[2 * ?n]] => 6'\n"
        f"  semantics check {shown}\n"
        "Then change a rule, and let `check` find a program on which the two semantics differ."
    )
    return YES

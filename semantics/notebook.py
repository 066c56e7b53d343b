"""`%load_ext semantics`: the cell magic `%%sem`, and terms that unfold to their trees."""

from __future__ import annotations

import keyword
from typing import Any

from grammars.support.source import InvalidInput
from grammars.terms.trees import Node
from semantics.api import Language, loads
from semantics.render import jupyter


def load_ipython_extension(shell: Any) -> None:
    from IPython.core.error import UsageError  # it ends the cell, and shows no traceback

    def sem(line: str, cell: str) -> Language:
        """%%sem [NAME]: define a language, as NAME or else under its own name in lower case."""
        name = line.strip()
        if name and (not name.isidentifier() or keyword.iskeyword(name)):
            raise UsageError(f"`{name}` cannot name a variable; write `%%sem` or `%%sem name`")
        try:
            language = loads("\n" + cell)  # so that lines are numbered as in the cell
        except InvalidInput as error:
            raise UsageError(str(error)) from None
        name = name or language.name.lower().replace("'", "_")
        shell.user_ns[f"{name}_" if keyword.iskeyword(name) else name] = language
        return language

    shell.register_magic_function(sem, "cell")
    shell.display_formatter.formatters["text/html"].for_type(Node, jupyter.term)

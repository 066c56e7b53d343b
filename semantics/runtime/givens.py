"""Givens as a user writes them: on the command line, or in a file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.support.source import Source, invalid
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import Tokens, find, split, tokenize
from semantics.notation.elaborate import driver

# As escapes, these survive the tidying of a text's spaces, line ends and accents. The class is
# negated because `re` compiles a range below U+10000 one character at a time.
_ESCAPABLE = re.compile("[^\x00-\x7e\U00010000-\U0010ffff]")


class GivenText(NamedTuple):
    """The value of the given `name` in the notation, or with no name, `name = value, …`."""

    source: Source
    name: str | None = None

    @staticmethod
    def of_string(name: str, source: Source) -> GivenText:
        """The given whose value is all the characters of a file."""
        literal = json.dumps(source.as_saved, ensure_ascii=False)
        escaped = _ESCAPABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", literal)
        return GivenText(Source(source.name, escaped), name)

    @property
    def equations(self) -> str:
        """The same givens as a text that names them."""
        return self.source.text if self.name is None else f"{self.name} = {self.source.text}"

    def entries(self, declared: Sequence[Name]) -> Iterator[tuple[Name, Tokens]]:
        """Each given that it supplies, with the tokens of its value."""
        whole = self.source.whole
        if self.name is not None:
            given = driver.given_named(declared, self.name, None)
            if not (tokens := tokenize(whole)):
                message = f"{self.source.name} holds no value for `{self.name}`"
                raise invalid(whole, message, "write one, such as `[1, 2]`")
            yield given, tokens
            return
        for part in split(tokenize(whole), ",") or [()]:
            if find(part, "=") != 1 or len(part) < 3:
                raise invalid(whole, "a given is a name, `=` and a value", 's={"x": 5}')
            yield driver.given_named(declared, part[0].text, part[0].span), part[2:]

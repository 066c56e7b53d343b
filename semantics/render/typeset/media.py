"""What formulas are written in. Each method takes plain text, and gives it safely in one font."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from grammars.parsing.appearances import Appearance, Parts


class Medium:
    """Plain text, which has no fonts. The other media are its subclasses."""

    gap = " "

    def join(self, pieces: Iterable[str]) -> str:
        return "".join(pieces)

    def parts(self, appearance: Appearance) -> Parts | None:
        """The template for this medium, if it is one that `own` takes."""
        return None

    def own(self, text: str) -> str:
        """The author's text in the medium's own language."""
        return text

    def within_own(self, before: str, text: str, after: str) -> str:
        """Something that is set, as it can stand between two of those."""
        return text

    def code(self, text: str) -> str:
        """Words and operators of the object language, and strings."""
        return text

    def constant(self, text: str) -> str:
        return text

    def italic(self, text: str) -> str:
        return text

    def script(self, letter: str) -> str:
        return self.italic(letter)

    def keyword(self, text: str) -> str:
        return text

    def number(self, text: str) -> str:
        return text

    def sign(self, text: str) -> str:
        """Punctuation and mathematical signs, with no space around them."""
        return text

    def scripted(self, base: str, below: str = "", above: str = "") -> str:
        """`base` is already set. `above` is primes, or the mark of many steps."""
        return base + (below if below.isdigit() or not below else f"_{below}") + above

    def subscripted(self, base: str, below: str) -> str:
        """A symbol with a name, as `=>A`."""
        return base + below


class Html(Medium):
    """The classes are styled in `as_html`."""

    def code(self, text: str) -> str:
        return f"<code>{escape(text)}</code>"

    def constant(self, text: str) -> str:
        return f'<span class="constant">{escape(text)}</span>'

    def italic(self, text: str) -> str:
        return f"<i>{escape(text)}</i>"

    def keyword(self, text: str) -> str:
        return f"<b>{escape(text)}</b>"

    def number(self, text: str) -> str:
        return escape(text)

    def sign(self, text: str) -> str:
        return escape(text)

    def scripted(self, base: str, below: str = "", above: str = "") -> str:
        raised = f"<sup>{escape(above)}</sup>" if above.strip("'") else "′" * len(above)
        return base + (f"<sub>{escape(below)}</sub>" if below else "") + raised

    def subscripted(self, base: str, below: str) -> str:
        return self.scripted(base, below)

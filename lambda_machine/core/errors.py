"""Why an expression has no value."""

from __future__ import annotations

from types import TracebackType

from grammars.support.source import Span
from grammars.terms.trees import Value, brief

SPANS = "__spans__"  # in generated modules: line number -> the span that it came from


class Failure(Exception):
    """The text is made only when someone reads it, since most failures just end a branch."""

    def __init__(self, template: str, *values: Value, span: Span | None = None) -> None:
        self.template, self.values, self.span = template, values, span

    def __str__(self) -> str:
        return self.template.format(*map(brief, self.values))

    def located(self, otherwise: Span | None = None) -> Failure:
        """Take the span of the innermost generated line, and let go of the frames."""
        if self.span is None:
            trace: TracebackType | None = self.__traceback__
            while trace is not None:
                spans = trace.tb_frame.f_globals.get(SPANS)
                self.span = (spans and spans.get(trace.tb_lineno)) or self.span
                trace = trace.tb_next
            self.span = self.span or otherwise
        return self.with_traceback(None)


class UserError(Failure):
    """The spec said `error "…"`."""

    def __str__(self) -> str:
        return self.template


def literal(text: str) -> str:
    """A user's name as part of a template."""
    return text.replace("{", "{{").replace("}", "}}")

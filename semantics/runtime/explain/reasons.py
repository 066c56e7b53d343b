"""An explanation of why there is no answer, as data. `why_not` makes one."""

from __future__ import annotations

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.trees import Value
from lambda_machine.core.errors import UserError


@frozen
class Candidate:
    """A rule, and why it does not give a goal."""

    name: str
    span: Span | None
    text: str


@frozen
class Tried:
    """A goal on the way to a failure. `rule` led on from it, at `span`; if None, no rule did."""

    goal: str
    rule: str | None
    span: Span | None
    candidates: tuple[Candidate, ...]


@frozen
class Reason:
    """One premise that failed."""

    text: str  # what went wrong, with the values
    span: Span | None
    owner: str = ""  # such as "rule Plus"
    values: str = ""  # of the variables in the premise
    chain: tuple[str, ...] = ()  # the rules that led there, outermost first
    goals: tuple[Tried, ...] = ()  # those of the last few
    cause: Reason | None = None
    is_in_rule: bool = False  # whether `owner` is a rule or a case, and not an equation
    is_error: bool = False  # whether it is the `error` of its explanation


@frozen
class Explanation:
    """Why there is no answer: `reasons` are a failure, its cause, and so on.

    An `error` that the spec raised comes before them.
    """

    error: UserError | None
    reasons: tuple[Reason, ...]
    is_cut_short: bool = False  # if so, the reason is only the last failure, and not the nearest
    state: Value | None = None  # the one at which the steps stopped

    @property
    def message(self) -> str:
        if self.error is not None:
            return str(self.error)
        named = [reason for reason in self.reasons if reason.is_in_rule]
        last = (named or self.reasons)[-1]
        place = ", ".join(filter(None, [last.owner, last.span and last.span.where]))
        texts = [reason.text for reason in self.reasons if reason.text]
        return ": ".join(texts) + (f" ({place})" if last.owner else "")

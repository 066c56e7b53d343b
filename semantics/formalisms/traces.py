"""What a formalism is asked when it traces a run, and the kinds of data that it answers with."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.trees import Value

if TYPE_CHECKING:
    from grammars.automata.recognizer import Trace


@frozen
class TraceRequest:
    """The run that a formalism is to trace, and how much of it is wanted."""

    text: Span
    inputs: Callable[[], Sequence[Value]]  # parses the program, and adds its givens
    limit: int  # of events
    wants_tree: bool = False


class TraceData:
    """What a formalism recorded of a run. Each subclass has a renderer."""


@frozen
class Event:
    """`read` a token, `emit` an attribute, or `bind` an unknown that an attribute showed."""

    kind: str
    subject: str
    value: str = ""
    phrase: str = ""


@frozen
class Events(TraceData):
    """`stopped` says why, if they end before the run did."""

    events: Sequence[Event]
    results: Sequence[Value]
    stopped: str = ""


@frozen
class MachinePath(TraceData):
    """The way of a machine through a text. `rejection` is empty if it accepts."""

    path: Trace
    text: str
    rejection: str

"""What generated code needs while it runs."""

from __future__ import annotations

from typing import NoReturn

from grammars.support.budget import Budget
from grammars.support.source import Span
from grammars.terms.trees import Node, Value, allocate, digest, is_ground
from lambda_machine.compiler.ir import NeedsSearch, PartialApplication, TailCall
from lambda_machine.core.errors import Failure, UserError, literal
from lambda_machine.core.sorts import TableOf
from lambda_machine.core.values import SMALL, Map

_REPEATS_TOLERATED = 16  # ordinary recursion repeats a few calls, and a table would slow it
# The set of calls starts small, and doubles each time it fills. The cap bounds its memory.
_FIRST_REMEMBERED, _MAX_REMEMBERED = 2**10, 2**17
# Compiled code repeats this many calls for each new one sooner than a table would look them up.
_COMPILED_REPEATS = 4
_SPECIALIZED_REPEATS = 40


class CallCounter:
    """Remembers the hashes of recent calls. A collision can only cause needless tabling."""

    def __init__(self, repeats_a_call: int = 1) -> None:
        self.repeats_a_call = repeats_a_call
        self._seen: set[int] = set()
        self._capacity = _FIRST_REMEMBERED
        self._repeats = 0

    def is_repetitive(self, call: int) -> bool:
        if call in self._seen:
            self._repeats += 1
            return self._repeats > max(_REPEATS_TOLERATED, self.repeats_a_call * len(self._seen))
        if len(self._seen) >= self._capacity:
            self._seen, self._repeats = set(), 0
            self._capacity = min(2 * self._capacity, _MAX_REMEMBERED)
        self._seen.add(call)
        return False


class RunContext(Budget):
    """A budget that also remembers the first `error`, which explains a run with no result."""

    first_error: Failure | None = None
    _samples: CallCounter | None = None

    def note(self, failure: Failure, span: Span | None = None) -> None:
        if self.first_error is None and type(failure) is UserError:
            self.first_error = failure.located(span)

    def sample(self, *call: Value, repeats: int = _COMPILED_REPEATS) -> None:
        """As `check`, at a call that could go round in a circle, which only a table can end."""
        self.check()
        self._samples = self._samples or CallCounter()
        self._samples.repeats_a_call = repeats
        if self._samples.is_repetitive(hash(tuple([digest(value) for value in call]))):
            self._samples = None
            raise NeedsSearch

    def sample_specialized(self, *call: Value) -> None:
        self.sample(*call, repeats=_SPECIALIZED_REPEATS)


def enter(job: RunContext, function: Value, argument: Value) -> Value | TailCall:
    """Apply a function value. The result may be a tail call that is still to be run."""
    if type(function) is not Node or type(partial := function.con) is not PartialApplication:
        raise Failure("{} is applied to an argument, but is not a function", function)
    if partial.next is not None:
        return Node(partial.next, (*function.args, argument))
    if partial.enter is None:
        raise NeedsSearch
    return partial.enter(job, function.args, argument)


def apply(job: RunContext, function: Value, argument: Value) -> Value:
    result = enter(job, function, argument)
    while type(result) is tuple:
        result = result[0](job, result[1], result[2])
    return result  # type: ignore[return-value]  # `type(x) is` does not rule out a subclass


def misfit(value: Value, constructor: str) -> NoReturn:
    raise Failure(f"{{}} cannot be a slot of {literal(constructor)}", value)


def grounded(value: Value) -> Value:
    """What a search or a host's function has given, unless it holds an unknown."""
    if not is_ground(value):
        raise NeedsSearch
    return value


def put(table: Map, key: Value, value: Value, tags: tuple[TableOf]) -> Map:
    """`Map.put`, where all three are known to have the sorts in `tags`, and hold no unknown."""
    old = table.entries
    if len(old) >= SMALL:
        return table.put(key, value)
    new = allocate(Map)
    new.entries = entries = old.copy()  # type: ignore[union-attr]  # so small a table is a dict
    entries[key] = value
    new.is_ground = True
    new.tags = tags
    new._digest = None
    return new


def extended(table: Map, more: dict[Value, Value], tags: tuple[TableOf] | tuple[()]) -> Map:
    """As `put`, for several entries."""
    old = table.entries
    if len(old) + len(more) > SMALL or (table.tags and not tags):
        for key, value in more.items():
            table = table.put(key, value)
        return table
    new = allocate(Map)
    new.entries = old | more  # type: ignore[operator]  # so small a table is a dict
    new.is_ground = True
    new.tags = tags
    new._digest = None
    return new

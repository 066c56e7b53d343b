"""Residual functions. Each is written when it is first called, so cold code costs nothing.

A *phrase* is a piece of the program's syntax, or one that the specializer has built from such.
There are finitely many, so a function can have a version for each phrase that turns up while it
runs, as the body of a closure does. Any other term goes to the compiled function.

The code takes the run's context and a tuple of its parameters. It returns a value, or for a tail
call a pair of such code and such a tuple, which the caller then runs.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeAlias

from grammars.terms.trees import Compound, Constructor, Node, Value
from lambda_machine.compiler import runtime
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.ir import Fallback, PartialApplication, UniqueChoice
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core.terms import Apply, subterms
from lambda_machine.specializer import templates
from lambda_machine.specializer.partial_values import Dynamic, PartialValue

# A parameter may also be a Python `bool`, or None for an entry that a map lacks.
Parameters: TypeAlias = tuple[object, ...]
Pending: TypeAlias = "Value | tuple[Code, Parameters]"
Code: TypeAlias = Callable[[RunContext, Parameters], Pending]
# Writes the code of a variant, given the phrase that one parameter is, if it has one.
Writer: TypeAlias = Callable[["Variant", Value | None], Code]


class Variant:
    """A function, specialized to a template for each argument.

    If it has a `subject`, which is the index of a parameter, it has `versions` in place of `code`:
    one for each phrase that this parameter has been, by its `id`.
    """

    def __init__(
        self, owner: Variants, name: str, args: Sequence[PartialValue], subject: int | None = None
    ) -> None:
        self.owner, self.name, self.args, self.subject = owner, name, args, subject
        self.code: Code = self._first_call
        self.versions: dict[int, Code] = {}
        self._general: Code | None = None

    def _first_call(self, job: RunContext, parameters: Parameters) -> Pending:
        self.code = self.owner.write(self, None)
        return self.code, parameters

    def version(self, term: Value) -> Code:
        """The code for a term that is not among the `versions`."""
        if (phrase := self.owner.phrases.get(_identity(term))) is not None:
            if id(phrase) not in self.versions:
                self.versions[id(phrase)] = self.owner.write(self, phrase)
            return self.versions[id(phrase)]
        self._general = self._general or self.owner.write(self, None)
        return self._general

    def arguments(self, args: Sequence[PartialValue]) -> list[tuple[Dynamic, PartialValue]]:
        pairs = zip(self.args, args, strict=True)
        return [each for pair in pairs for each in templates.arguments(*pair)]


class Variants:
    """All that was specialized for one program."""

    def __init__(self, compiler: Compiler, entries: Mapping[str, Entry], write: Writer) -> None:
        self.compiler, self.entries, self.write = compiler, entries, write
        self.phrases: dict[Hashable, Value] = {}  # by `_identity`, which keeping them makes safe
        self._latest: dict[Hashable, Variant] = {}
        self._closures: dict[Constructor, Variant] = {}
        self._kinds: dict[str, tuple[bool, bool]] = {}

    def kind(self, name: str) -> tuple[bool, bool]:
        """Whether a function can be unfolded, and whether it may then come round again."""
        if name not in self._kinds:
            body = self.compiler.definitions[name].body
            kinds = {type(term) for term in subterms(body)} if body else set()
            recurs = name in self.compiler.reached[name] or Apply in kinds
            self._kinds[name] = bool(kinds) and kinds.isdisjoint([UniqueChoice, Fallback]), recurs
        return self._kinds[name]

    def add_phrases(self, value: Value) -> None:
        pending = [value]
        while pending:
            if (key := _identity(value := pending.pop())) not in self.phrases:
                self.phrases[key] = value
                pending += value.parts() if isinstance(value, Compound) else ()

    def has(self, key: Hashable) -> bool:
        return key in self._latest

    def covering(
        self,
        key: Hashable,
        name: str,
        *calls: Sequence[PartialValue],
        subject: Dynamic | None = None,
    ) -> Variant | None:
        """A variant that can take the last of these calls, or None if it has no such `subject`.

        Calls with one key share a variant. A call that it does not cover gets a more general one,
        which takes its place. That can happen only a few times.
        """
        old = self._latest.get(key)
        args = old.args if old else [templates.outline(arg) for arg in calls[0]]
        for call in calls[-1:] if old else calls[1:]:
            args = [templates.common(*pair) for pair in zip(args, call, strict=True)]
        new = Variant(self, name, args)
        if subject is not None:
            parts = [part for _, part in new.arguments(calls[-1])]
            codes = [part.code if isinstance(part, Dynamic) else None for part in parts]
            if subject.code not in codes:
                return None
            new.subject = codes.index(subject.code)
        if old is None or (list(old.args), old.subject) != (args, new.subject):
            self._latest[key] = new
        return self._latest[key]

    def enter(self, job: RunContext, function: Value, argument: Value) -> Pending:
        """Apply a function value that was not known."""
        if type(function) is Node:
            if (variant := self._closures.get(function.con)) is not None:
                return variant.code(job, (*function.args, argument))
            con = function.con
            if (
                type(con) is PartialApplication
                and con.next is None
                and con.function in self.entries
            ):
                unknown = [Dynamic("")] * (con.arity + 1)
                self._closures[con] = Variant(self, con.function, unknown)
                return self.enter(job, function, argument)
        return runtime.apply(job, function, argument)


def _identity(value: Value) -> Hashable:
    return id(value) if isinstance(value, Compound) else (value,)

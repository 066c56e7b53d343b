"""Partial evaluation of a first-order program for some of its arguments.

With an interpreter for the program and a term for the argument, the result is that term compiled:
the first Futamura projection.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from grammars.terms.trees import Value, subvalues
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.emitter import Module
from lambda_machine.core.sorts import Sort
from lambda_machine.specializer import relooper
from lambda_machine.specializer.evaluator import Evaluator, TooManyVariants
from lambda_machine.specializer.flow_graph import Precision
from lambda_machine.specializer.partial_values import Dynamic, Known, Residual, with_base

FUNCTION = "specialized"
_MAX_SIZE = 5000  # a larger program gains little, since most of it runs once
_ATTEMPTS = 6


@dataclass(frozen=True)
class Later:
    """An argument that will be known only when the result runs."""

    name: str
    sort: Sort | None


@dataclass(frozen=True)
class Specialized:
    """`module` defines `FUNCTION(job, args)`, which takes all the arguments and reads the later."""

    module: Module

    def load(self) -> Entry:
        entry: Entry = self.module.execute()[FUNCTION]
        return entry


def specialize(
    compiler: Compiler, entries: Mapping[str, Entry], name: str, args: Sequence[Value]
) -> Specialized | None:
    """Always ends. None if nothing can be gained.

    `entries` are the compiled functions, which the result calls for whatever it does not unfold.
    """
    size = len(subvalues(*(arg for arg in args if not isinstance(arg, Later)), limit=_MAX_SIZE))
    precisions: dict[str, Precision] = {}
    for _ in range(_ATTEMPTS if size < _MAX_SIZE else 0):
        if precisions.get(name) is Precision.NONE:
            break
        residual = Residual(Module(with_base=with_base, rounds=0, at=0))
        values = [
            residual.variable(a.name, a.sort) if isinstance(a, Later) else Known(a) for a in args
        ]
        try:
            start = Evaluator(compiler, entries, residual, precisions, size).run(name, values)
        except TooManyVariants as culprit:
            old = precisions.get(culprit.function, Precision.EXACT)
            precisions[culprit.function] = Precision(old.value + 1)
            continue
        later = {
            value.code: residual.stored(Dynamic(f"args[{index}]"), value)
            for index, value in enumerate(values)
            if isinstance(value, Dynamic)
        }
        relooper.write(residual, FUNCTION, later, start)
        return Specialized(residual.module)
    return None

"""Online partial evaluation of a first-order program for some of its arguments.

With an interpreter for the program and a term for the argument, the result is that term compiled:
the first Futamura projection.

Data. A `PartialValue` is known, a variable of the residual program, or a node or map with parts of
either kind. `evaluator` runs the program on those, and grows a graph of blocks. `simplify` tidies
the graph, and `relooper` writes it as Python.

Invariants. A partial value describes every value that can stand there at run time, and holds no
unknown. A block's entry values cover those of every jump to it: a jump that they do not cover
widens them, and the block is written again. What may fail or not end stays in its order.

Shortcuts, and why they are sound:

- A primitive is applied now only if it is pure and its operands are known. If it fails, the
  failure is written into that block, and so happens only if a run gets there.
- A node or a map is not built until something needs it whole. Values are immutable, so no program
  can tell when it was built.
- Calls share a block if they have the same continuation and `control`. That choice affects only
  the size and speed of the result, since whatever differs between them becomes a parameter.
- Any call may be left to the compiled function, which means the same. So giving up is always
  safe: work is bounded, and each new attempt lowers the `Precision` of the function to blame.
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
_ATTEMPTS = 6  # each lowers one function by one `Precision`; this lets a few be given up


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
    compiler: Compiler, entries: Mapping[str, Entry], name: str, args: Sequence[Value | Later]
) -> Specialized | None:
    """A function specialized to its known arguments, or None if nothing is gained. Always ends.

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

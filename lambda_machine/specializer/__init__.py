"""Online partial evaluation of a first-order program for some of its arguments.

With an interpreter for the program and a term for the argument, the result is that term compiled:
the first Futamura projection.

Data. A `PartialValue` is known, a variable of the residual program, or a node or map with parts of
either kind. `evaluator` runs the program on those, and grows a graph of blocks. `simplify` tidies
the graph, and `relooper` writes it as Python. Recursion and closures become further functions
(`calls`, `variants`), which are made in the same way while the result runs.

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

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from grammars.support import budget
from grammars.terms.trees import Value, subvalues
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.emitter import Module
from lambda_machine.core.sorts import Sort
from lambda_machine.specializer import relooper, templates
from lambda_machine.specializer.calls import TooManyVariants, Unfolder
from lambda_machine.specializer.flow_graph import Block, Precision
from lambda_machine.specializer.partial_values import Dynamic, Known, PartialValue, Residual
from lambda_machine.specializer.variants import Code, Variant, Variants

FUNCTION = "specialized"
_MAX_SIZE = 5000  # a larger program gains little, since most of it runs once
_ATTEMPTS = 6  # each lowers one function by one `Precision`; this lets a few be given up
# Steps of one attempt. They grow with the program, since an interpreter is unfolded for each node.
_BASE_WORK, _WORK_PER_NODE = 20_000, 600
_ATTEMPTS_FOR_VARIANTS = 3  # all the residual functions together get the work of so many
_WORK_A_STEP = 64  # of the user's budget: enough to notice a time limit, and to cost a run little
_WORK_A_FUNCTION = 64  # what writing and compiling even the smallest costs, in steps of an attempt
# A value that shares its parts may be far larger than the work that made it. So one step may walk
# only this many stretches of `TICKS_BETWEEN_POLLS` nodes, each of which counts as some work.
_MOST_POLLS, _WORK_A_POLL = 128, 16


@dataclass(frozen=True)
class Later:
    """An argument that will be known only when the result runs."""

    name: str
    sort: Sort | None


@dataclass(frozen=True)
class Specialized:
    """`module` defines `FUNCTION(job, args)`, which takes all the arguments and reads the later."""

    module: Module
    has_gained: bool  # whether a recursive function has taken some of the program apart

    def load(self) -> Entry:
        entry: Entry = self.module.execute()[FUNCTION]
        return entry


def specialize(
    compiler: Compiler,
    entries: Mapping[str, Entry],
    name: str,
    args: Sequence[Value | Later],
    charge: Callable[[int], None] = lambda work: None,
) -> Specialized | None:
    """A function specialized to its known arguments, or None if that is too much. Always ends.

    `entries` are the compiled functions, which the result calls for whatever it does not unfold.
    `charge` is told of the work, now and while the result runs. If it raises, the function that was
    being written is dropped, and the result can be run again.
    """
    known = [arg for arg in args if not isinstance(arg, Later)]
    if (size := len(subvalues(*known, limit=_MAX_SIZE))) == _MAX_SIZE:
        return None
    specializer = _Specializer(compiler, entries, _BASE_WORK + _WORK_PER_NODE * size, charge)
    for value in known:
        specializer.variants.add_phrases(value)
    return specializer.outermost(name, args)


class _Specializer:
    """Writes the functions for one program: the outermost now, and the others when called."""

    def __init__(
        self,
        compiler: Compiler,
        entries: Mapping[str, Entry],
        work: int,
        charge: Callable[[int], None],
    ) -> None:
        self._charge = charge
        self.variants = Variants(compiler, entries, self._variant)
        self._precisions: dict[str, Precision] = {}
        self._numbers = count()
        self._work, self._work_left = work, 0

    def outermost(self, name: str, args: Sequence[Value | Later]) -> Specialized | None:
        for _ in range(_ATTEMPTS):
            if self._precisions.get(name) is Precision.NONE:
                break
            residual, self._work_left = Residual(self.variants.add_phrases), self._work
            values = [
                residual.variable(a.name, a.sort) if isinstance(a, Later) else Known(a)
                for a in args
            ]
            unfolder = Unfolder(self.variants, residual, self._precisions, may_defer=False)
            if (start := self._attempt(unfolder, name, values, False)) is not None:
                prelude = [
                    f"{value.code} = {residual.stored(Dynamic(f'args[{index}]'), value)}"
                    for index, value in enumerate(values)
                    if isinstance(value, Dynamic)
                ]
                relooper.write(residual, FUNCTION, prelude, start, is_outermost=True)
                self._work_left = _ATTEMPTS_FOR_VARIANTS * self._work
                return Specialized(residual.module, unfolder.has_gained)
        return None

    def _variant(self, variant: Variant, phrase: Value | None) -> Code:
        """The code of a variant. Once the work has run out, it only calls the compiled function."""
        is_unfolded = (phrase is None) == (variant.subject is None)
        while True:
            precisions = self._precisions
            if not is_unfolded or self._work_left <= 0:
                precisions = {variant.name: Precision.NONE}
            residual = Residual(self.variants.add_phrases)
            args, parameters = _with_parameters(variant, phrase, residual)
            unfolder = Unfolder(self.variants, residual, precisions, may_defer=True)
            if (
                start := self._attempt(unfolder, variant.name, args, phrase is not None)
            ) is not None:
                break
        check = "job.check()"
        if self.variants.compiler.definitions[variant.name].is_relation:
            check = f"job.sample_specialized({next(self._numbers)}, *args)"
        prelude = [f"({''.join(f'{p}, ' for p in parameters)}) = args", "job.fuel -= 1"]
        relooper.write(residual, FUNCTION, [*prelude, f"if job.fuel < 0: {check}"], start, False)
        code: Code = residual.module.execute()[FUNCTION]
        return code

    def _attempt(
        self, unfolder: Unfolder, name: str, args: Sequence[PartialValue], has_subject: bool
    ) -> Block | None:
        """The graph of a call. If there is none, the function to blame gets a lower precision."""
        start, step = unfolder.block, unfolder.start(name, args, has_subject)
        running, is_bounded = budget.current(), unfolder.precisions is self._precisions
        self._charge(_WORK_A_FUNCTION)
        polls = 0

        def on_poll() -> None:
            nonlocal polls
            polls += 1
            self._charge(_WORK_A_POLL)
            if polls > _MOST_POLLS and is_bounded:
                raise TooManyVariants(unfolder.unfolded.most_common(1)[0][0])

        outer, running.on_poll = running.on_poll, on_poll
        try:
            while (step := step or unfolder.next_block()) is not None:
                self._work_left -= 1
                if self._work_left < 0 and is_bounded:
                    raise TooManyVariants(unfolder.unfolded.most_common(1)[0][0])
                if not self._work_left % _WORK_A_STEP:
                    running.spend()
                    self._charge(_WORK_A_STEP)
                step, polls = step(), 0
        except TooManyVariants as culprit:
            old = self._precisions.get(culprit.function, Precision.EXACT)
            self._precisions[culprit.function] = Precision(min(old.value + 1, Precision.NONE.value))
            return None
        finally:
            running.on_poll = outer
        return start


def _with_parameters(
    variant: Variant, phrase: Value | None, residual: Residual
) -> tuple[list[PartialValue], list[str]]:
    """The arguments of a variant, and the variables for its parameters."""
    parameters: list[str] = []

    def fill(place: Dynamic) -> PartialValue:
        variable = residual.variable("value", place.sort, place.may_be_absent)
        parameters.append(variable.code)
        is_phrase = phrase is not None and len(parameters) - 1 == variant.subject
        return Known(phrase) if is_phrase and phrase is not None else variable

    return [templates.filled(arg, fill) for arg in variant.args], parameters

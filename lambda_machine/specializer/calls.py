"""What becomes of a call: it is unfolded, or jumps back, or goes to a residual function.

A recursive call with the same continuation and the same `control` as an earlier one jumps back to
it, which makes a loop; what differs between the two becomes a parameter, and the loop is written
again. A call goes to a `Variant`:

- if it is inside a call with the same `control`, and more is to be done afterwards;
- if it takes apart a phrase that has been unfolded often enough, as a machine does once its stack
  has grown, or as the third use of a function does;
- if it takes apart a term that is not known, such as the body of a closure. Then the term chooses
  a version at run time.

The last two show only once the call has begun. Functions have no effects, so it is made again from
its start, unless it has made a recursive call of its own by then.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import partial

from grammars.terms.trees import Kind, Node, has_kind
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import BOOL, Sort
from lambda_machine.specializer import templates
from lambda_machine.specializer.evaluator import CONTEXT, Evaluator
from lambda_machine.specializer.flow_graph import Block, Leave, Next, Precision, control
from lambda_machine.specializer.graph_builder import Frame, OpenCall
from lambda_machine.specializer.partial_values import (
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Residual,
    Table,
    opened,
    shell,
)
from lambda_machine.specializer.patterns import PartialMatch
from lambda_machine.specializer.primitives import Code
from lambda_machine.specializer.variants import Variant, Variants

_MAX_FRAMES = 400  # a deeper call is not unfolded, since each recursive one scans the frames
_MAX_COPIES = 2  # of a phrase in one function; a `repeat` loop has two of its body
# Blocks for the calls of one function with one continuation. They grow with the phrases that have
# been taken apart, so a mere counter is soon given up.
_BASE_BLOCKS, _BLOCKS_PER_PHRASE = 12, 40
# So many phrases in more than so many blocks that differ only in numbers are a loop's body. A
# machine with a program counter may well take one or two apart at each step, such as its program.
_PHRASES_OF_A_LOOP, _MAX_ROUNDS = 3, 2


class TooManyVariants(Exception):
    """Unfolding a function has taken too much work, so it needs a lower `Precision`."""

    def __init__(self, function: str) -> None:
        self.function = function


class Unfolder(Evaluator):
    """One attempt at writing one function. If it `may_defer`, it returns its tail calls."""

    def __init__(
        self,
        variants: Variants,
        residual: Residual,
        precisions: Mapping[str, Precision],
        may_defer: bool,
    ) -> None:
        super().__init__(residual)
        self.variants, self.precisions, self.may_defer = variants, precisions, may_defer
        self.compiler = variants.compiler
        self.unfolded: Counter[str] = Counter()
        self._blocks_of: Counter[tuple[str, Frame]] = Counter()
        self._contexts: dict[Hashable, int] = {}
        self._copies: dict[int, dict[int, OpenCall]] = {}  # by a phrase's `id`, then by context
        self._inner: set[int] = set()  # the phrases whose calls have made calls
        self._rounds: dict[Hashable, set[Block]] = {}
        self._unrolled: set[int] = set()  # the phrases that have had too many rounds
        self._first: Block | None = None  # of the first recursive call
        self._has_subject = False

    @property
    def has_gained(self) -> bool:
        """Whether it has done some of an interpreter's work."""
        return bool(self._copies)

    def start(self, name: str, args: Sequence[PartialValue], has_subject: bool) -> Next:
        self._has_subject = has_subject
        self.unfolded[name] += 1
        return partial(self._call, name, args, Frame(self._finish, None, None))

    def _finish(self, value: PartialValue) -> Next:
        self.block.exit = Leave(self.residual.boxed(value))
        return None

    def _apply(self, function: PartialValue, argument: PartialValue, frame: Frame) -> Next:
        closure = opened(function)
        if isinstance(closure, PartialNode) and isinstance(con := closure.con, PartialApplication):
            if con.next is not None:
                return self._give(self._bounded(shell(con.next, (*closure.parts, argument))), frame)
            if con.function in self.variants.entries:
                return self._call(con.function, (*closure.parts, argument), frame)
        operands = ", ".join(self._whole([function, argument]))
        self._close_call()
        enter = self.module.constant(self.variants, "variants") + ".enter"
        if self._is_tail(frame):
            self.block.exit = Leave(f"{enter}(job, {operands})")
            return None
        return self._assign(Code(f"{enter}(job, {operands})", None, is_pending=True), "t", frame)

    def _is_tail(self, frame: Frame) -> bool:
        return self.may_defer and frame.parent is None

    def _close_call(self) -> None:
        if self.call is not None:
            self._inner.update(self.call.phrases)
            self.call = None

    def _call(self, name: str, args: Sequence[PartialValue], frame: Frame) -> Next:
        """Unfold a call, jump to the block of an earlier one, or leave it for run time."""
        unfolds, recurs = self.variants.kind(name)
        precision = self.precisions.get(name, Precision.EXACT)
        if recurs:
            self._close_call()
        if not unfolds or precision is Precision.NONE or frame.depth > _MAX_FRAMES:
            return self._compiled(name, args, frame)
        if not recurs:
            return self._enter(name, frame, None, args)
        shape = name, *[control(arg, False) for arg in args]
        outer = frame.parent
        while outer is not None and shape not in outer.entered:
            outer = outer.parent
        if outer is not None:
            variant = (
                self.variants.covering(shape, name, args) if any(map(_has_code, args)) else None
            )
            return (
                self._residual(variant, args, frame)
                if variant
                else self._compiled(name, args, frame)
            )
        frame.entered.add(shape)
        is_exact = precision is Precision.EXACT
        key = frame, (name, *[control(arg, True) for arg in args]) if is_exact else shape
        if key not in self._blocks:
            self.unfolded[name] += 1
            self._blocks_of[name, frame] += 1
            if self._blocks_of[name, frame] > _BASE_BLOCKS + _BLOCKS_PER_PHRASE * len(self._copies):
                raise TooManyVariants(name)
        context = self._contexts.setdefault((frame.context, shape), len(self._contexts))
        block = self._jump(
            key, args, partial(self._enter, name, frame, context), 2 * frame.depth + 1
        )
        block.is_watched = self.compiler.definitions[name].is_relation
        self._first = self._first or block
        return None

    def _enter(
        self, name: str, frame: Frame, context: int | None, args: Sequence[PartialValue]
    ) -> Next:
        definition = self.compiler.definitions[name]
        found = PartialMatch(self.residual, {} if context is None else {CONTEXT: Known(context)})
        fits = all(found.add(*pair) for pair in zip(definition.parameters, args, strict=True))
        body, refused = definition.body, partial(self._fail, Failure("no rule applies"), frame)
        assert body is not None
        # A version must get past its own start, or it could choose versions for ever.
        if context is not None and not (self._has_subject and self.block is self._first):
            values = [
                found.scope.get(p.name, a) for p, a in zip(definition.parameters, args, strict=True)
            ]
            self.call = OpenCall(name, values, frame, context, self.block)
        return self._matching(
            found, fits, frame, lambda scope: self._evaluate(body, scope, frame), refused
        )

    def _instead(self, subject: PartialValue) -> Next:
        if (call := self.call) is None:
            return None
        if isinstance(subject, Dynamic):
            args = [_refined(arg, dict(call.parts)) for arg in call.args]
            bare = [templates.around(arg, subject) for arg in args]
            key = "chosen", call.name, *map(templates.skeleton, bare)
            variant = self.variants.covering(key, call.name, bare, args, subject=subject)
            return partial(self._residual, variant, args, call.frame) if variant else None
        assert isinstance(subject, Known)
        if (phrase := id(subject.value)) not in self.variants.phrases:
            return None
        self.call = call._replace(phrases=(*call.phrases, phrase))
        self._note_round(phrase, call)
        copies, key = self._copies.setdefault(phrase, {}), ("copied", call.name, phrase)
        is_extra = (
            call.context not in copies and len(copies) >= _MAX_COPIES and phrase in self._inner
        )
        if call.block is self._first or not (is_extra or self.variants.has(key)):
            copies[call.context] = call
            return None
        alike = [other.args for other in copies.values() if other.name == call.name]
        variant = self.variants.covering(key, call.name, *alike, call.args)
        assert variant is not None
        return partial(self._residual, variant, call.args, call.frame)

    def _note_round(self, phrase: int, call: OpenCall) -> None:
        """Gives up telling calls apart by numbers, once that is seen to unroll a loop."""
        blocks = self._rounds.setdefault((phrase, call.frame, call.context), set())
        blocks.add(call.block)
        if len(blocks) > _MAX_ROUNDS:
            self._unrolled.add(phrase)
            if len(self._unrolled) >= _PHRASES_OF_A_LOOP:
                raise TooManyVariants(call.name)

    def _result_sort(self, name: str) -> Sort | None:
        sort = self.compiler.results[name]
        return None if sort is BOOL else sort  # it comes boxed

    def _compiled(self, name: str, args: Sequence[PartialValue], frame: Frame) -> Next:
        values = "".join(f"{code}, " for code in self._whole(args))
        call = f"{self.module.constant(self.variants.entries[name], name)}(job, ({values}))"
        self.call = None
        return self._assign(Code(call, self.compiler.results[name]), "result", frame)

    def _residual(self, variant: Variant, args: Sequence[PartialValue], frame: Frame) -> Next:
        pairs = variant.arguments(args)
        values = self._shared([part for _, part in pairs])
        codes = [
            self.residual.stored(v, place) for v, (place, _) in zip(values, pairs, strict=True)
        ]
        name = self.module.constant(variant, variant.name)
        code, parameters = f"{name}.code", f"({''.join(f'{each}, ' for each in codes)})"
        if variant.subject is not None:
            term = codes[variant.subject]
            code = f"({name}.versions.get(id({term})) or {name}.version({term}))"
        self.call = None
        if self._is_tail(frame):
            self.block.exit = Leave(f"{code}, {parameters}")
            return None
        call = Code(f"{code}(job, {parameters})", self._result_sort(variant.name), is_pending=True)
        return self._assign(call, "result", frame)

    def _whole(self, values: Sequence[PartialValue]) -> list[str]:
        return [self.residual.boxed(value) for value in self._shared(values)]


def _refined(value: PartialValue, parts: Mapping[str, PartialValue]) -> PartialValue:
    """A value with its variables as the nodes and lists that they have turned out to be."""

    def fill(variable: Dynamic) -> PartialValue:
        return _refined(parts[variable.code], parts) if variable.code in parts else variable

    return templates.filled(value, fill) if parts else value


def _has_code(value: PartialValue) -> bool:
    """Whether it is, or has near its root, known syntax or a known function."""
    if isinstance(value, Dynamic | Table):
        return False
    whole = value.value if isinstance(value, Known) else value
    if not isinstance(whole, Node | PartialNode):
        return False
    if whole.con.kind in (Kind.SYNTAX, Kind.FUNCTION):
        return True
    parts = map(Known, whole.args) if isinstance(whole, Node) else whole.parts
    return any(isinstance(p, Known) and has_kind(p.value, Kind.SYNTAX) for p in parts)

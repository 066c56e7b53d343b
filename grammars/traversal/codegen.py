"""The interpreter's generating extension: Python code for one plan and its wrappers.

The class of an object is made static by The Trick, a dispatch over the classes that its field
admits. Static staging knows the state too, and writes a function for each class and state. Dynamic
staging writes one for each class, which is passed the state and looks up what follows from it.

A user's name reaches the code only through `ascii`, `_Writer.name` or `_is_plain`.
"""

from __future__ import annotations

import keyword
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext

from grammars.support.budget import Budget
from grammars.support.emit import Emitter
from grammars.support.recursion import PORTION, Deeper
from grammars.traversal.adapters.python_classes import AttributeReader
from grammars.traversal.class_graph import Field
from grammars.traversal.interpreter import Traverse, Variation
from grammars.traversal.plan import Plan, Visit
from grammars.traversal.spec import show
from grammars.traversal.wrappers import Actions, Moment, flush

# Generated names are for people who read the code, so they are kept short.
_WORD_WIDTH, _CLASSES_IN_A_NAME = 40, 3


def generate(
    plan: Plan, actions: Mapping[str, Actions], variation: Variation, static: bool, budget: Budget
) -> tuple[str, Traverse]:
    """The source of a module, and the function `traverse` that it defines."""
    writer = _Writer(plan, actions, variation, static)
    writer.lines += [f"# state {number}: {show(spec)!a}" for number, spec in enumerate(plan.states)]
    with writer.definition("traverse", "this, variables, run"):
        with writer.when(variation.is_hosted):
            writer.line("room = 0")
        writer.line(f"return {writer.call('this', None, 0 if static else '0')}")
    for function in writer.functions:  # grows as calls to new functions are written
        budget.spend()
        writer.function(function)
    writer.lines += ["", "", *writer.tables]
    return writer.source, writer.execute("<traversal>")["traverse"]


def _is_plain(label: str) -> bool:
    return label.isascii() and label.isidentifier() and not keyword.iskeyword(label)


class _Writer(Emitter):
    """A function is known by its `Visit` when static, and by its class's name when dynamic."""

    def __init__(
        self, plan: Plan, actions: Mapping[str, Actions], variation: Variation, static: bool
    ) -> None:
        self.plan, self.actions, self.variation, self.static = plan, actions, variation, static
        self.reader = plan.graph.reader
        self.functions: list[Visit | str] = []
        self.tables: list[str] = []
        super().__init__(
            {
                "flush": flush,
                "Deeper": Deeper,
                "read": self.reader.read,
                "class_of": self.reader.class_of,
            }
        )
        if isinstance(self.reader, AttributeReader):
            self.namespace["types"] = self.reader.types
        self.run = ", run" if variation.successful_only or variation.cyclic else ""
        self.room = ", room" if variation.is_hosted else ""  # the calls left of a portion
        self._names: dict[tuple[str, Hashable], str] = {}
        self._arrivals: dict[str, dict[int, Visit]] = defaultdict(dict)
        for (name, state), visit in plan.visits.items():
            self._arrivals[name][state] = visit

    def name(self, role: str, key: Hashable, *words: object) -> str:
        """An identifier for `key` alone. Only the suffix that makes it unique has `__`."""
        if (role, key) not in self._names:
            letters = re.findall(
                "[A-Za-z0-9]+", " ".join(str(word)[:_WORD_WIDTH] for word in words)
            )
            self._names[role, key] = self.fresh("_".join([role, *(letters or ["x"])]), "__")
        return self._names[role, key]

    def constant(self, role: str, key: Hashable, word: str, value: object) -> str:
        name = self.name(role, key, word)
        self.namespace[name] = value
        return name

    def function_name(self, function: Visit | str) -> str:
        if ("visit", function) not in self._names:
            self.functions.append(function)
        words = function[:2] if isinstance(function, Visit) else [function]
        return self.name("visit", function, *words)

    def definition(self, name: str, parameters: str) -> AbstractContextManager[None]:
        self.lines += ["", ""]
        return self.block(f"def {name}({parameters})")

    @contextmanager
    def when(self, condition: bool | str) -> Iterator[None]:
        """A conditional: decided now if the condition is a value, and generated if it is code."""
        start = len(self.lines)
        with self.block(f"if {condition}") if isinstance(condition, str) else nullcontext():
            body = len(self.lines)
            yield
        if not condition or len(self.lines) == body:
            del self.lines[start:]

    def function(self, function: Visit | str) -> None:
        name = self.function_name(function)
        parameters = f"this, variables{'' if self.static else ', state'}{self.run}"
        with self.definition(name, parameters + self.room):
            if self.room and (not isinstance(function, Visit) or self.plan.to_visit[function]):
                with self.block("if not room"), self.block("with Deeper()"):
                    self.line(f"return {name}({parameters}, {PORTION - 1})")
                self.line("room -= 1")
            if isinstance(function, Visit):
                visit = self.constant("place", function, function.name, function)
                self.body(function.name, visit, function.final, self.plan.to_visit[function])
            else:
                fields, steps = self.steps(function)
                states = [f"state_{index}" for index in range(len(fields))]
                self.line(f"{', '.join(['place', 'final', *states])} = {steps}[state]")
                self.body(function, "place", "final", zip(fields, states, strict=True))

    def steps(self, name: str) -> tuple[list[Field], str]:
        """The fields that some state follows, and the table of what each state does with them."""
        arrivals = self._arrivals[name]
        followed = {visit: dict(self.plan.to_visit[visit]) for visit in arrivals.values()}
        fields = [f for f in self.plan.graph.edges(name) if any(f in e for e in followed.values())]
        table = {
            state: (visit, visit.final, *map(followed[visit].get, fields))
            for state, visit in arrivals.items()
        }
        return fields, self.constant("steps", name, name, table)

    def body(
        self, name: str, visit: str, final: bool | str, edges: Iterable[tuple[Field, int | str]]
    ) -> None:
        """What the interpreter's `enter` does at an object of the class `name`."""
        actions, cyclic, defers = self.actions[name], self.variation.cyclic, self.variation.defers

        def perform(moment: Moment) -> None:
            if (action := getattr(actions, moment)) is not None:
                wrapper = self.constant(moment, name, name, action)
                self.line(f"variables = {wrapper}(this, variables)")

        waits = defers and bool(actions.prefix or actions.suffix)
        if cyclic:
            self.line(f"pair = id(this), {visit}")
            with self.when(self.variation.marks and "pair not in run.marked"):
                self.line("return variables")
            with self.block("if pair in run.stack"):
                perform("back_arc")
                self.line("return variables")
            self.line("run.stack.add(pair)")
        if waits:
            prefix = self.constant("prefix", name, name, actions.prefix)
            self.line(f"run.deferred.append(({prefix}, this))")
        else:
            perform("prefix")
        with self.when(final):
            if defers:
                self.line("variables = flush(run.deferred, variables)")
            perform("target")
        for field, state in edges:
            with self.when(self.static or f"{state} is not None"):
                self.follow(field, state)
        if waits:
            with self.block("if run.deferred"):
                self.line("run.deferred.pop()")
                self.line("return variables")
        perform("suffix")
        if cyclic:
            self.line("run.stack.remove(pair)")
        self.line("return variables")

    def follow(self, field: Field, state: int | str) -> None:
        direct = isinstance(self.reader, AttributeReader) and field not in self.reader.mixed
        if direct and _is_plain(field.label):
            value = f"this.{field.label}"
        else:
            value = f"read(this, {self.constant('field', field, field.label, field)})"
        if field.repeat == "*":
            around = self.block(f"for child in {value}")
        else:
            self.line(f"child = {value}")
            around = self.when("child is not None" if field.repeat else True)
        with around:
            self.line(f"variables = {self.call('child', field, state)}")

    def call(self, child: str, field: Field | None, state: int | str) -> str:
        table = self.table(field.classes if field else self.plan.roots, state)
        if isinstance(self.reader, AttributeReader):
            key = f"type({child})"
        else:
            holder = self.constant("field", field, field.label, field) if field else "None"
            key = f"class_of({child}, {holder})"
        passed = "" if self.static else f", {state}"
        return f"{table}[{key}]({child}, variables{passed}{self.run}{self.room})"

    def table(self, classes: tuple[str, ...], state: int | str) -> str:
        known = [state] if isinstance(state, int) else []
        key = (classes, *known)
        if ("on", key) in self._names:
            return self._names["on", key]
        table = self.name(
            "on", key, *(classes if len(classes) <= _CLASSES_IN_A_NAME else ["any"]), *known
        )
        self.tables.append(f"{table} = {{")
        for name in self.plan.graph.admitted(classes):
            function = self.function_name(self.plan.visits[name, known[0]] if known else name)
            entry = f"types[{name!a}]" if isinstance(self.reader, AttributeReader) else ascii(name)
            self.tables.append(f"    {entry}: {function},")
        self.tables.append("}")
        return table

"""The interpreter's generating extension: Python code for one plan and its wrappers.

The class of an object is made static by The Trick, a dispatch over the classes that its field
admits. Static staging knows the state too, and writes a function for each class and state. Dynamic
staging writes one for each class, which is passed the state and looks up what follows from it.

A user's name reaches the code only through `ascii`, `_Writer.name` or `_is_plain`.
"""

from __future__ import annotations

import keyword
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from grammars.support.budget import Budget
from grammars.traversal.adapters.python_classes import AttributeReader
from grammars.traversal.class_graph import Field
from grammars.traversal.interpreter import Run, Variation
from grammars.traversal.plan import Plan, Visit
from grammars.traversal.spec import show
from grammars.traversal.wrappers import Actions, flush


@dataclass(frozen=True)
class Generated:
    """Code that defines `traverse(this, variables, run)`, and the values of its free names."""

    source: str
    constants: Mapping[str, object]

    def load(self) -> Callable[[Any, Any, Run], Any]:
        namespace: dict[str, Any] = dict(self.constants)
        exec(compile(self.source, "<traversal>", "exec"), namespace)
        traverse: Callable[[Any, Any, Run], Any] = namespace["traverse"]
        return traverse


def generate(
    plan: Plan, actions: Mapping[str, Actions], variation: Variation, static: bool, budget: Budget
) -> Generated:
    writer = _Writer(plan, actions, variation, static)
    root = writer.call("this", None, 0 if static else "0")
    blocks = [
        [f"# state {number}: {show(spec)!a}" for number, spec in enumerate(plan.states)],
        ["def traverse(this, variables, run):", f"    return {root}"],
    ]
    for function in writer.functions:  # grows as calls to new functions are written
        budget.spend()
        blocks.append(writer.function(function))
    source = "\n\n\n".join("\n".join(block) for block in [*blocks, writer.tables])
    return Generated(source + "\n", writer.constants)


def _indent(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _when(condition: bool | str, lines: list[str]) -> list[str]:
    """A conditional: decided now if the condition is a value, and generated if it is code."""
    if isinstance(condition, str) and lines:
        return [f"if {condition}:", *_indent(lines)]
    return lines if condition else []


def _is_plain(label: str) -> bool:
    return label.isascii() and label.isidentifier() and not keyword.iskeyword(label)


class _Writer:
    """A function is known by its `Visit` when static, and by its class's name when dynamic."""

    def __init__(
        self, plan: Plan, actions: Mapping[str, Actions], variation: Variation, static: bool
    ) -> None:
        self.plan, self.actions, self.variation, self.static = plan, actions, variation, static
        self.reader = plan.graph.reader
        self.functions: list[Visit | str] = []
        self.tables: list[str] = []
        self.constants: dict[str, object] = {
            "flush": flush,
            "read": self.reader.read,
            "class_of": self.reader.class_of,
        }
        if isinstance(self.reader, AttributeReader):
            self.constants["types"] = self.reader.types
        self.run = ", run" if variation.successful_only or variation.cyclic else ""
        self._names: dict[tuple[str, Hashable], str] = {}
        self._stems: Counter[str] = Counter()
        self._arrivals: dict[str, dict[int, Visit]] = defaultdict(dict)
        for (name, state), visit in plan.visits.items():
            self._arrivals[name][state] = visit

    def name(self, role: str, key: Hashable, *words: object) -> str:
        """An identifier for `key` alone. Only the suffix that makes it unique has `__`."""
        if (role, key) not in self._names:
            letters = re.findall("[A-Za-z0-9]+", " ".join(str(word)[:40] for word in words))
            stem = "_".join([role, *(letters or ["x"])])
            self._stems[stem] += 1
            count = self._stems[stem]
            self._names[role, key] = stem if count == 1 else f"{stem}__{count}"
        return self._names[role, key]

    def constant(self, role: str, key: Hashable, word: str, value: object) -> str:
        name = self.name(role, key, word)
        self.constants[name] = value
        return name

    def function_name(self, function: Visit | str) -> str:
        if ("visit", function) not in self._names:
            self.functions.append(function)
        words = function[:2] if isinstance(function, Visit) else [function]
        return self.name("visit", function, *words)

    def function(self, function: Visit | str) -> list[str]:
        head = f"def {self.function_name(function)}(this, variables"
        if isinstance(function, Visit):
            head += f"{self.run}):"
            edges = self.plan.to_visit[function]
            children = [line for edge in edges for line in self.follow(*edge)]
            visit = self.constant("place", function, function.name, function)
            body = [*self.body(function.name, visit, function.final, children)]
        else:
            head += f", state{self.run}):"
            fields, steps = self.steps(function)
            states = [f"state_{index}" for index in range(len(fields))]
            children = [
                line
                for field, state in zip(fields, states, strict=True)
                for line in _when(f"{state} is not None", self.follow(field, state))
            ]
            lookup = f"{', '.join(['place', 'final', *states])} = {steps}[state]"
            body = [lookup, *self.body(function, "place", "final", children)]
        return [head, *_indent(body)]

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

    def body(self, name: str, visit: str, final: bool | str, children: list[str]) -> Iterator[str]:
        actions = self.actions[name]

        def perform(moment: str) -> list[str]:
            action = getattr(actions, moment)
            if action is None:
                return []
            return [f"variables = {self.constant(moment, name, name, action)}(this, variables)"]

        cyclic, defers = self.variation.cyclic, self.variation.defers
        waits = defers and bool(actions.prefix or actions.suffix)
        if cyclic:
            yield f"pair = id(this), {visit}"
            if self.variation.marks:
                yield from _when("pair not in run.marked", ["return variables"])
            yield from _when("pair in run.stack", [*perform("back_arc"), "return variables"])
            yield "run.stack.add(pair)"
        if waits:
            prefix = self.constant("prefix", name, name, actions.prefix)
            yield f"run.deferred.append(({prefix}, this))"
        else:
            yield from perform("prefix")
        catch_up = _when(defers, ["variables = flush(run.deferred, variables)"])
        yield from _when(final, [*catch_up, *perform("target")])
        yield from children
        if waits:
            yield from _when("run.deferred", ["run.deferred.pop()", "return variables"])
        yield from perform("suffix")
        if cyclic:
            yield "run.stack.remove(pair)"
        yield "return variables"

    def follow(self, field: Field, state: int | str) -> list[str]:
        direct = isinstance(self.reader, AttributeReader) and field not in self.reader.mixed
        if direct and _is_plain(field.label):
            value = f"this.{field.label}"
        else:
            value = f"read(this, {self.constant('field', field, field.label, field)})"
        call = [f"variables = {self.call('child', field, state)}"]
        if field.repeat == "*":
            return [f"for child in {value}:", *_indent(call)]
        return [f"child = {value}", *_when("child is not None" if field.repeat else True, call)]

    def call(self, child: str, field: Field | None, state: int | str) -> str:
        table = self.table(field.classes if field else self.plan.roots, state)
        if isinstance(self.reader, AttributeReader):
            key = f"type({child})"
        else:
            holder = self.constant("field", field, field.label, field) if field else "None"
            key = f"class_of({child}, {holder})"
        passed = "" if self.static else f", {state}"
        return f"{table}[{key}]({child}, variables{passed}{self.run})"

    def table(self, classes: tuple[str, ...], state: int | str) -> str:
        known = [state] if isinstance(state, int) else []
        key = (classes, *known)
        if ("on", key) in self._names:
            return self._names["on", key]
        table = self.name("on", key, *(classes if len(classes) < 4 else ["any"]), *known)
        self.tables.append(f"{table} = {{")
        for name in self.plan.graph.admitted(classes):
            function = self.function_name(self.plan.visits[name, known[0]] if known else name)
            entry = f"types[{name!a}]" if isinstance(self.reader, AttributeReader) else ascii(name)
            self.tables.append(f"    {entry}: {function},")
        self.tables.append("}")
        return table

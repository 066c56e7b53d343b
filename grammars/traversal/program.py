"""Adaptive programs: a specification with wrappers, and the same compiled for one class graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

from grammars.support.budget import Limit, OutOfBudget, current
from grammars.support.recursion import TooDeep, UsualRecursion, is_deep
from grammars.support.source import Diagnostic, InvalidInput, Span, from_text, invalid
from grammars.traversal import object_graph
from grammars.traversal.class_graph import ClassGraph, Reader
from grammars.traversal.codegen import generate
from grammars.traversal.interpreter import Run, Traverse, Variation, interpret
from grammars.traversal.parser import Name, Parsed, parse
from grammars.traversal.plan import Plan, make_plan
from grammars.traversal.spec import normalize
from grammars.traversal.validation import check_class, check_label, hint
from grammars.traversal.wrappers import Actions, Moment, Wrapper, link

STAGINGS = ("interpreted", "static", "dynamic")

ClassName: TypeAlias = str | type | Span
_F = TypeVar("_F", bound=Callable[..., object])


class Traversal:
    """An adaptive program. It knows no class graph until `compile` is given one.

    A wrapper takes the object, the threaded variables and the values of its `fields`, and returns
    the variables. It applies to its class and all below it, or with no class, to every object.
    """

    def __init__(self, spec: str | Span, *, ordered: bool = False) -> None:
        self._parsed = parse(
            from_text("<traversal>", spec).whole if isinstance(spec, str) else spec
        )
        self._ordered = ordered
        self._wrappers: list[Wrapper] = []

    def prefix(self, of: ClassName | None = None, *fields: str) -> Callable[[_F], _F]:
        """Declare a wrapper that runs when an object is entered."""
        return self._declare("prefix", of, fields)

    def target(self, of: ClassName | None = None, *fields: str) -> Callable[[_F], _F]:
        """Declare a wrapper that runs, after the prefixes, at an object where a path ends."""
        return self._declare("target", of, fields)

    def suffix(self, of: ClassName | None = None, *fields: str) -> Callable[[_F], _F]:
        """Declare a wrapper that runs when an object is left."""
        return self._declare("suffix", of, fields)

    def back_arc(self, of: ClassName | None = None, *fields: str) -> Callable[[_F], _F]:
        """Declare a wrapper that runs in place of entering an object again in the same state."""
        return self._declare("back_arc", of, fields)

    def _declare(
        self, moment: Moment, of: ClassName | None, fields: tuple[str, ...]
    ) -> Callable[[_F], _F]:
        if not isinstance(of, str | type | Span | None):
            advice = f'write `@traversal.{moment}("Class")`, or `@traversal.{moment}()` for all'
            raise invalid(None, f"`{moment}` takes a class or the name of one", advice)

        def declare(function: _F) -> _F:
            self._wrappers.append(Wrapper(moment, _name(of), fields, function))
            return function

        return declare

    def compile(
        self,
        graph: ClassGraph,
        *,
        staging: str = "static",
        root: ClassName | None = None,
        names: Mapping[str, str] | None = None,
        reader: Reader | None = None,
        successful_only: bool = False,
        cyclic: bool = False,
        allow_empty: bool = False,
    ) -> CompiledTraversal:
        """Specialize the wrappers declared so far to `graph`.

        `names` maps the program's classes and labels to the graph's. With `allow_empty`, a
        specification that no path from `root` can satisfy is a warning instead of an error.
        """
        if staging not in STAGINGS:
            advice = hint(staging, list(STAGINGS), "the stagings are")
            raise invalid(None, f"unknown staging `{staging}`", advice)
        names, start = names or {}, _name(root)
        graph = graph if reader is None else replace(graph, reader=reader)
        wrapped = [wrapper.of for wrapper in self._wrappers if wrapper.of]
        plan, warnings = checked_plan(
            self._parsed, graph, start, self._ordered, names, wrapped, allow_empty
        )
        cyclic = cyclic or any(wrapper.moment == "back_arc" for wrapper in self._wrappers)
        variation = Variation(successful_only, cyclic, is_hosted=not is_deep())
        return CompiledTraversal(
            plan, link(self._wrappers, graph, names), variation, staging, warnings
        )


def checked_plan(
    parsed: Parsed,
    graph: ClassGraph,
    root: Name | None,
    ordered: bool,
    names: Mapping[str, str] | None = None,
    wrapped: Sequence[Name] = (),
    allow_empty: bool = False,
) -> tuple[Plan, tuple[Diagnostic, ...]]:
    """The plan of a specification whose names fit the graph, and any warning about it."""
    names = names or {}
    faults = [
        *(f for n in _firsts([*parsed.classes, *wrapped]) for f in check_class(n, graph, names)),
        *(f for n in _firsts(parsed.labels) for f in check_label(n, graph, names)),
        *(check_class(root, graph, {}) if root else ()),
    ]
    if faults:
        raise InvalidInput(*faults)
    roots = (root.text,) if root else tuple(graph.classes)
    with current().active() as budget:
        plan = make_plan(graph, normalize(parsed.spec, names, ordered), roots, ordered, budget)
    if plan.satisfiable:
        return plan, ()
    start = f"from `{root.text}`" if root else "in the class graph"
    message = f"no path {start} satisfies `{' '.join(parsed.span.text.split())}`"
    advice = "a path runs from an object down through its fields; check the order of the names"
    if not allow_empty:
        raise invalid(parsed.span, message, advice)
    return plan, (Diagnostic(parsed.span, message, advice, "warning"),)


def _name(of: ClassName | None) -> Name | None:
    if isinstance(of, Span):
        return Name(of.text, of)
    return None if of is None else Name(of if isinstance(of, str) else of.__name__, None)


def _firsts(names: Sequence[Name]) -> list[Name]:
    firsts: dict[str, Name] = {}
    for name in names:
        firsts.setdefault(name.text, name)
    return list(firsts.values())


class CompiledTraversal:
    """A function from a root object and the variables to their last value.

    `source` is the generated Python, or None when the traversal is interpreted.
    """

    def __init__(
        self,
        plan: Plan,
        actions: Mapping[str, Actions],
        variation: Variation,
        staging: str,
        warnings: tuple[Diagnostic, ...],
    ) -> None:
        self.warnings = warnings
        self.source: str | None = None
        self._plan, self._variation = plan, variation
        self._traverse: Traverse = partial(interpret, plan, actions, variation)
        if staging != "interpreted":
            static = staging == "static"
            self.source, self._traverse = generate(plan, actions, variation, static, current())

    def __call__(self, root: object, variables: Any = None) -> Any:
        is_hosted = self._variation.is_hosted and not is_deep()
        with current().active() as budget:
            places = object_graph.explore(self._plan, root, budget) if self._variation.marks else {}
            try:
                with UsualRecursion() if is_hosted else nullcontext():
                    return self._traverse(root, variables, Run(object_graph.successful(places)))
            except (LookupError, AttributeError, TypeError):
                object_graph.explore(self._plan, root, budget)
                raise  # every object fits, so the fault is a wrapper's own
            except RecursionError as error:
                error.__traceback__ = None  # a million frames
                if is_hosted and not isinstance(error, TooDeep):
                    message = "stopped because a wrapper reached Python's recursion limit"
                    raise OutOfBudget(message, Limit.DEPTH) from None
                cycle = object_graph.cycle_error(object_graph.explore(self._plan, root, budget))
                if cycle is None or self._variation.cyclic:
                    raise
                raise cycle from None

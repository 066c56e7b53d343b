"""The library's functions whose sorts follow from their arguments, and the names of the prelude."""

from __future__ import annotations

from collections.abc import Sequence

from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.primitives import BUILT_IN, PRIMITIVES
from lambda_machine.core.primitives.scalars import ORDERED
from lambda_machine.core.sort_inference import element, guessed, is_only, sides, union
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, STR, Sort, StringOf, arrow, list_of
from lambda_machine.core.terms import Call, Prim, Term
from semantics.notation.elaborate.primitives import Operands, Typed, number_sort

# The functions of `prelude.sem` that a spec can call, with their arities.
PRELUDE = {
    **{"min": 2, "max": 2, "quot": 2, "rem": 2, "zip": 2, "concat": 1},
    **{"map": 2, "filter": 2, "fold": 3, "all": 2, "any": 2},
}
POLYMORPHIC = (*PRELUDE, "remove", "values", "abs", "sum", "reverse")
_MARK = "#prelude"


def names() -> dict[str, int]:
    """All that can be called by name without a declaration, with the arity of each."""
    return BUILT_IN | PRELUDE


def marked(name: str) -> str:
    """The name of a function of the prelude in a clause program. No spec can write it."""
    return name + _MARK


def is_marked(name: str) -> bool:
    return name.endswith(_MARK)


def infer_call(
    reader: Operands, name: str, args: Sequence[Term], whole: Term, hint: Sort | None
) -> Typed:
    """One of the `POLYMORPHIC` functions with all its arguments checked, and its result's sort."""
    checked = list(args)

    def operand(index: int, needed: Sort | None, likely: Sort | None = None) -> Sort | None:
        checked[index], sort = reader.infer(args[index], likely or needed)
        reader.require(args[index], sort, needed)
        return sort

    def item(index: int) -> Sort | None:
        return element(operand(index, ANY_LIST))

    sort: Sort | None
    match name:
        case "min" | "max":
            first = operand(0, ORDERED)
            sort = union([first, operand(1, number_sort(first) or ORDERED)])
        case "quot" | "rem":
            operand(0, INT)
            operand(1, INT)
            sort = INT
        case "zip":
            sort = guessed(list_of(sorts.tuple_of([item(0), item(1)])))
        case "concat":
            sort = guessed(list_of(element(element(operand(0, list_of(ANY_LIST))))))
        case "map":  # the list goes first, as it gives a sort to the function's parameter
            sort = guessed(list_of(sides(operand(0, arrow(item(1), element(hint))))[1]))
        case "filter" | "all" | "any":
            items = item(1)
            operand(0, arrow(items, BOOL))
            sort = guessed(list_of(items)) if name == "filter" else BOOL
        case "fold":
            items, sort = item(2), None
            operand(1, None, hint)
            operand(0, arrow(None, arrow(items, None)))
        case _:
            found = operand(0, PRIMITIVES[name].parameters[0])
            if name == "remove":
                with reader.branch():
                    operand(1, None, sort_inference.entry(found)[0] or element(found))
            sort = _of_primitive(name, found)
    if name in PRELUDE:
        return Call(marked(name), tuple(checked), span=whole.span), sort
    return Prim(PRIMITIVES[name], tuple(checked), span=whole.span), sort


def _of_primitive(name: str, first: Sort | None) -> Sort | None:
    """The sort of a result, from that of the first operand."""
    match name:
        case "values":
            return guessed(list_of(sort_inference.entry(first)[1]))
        case "abs":
            return number_sort(first)
        case "sum":  # of no floats it is the integer 0
            return INT if number_sort(element(first)) is INT else None
        case "reverse" if is_only(first, StringOf):
            return STR
        case "reverse":
            return (
                None
                if sort_inference.shapes(first, StringOf) or not first
                else guessed(list_of(element(first)))
            )
    return first

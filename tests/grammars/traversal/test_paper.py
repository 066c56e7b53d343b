"""The paper's examples, and the variations of its section 5."""

from __future__ import annotations

from dataclasses import dataclass

import pytest

from grammars.traversal import Traversal, from_dataclasses, from_json
from tests.grammars.traversal.support import events, every_staging, obj, only

average = Traversal("Item")


@average.prefix("Item", "amount")
def add(item, variables, amount):
    total, count = variables
    return total + amount, count + 1


@dataclass
class Employee:
    salary: int


@dataclass
class Manager(Employee):
    reports: list[Employee]


@dataclass
class Department:
    head: Manager | None
    staff: list[Employee]


@dataclass
class Company:
    departments: list[Department]


@dataclass
class Division:
    teams: dict[str, list[Employee]]
    parts: tuple[Division | Department, ...]


@dataclass
class Holding:
    chair: Manager
    division: Division


@every_staging
def test_average_on_a_company_before_and_after_refactoring(staging):
    names = {"Item": "Employee", "amount": "salary"}
    sales = Department(Manager(90, [Employee(40)]), [Employee(50)])
    company = Company([sales, Department(None, [Employee(20)])])
    run = average.compile(from_dataclasses(Company), names=names, staging=staging)
    assert run(company, (0, 0)) == (200, 4)

    holding = Holding(Manager(100, []), Division({}, (Division({"a": [Employee(20)]}, (sales,)),)))
    run = average.compile(from_dataclasses(Holding), names=names, staging=staging)
    assert run(holding, (0, 0)) == (300, 5)


@every_staging
def test_average_on_an_inventory(staging):
    graph = from_json("""{
        "Inventory": {"fields": {"shelves": "Shelf*"}},
        "Shelf": {"fields": {"items": "InventoryItem*"}},
        "InventoryItem": {"data": ["price"]}
    }""")
    shelves = [
        obj("Shelf", "", items=[obj("InventoryItem", "", price=price) for price in prices])
        for prices in ([3, 5], [], [10])
    ]
    run = average.compile(
        graph, names={"Item": "InventoryItem", "amount": "price"}, staging=staging
    )
    assert run(obj("Inventory", "", shelves=shelves), (0, 0)) == (18, 3)


FIGURE_1 = {
    "ProcExp": {"formal": "Variable", "body": "Exp"},
    "AssignExp": {"var": "Variable", "val": "Exp"},
    "AppExp": {"rator": "Exp", "rand": "Exp"},
    "LitExp": {},
    "Variable": {},
}
free_variables = Traversal("Variable")


@free_variables.prefix("ProcExp", "formal")
def bind(this, variables, formal):
    bound, output = variables
    return (formal["id"], *bound), output


@free_variables.suffix("ProcExp")
def unbind(this, variables):
    bound, output = variables
    return bound[1:], output


@free_variables.prefix("Variable")
def display(this, variables):
    bound, output = variables
    return bound, output if this["id"] in bound else output + this["id"]


def term(name, *parts):
    return obj(name, "", **dict(zip(FIGURE_1[name], parts, strict=True)))


f, x, y = (obj("Variable", name) for name in "fxy")


@every_staging
@pytest.mark.parametrize(
    ("root", "declared", "alphabetical"),
    [
        (term("ProcExp", x, x), "", ""),
        (term("ProcExp", x, term("LitExp")), "", ""),
        (term("ProcExp", x, term("AppExp", x, y)), "y", "y"),
        (term("AppExp", term("ProcExp", x, term("AppExp", x, y)), x), "yx", "xy"),
        (term("AppExp", f, term("AppExp", x, x)), "fxx", "xxf"),
        (term("AssignExp", x, y), "xy", "yx"),
    ],
)
def test_figure_4(staging, root, declared, alphabetical):
    for arrange, output in [(list, declared), (sorted, alphabetical)]:
        classes = {name: {"fields": dict(arrange(c.items()))} for name, c in FIGURE_1.items()}
        graph = from_json({"Exp": {"subclasses": list(FIGURE_1)}, **classes})
        assert free_variables.compile(graph, staging=staging)(root, ((), "")) == ((), output)


LINKS = {
    "X": {"subclasses": ["A", "B"]},
    "A": {"fields": {"l": "X?", "m": "X?"}},
    "B": {"fields": {"l": "X?", "m": "X?"}},
}


def chain(word):
    """`"AlB"` is an A whose field l holds a B. An id is a depth."""
    this = obj(word[-1], len(word) // 2)
    for i in reversed(range(0, len(word) - 1, 2)):
        this = obj(word[i], i // 2, **{word[i + 1]: this})
    return this


@every_staging
@pytest.mark.parametrize(
    ("spec", "word", "unordered", "ordered"),
    [
        ("A . A", "AlA", "01", "1"),
        ("{l} {m} A", "AmAlA", "2", ""),
        ("{l} {m} A", "AlAmA", "2", "2"),
        ("{l} {l} A", "AlAlA", "12", "2"),
        ("{l} (A . B)", "AlB", "1", ""),
        ("{l} A . B", "AmAlB", "", ""),
        ("A . not({l} A)", "AlA", "01", ""),
        ("{l} X & not {m} X", "AlBmA", "1", "1"),
        ("B + A · A and {m} A", "BlAmA", "02", "02"),
    ],
)
def test_ordered_and_boolean_specifications(staging, spec, word, unordered, ordered):
    for flag, depths in [(False, unordered), (True, ordered)]:
        seen = events(spec, LINKS, chain(word), ordered=flag, staging=staging)
        assert "".join(only("match", seen)) == depths


@every_staging
def test_a_back_arc_is_an_object_met_again_in_the_same_state(staging):
    root = obj("A", "a")
    root["fields"]["l"] = root
    seen = events("{l} A", LINKS, root, cyclic=True, staging=staging)
    assert seen == ["enter a", "enter a", "match a", "back a", "leave a", "leave a"]


@every_staging
def test_an_object_that_succeeds_only_through_a_back_arc_is_reported(staging):
    root = obj("A", "a", m=obj("B", "b"))
    root["fields"]["l"] = obj("A", "loop", l=root, m=obj("A", "dead"))
    seen = events("B", LINKS, root, cyclic=True, successful_only=True, staging=staging)
    assert only("enter", seen) == ["a", "loop", "b"]


@every_staging
def test_a_shared_object_is_visited_once_a_path(staging):
    shared = obj("B", "b")
    seen = events("B", LINKS, obj("A", "a", l=shared, m=shared), cyclic=True, staging=staging)
    assert only("match", seen) == ["b", "b"]


@every_staging
def test_wrappers_of_one_object_nest(staging):
    traversal = Traversal("A")
    for name in "XA":
        traversal.prefix(name)(lambda this, text, name=name: f"{text}<{name}>")
        traversal.suffix(name)(lambda this, text, name=name: f"{text}</{name}>")
    assert traversal.compile(from_json(LINKS), staging=staging)(chain("A"), "") == "<X><A></A></X>"

"""Every staging against the path-set semantics, on random graphs and specifications."""

import random
from itertools import count, pairwise, product

import pytest

from grammars.traversal import Traversal, from_json
from tests.grammars.traversal import path_sets
from tests.grammars.traversal.support import STAGINGS, events, obj, only

CASES = 100
variations = pytest.mark.parametrize(
    ("ordered", "boolean"), [(False, False), (False, True), (True, False), (True, True)]
)


def random_classes(rng, recursive):
    """Without recursion, a field leads only to later classes."""
    names = list("ABCDE")
    classes = {"X": {"subclasses": ["Y", "C"]}, "Y": {"subclasses": ["D", "E"]}}
    for index, name in enumerate(names):
        later = names[index + 1 :] + list("XY"[max(0, index - 1) :])
        choices = [*names, "X", "Y"] if recursive else later
        labels = rng.sample("fgh", rng.randint(1, 3)) if choices else []
        marks = "?*" if recursive else ["", "", "?", "*"]
        classes[name] = {"fields": {k: rng.choice(choices) + rng.choice(marks) for k in labels}}
    return classes


def random_spec(rng, classes, boolean, depth=3):
    kind = rng.choice(["class", "via", ".", ".", "+", *(["&", "not", "not"] * boolean)])
    if kind == "class" or not depth:
        return "class", rng.choice(list(classes))
    body = random_spec(rng, classes, boolean, depth - 1)
    if kind == "via":
        return kind, rng.choice([k for c in classes.values() for k in c.get("fields", ())]), body
    if kind == "not":
        return kind, body
    return kind, body, random_spec(rng, classes, boolean, depth - 1)


def fill(rng, classes, name, depth, make):
    fields = {}
    for label, target in classes[name]["fields"].items():
        choices = sorted(path_sets.concrete(classes, target.rstrip("?*")))
        size = {"*": rng.randint(0, 2), "?": rng.randint(0, 3) > 0}.get(target[-1])
        held = [make(rng.choice(choices)) for _ in range(1 if size is None else size * (depth > 0))]
        fields[label] = held if target[-1] == "*" else held[0] if held else None
    return fields


def random_tree(rng, classes):
    numbers = count(1)

    def make(name, depth):
        fields = fill(rng, classes, name, depth, lambda child: make(child, depth - 1))
        return obj(name, f"o{next(numbers)}", **fields)

    return make(rng.choice("AAB"), 3)


@variations
@pytest.mark.parametrize("successful_only", [False, True])
def test_events_are_those_of_the_path_set(ordered, boolean, successful_only):
    rng, matched = random.Random(f"{ordered} {boolean} {successful_only}"), 0
    for case in range(CASES):
        classes = random_classes(rng, recursive=successful_only)
        spec, root = random_spec(rng, classes, boolean), random_tree(rng, classes)
        expected = path_sets.expected_events(spec, classes, root, ordered, successful_only)
        matched += bool(only("match", expected))
        # Watching for cycles changes nothing on a tree, though it marks instead of deferring.
        options = {
            "successful_only": successful_only,
            "cyclic": case % 3 == 0,
            "root": root["class"],
        }
        for staging in STAGINGS:
            seen = events(path_sets.text(spec), classes, root, ordered, staging=staging, **options)
            assert seen == expected, (staging, path_sets.text(spec), classes)
    assert matched > CASES // 4


@pytest.mark.parametrize("successful_only", [False, True])
def test_classes_without_wrappers_do_not_disturb_the_others(successful_only):
    rng = random.Random(5)
    for _ in range(CASES // 2):
        classes = random_classes(rng, recursive=successful_only)
        spec, root = random_spec(rng, classes, True), random_tree(rng, classes)
        traversal = Traversal(path_sets.text(spec))
        wrapped = {"enter": rng.choice(list(classes)), "leave": rng.choice(list(classes))}
        traversal.prefix(wrapped["enter"])(lambda this, seen: [*seen, f"enter {this['id']}"])
        traversal.suffix(wrapped["leave"])(lambda this, seen: [*seen, f"leave {this['id']}"])
        everything = path_sets.object_paths(root, (root["class"],), 10)
        wanted = {
            f"{word} {this['id']}"
            for this, _ in everything
            for word, name in wrapped.items()
            if this["class"] in path_sets.concrete(classes, name)
        }
        expected = path_sets.expected_events(spec, classes, root, False, successful_only)
        for staging in STAGINGS:
            compiled = traversal.compile(
                from_json(classes),
                staging=staging,
                successful_only=successful_only,
                allow_empty=True,
            )
            assert compiled(root, []) == [event for event in expected if event in wanted]


def paths_to_matches(seen, pool):
    """For the first match of each object, the paths through the objects then open."""
    stack, routes = [], {}
    for word, identity in map(str.split, seen):
        if word == "match":
            routes.setdefault(identity, stack)
        stack = {"enter": [*stack, pool[identity.upper()]], "leave": stack[:-1]}.get(word, stack)
    for route in routes.values():
        steps = [
            [(label, b["class"]) for label, child in path_sets.children(a) if child is b]
            for a, b in pairwise(route)
        ]
        yield (sum(choice, ("A",)) for choice in product(*steps))


@variations
def test_cycles_lose_no_target_and_invent_none(ordered, boolean):
    rng, back_arcs = random.Random(f"cycles {ordered} {boolean}"), 0
    for _ in range(CASES // 5):
        classes = random_classes(rng, recursive=True)
        spec = random_spec(rng, classes, boolean, depth=2)
        pool = {name: obj(name, name.lower()) for name in "ABCDE"}
        for name, this in pool.items():
            fields = fill(rng, classes, name, 1, pool.get)
            this["fields"] = {k: v[:1] if isinstance(v, list) else v for k, v in fields.items()}
        paths = path_sets.object_paths(pool["A"], ("A",), 5)
        ends = {this["id"] for this, path in paths if path_sets.holds(spec, path, classes, ordered)}
        for successful_only in (False, True):
            options = {"cyclic": True, "successful_only": successful_only}
            first, *others = [
                events(path_sets.text(spec), classes, pool["A"], ordered, staging=s, **options)
                for s in STAGINGS
            ]
            assert others == [first, first]
            assert set(only("match", first)) >= ends, (path_sets.text(spec), classes)
            for paths in paths_to_matches(first, pool):
                assert any(path_sets.holds(spec, path, classes, ordered) for path in paths)
            back_arcs += len(only("back", first))
    assert back_arcs

"""What the traversal tests share: ways to build objects and to watch a traversal."""

import pytest

from grammars.traversal import Traversal, from_json

STAGINGS = ["interpreted", "static", "dynamic"]
every_staging = pytest.mark.parametrize("staging", STAGINGS)


def obj(name, identity, /, **fields):
    return {"class": name, "id": identity, "fields": fields}


def recorder(spec, ordered=False, cyclic=False):
    """A traversal that threads a tuple of events, so a dropped variable shows."""
    traversal = Traversal(spec, ordered=ordered)
    moments = {"enter": traversal.prefix, "match": traversal.target, "leave": traversal.suffix}
    if cyclic:
        moments["back"] = traversal.back_arc
    for word, declare in moments.items():
        declare()(lambda this, seen, word=word: (*seen, f"{word} {this['id']}"))
    return traversal


def events(spec, classes, root, /, ordered=False, cyclic=False, **options):
    compiled = recorder(spec, ordered, cyclic).compile(
        from_json(classes), allow_empty=True, **options
    )
    return list(compiled(root, ()))


def only(word, seen):
    return [event.split()[1] for event in seen if event.startswith(word)]


def targets(spec, graph, root, **options):
    traversal = Traversal(spec)
    traversal.target()(lambda this, found: [*found, this])
    return traversal.compile(graph, **options)(root, [])

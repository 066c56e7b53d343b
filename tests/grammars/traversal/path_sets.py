"""The meaning of a specification as a set of paths, by brute force and with no derivatives.

A path is a tuple that alternates concrete classes and labels. A specification is a nested tuple.
"""


def text(spec):
    match spec:
        case ("class", name):
            return name
        case ("via", label, body):
            return f"{{{label}}} {text(body)}"
        case ("not", body):
            return f"not {text(body)}"
        case (operator, left, right):
            return f"({text(left)} {operator} {text(right)})"


def concrete(classes, name):
    if "fields" in classes[name]:
        return {name}
    return {leaf for below in classes[name]["subclasses"] for leaf in concrete(classes, below)}


def holds(spec, word, classes, ordered):
    """In the ordered reading, the second half of a concatenation starts with a label."""

    def inside(part, piece):
        return holds(part, piece, classes, ordered)

    match spec:
        case ("class", name):
            return word[-1] in concrete(classes, name)
        case ("via", label, body) if ordered:
            return any(word[i] == label and inside(body, word[i + 1 :]) for i in range(len(word)))
        case ("via", label, body):
            return label in word and inside(body, word)
        case (".", left, right):
            cuts = [i for i in range(len(word) - ordered) if word[i] in classes]
            return any(
                inside(left, word[: i + 1]) and inside(right, word[i + ordered :]) for i in cuts
            )
        case ("+", left, right):
            return inside(left, word) or inside(right, word)
        case ("&", left, right):
            return inside(left, word) and inside(right, word)
        case ("not", body):
            return not inside(body, word)


def class_paths(classes, path):
    """`path` and all its continuations, in a class graph without cycles."""
    yield path
    for label, target in classes[path[-1]]["fields"].items():
        for name in concrete(classes, target.rstrip("?*")):
            yield from class_paths(classes, (*path, label, name))


def children(this):
    for label, value in this["fields"].items():
        for child in value if isinstance(value, list) else [value] if value else []:
            yield label, child


def object_paths(this, path, depth):
    yield this, path
    for label, child in children(this) if depth else ():
        yield from object_paths(child, (*path, label, child["class"]), depth - 1)


def expected_events(spec, classes, root, ordered, successful_only):
    """The paper's Seq, over paths of the class graph or, for `successful_only`, of the objects."""
    start = (root["class"],)
    paths = set() if successful_only else set(class_paths(classes, start))
    prefixes = {p[:i] for p in paths if holds(spec, p, classes, ordered) for i in range(len(p))}

    def sequence(this, path):
        inner = [f"match {this['id']}"] if holds(spec, path, classes, ordered) else []
        for label, child in children(this):
            if successful_only or (*path, label) in prefixes:
                inner += sequence(child, (*path, label, child["class"]))
        if successful_only and not inner:
            return []
        return [f"enter {this['id']}", *inner, f"leave {this['id']}"]

    return sequence(root, start)

"""A program with a hole, filled by a backward search and by running each filling forwards.

The hole is held to a finite set: the part that was cut out, with any of its own parts made 0. A
judgment says so rule by rule, and so takes turns with the semantics in building the term.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from random import Random

from grammars.support.source import from_text
from grammars.terms.trees import show
from semantics.runtime import engines, querying
from tests.differential import syntax
from tests.differential.cases import Outcome, Run, Subject, plain
from tests.differential.spec import Block, Clause
from tests.differential.syntax import Tree

_STEPS = 1500
_LARGEST = 2  # constructs, of the part that is cut out


def with_holes(subject: Subject) -> Subject:
    """The language, with the judgment that bounds a hole."""
    rules = [Clause("0 near e"), Clause("n near n"), Clause("x near x")]
    for construct in subject.language.constructs:
        ours = [f"{root}{i}" for i, root in enumerate(construct.slots)]
        theirs = [
            f"{a}'" if root == "e" else a for a, root in zip(ours, construct.slots, strict=True)
        ]
        goals = [f"{a} near {b}" for a, b in zip(ours, theirs, strict=True) if a != b]
        rules.append(Clause(f"{construct.node(ours)} near {construct.node(theirs)}", goals))
    spec = subject.language.spec
    blocks = [*spec.blocks, Block("judgment nearby: e near e'", rules)]
    return Subject(replace(subject.language, spec=replace(spec, blocks=blocks)))


def fault(subject: Subject, run: Run, results: Callable[[Run], Outcome]) -> str | None:
    """What is wrong with the fillings of a hole in a run: "" if nothing, None if undecided."""
    random, slots = Random(repr(run)), {c.name: c.slots for c in subject.language.constructs}
    cuts = [cut for cut in _cuts(run.program, slots) if syntax.size(cut[0]) <= _LARGEST]
    if not cuts:
        return None
    part, put = random.choice(cuts)
    state = ", ".join(f'"{name}": {value}' for name, value in run.state)
    givens = f"{{{state}}} {str(run.flag).lower()} [[{syntax.text(run.other)}]]"
    goals = [
        f"{run.semantics} [[{syntax.text(p)}]] {givens} = ?r" for p in (run.program, put("?e"))
    ]
    goals.insert(random.randint(0, 2), f"?e near [[{syntax.text(part)}]]")
    found = _query(subject, ", ".join(goals), random.choice([None, "search"]))
    wanted = set(map(subject.canonical, results(run)))

    def rows(filling: Tree) -> set[tuple[Tree, Tree]] | None:
        if (outcome := results(replace(run, program=put(filling)))) is None:
            return None
        return {
            (subject.canonical(filling), r) for r in wanted & {*map(subject.canonical, outcome)}
        }

    given = [tuple(subject.canonical(plain(answer[n])) for n in "er") for answer in found.answers]
    for answer, row in zip(found.answers, given, strict=True):
        if (true := rows(plain(answer["e"]))) is not None and row not in true:
            return f"{goals} gives {answer}, which does not hold"
        if [a["e"] for a in _query(subject, f"?e = {show(answer['e'])}").answers] != [answer["e"]]:
            return f"{goals} gives {answer}, which does not read back"
    if not found.complete:
        return None
    missing = [row for near in _near(part, slots) for row in rows(near) or () if row not in given]
    return f"{goals} is complete without {missing}" if missing else ""


def _query(subject: Subject, goals: str, engine: str | None = "search") -> querying.Found:
    session = engines.new_session(engine, None, _STEPS)
    return querying.query(subject.model, from_text("<query>", goals), None, session)


def _cuts(tree: Tree, slots: dict) -> Iterator[tuple[Tree, Callable[[Tree], Tree]]]:
    """Each term in a term, with the way to put another in its place."""
    yield tree, lambda new: new
    for index, root in enumerate(slots[tree[0]] if isinstance(tree, tuple) else (), 1):
        for part, put in _cuts(tree[index], slots) if root == "e" else ():
            yield part, lambda new, i=index, put=put: (*tree[:i], put(new), *tree[i + 1 :])


def _near(tree: Tree, slots: dict) -> list[Tree]:
    if not isinstance(tree, tuple):
        return [0, tree]
    pairs = zip(slots[tree[0]], tree[1:], strict=True)
    ways = [_near(part, slots) if root == "e" else [part] for root, part in pairs]
    return [0, *dict.fromkeys((tree[0], *parts) for parts in product(*ways))]

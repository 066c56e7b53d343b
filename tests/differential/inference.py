"""Random typing rules, whose types are found by unification."""

from collections.abc import Sequence
from random import Random

from tests.differential.spec import Block, Clause
from tests.differential.syntax import Construct

_DOMAINS = """\
domains
  Type T = Num | Flag | Fun(Type, Type)
  Env G = Map[Id, Type]"""
# An unknown type has several shapes, so a result shows how much of it the rules have fixed.
_SHAPES = ["Num", "Flag", "Fun(Num, T)", "Fun(T, Flag)", "Fun(T, T)", "Fun(Fun(T1, T2), T)"]
_TYPES = ["T", "T", "T", "T1", "T1", "T2", "T2", "Num", "Fun(T1, T2)", "Fun(T1, T)", "Fun(T, Num)"]
_VIEW = 'view inferred = n when {"a": T1, "b": Num, "c": Fun(T1, T2)} |- e :> T, T shows n'


def typing(random: Random, constructs: Sequence[Construct]) -> list[Block]:
    rules = [Clause("G |- x0 :> G[x0]")]
    rules += random.choice(
        [
            [Clause("G |- n0 :> Num")],
            [Clause("G |- n0 :> T", ["n0 < 2"]), Clause("G |- n0 :> Flag", ["n0 >= 2"])],
            [Clause("G |- n0 :> Num"), Clause("G |- 0 :> Fun(T, T)")],
            [Clause("G |- n0 :> T", ['has G "b"']), Clause("G |- n0 :> Flag", ['not has G "b"'])],
        ]
    )
    for construct in constructs:
        if random.random() < 0.6:
            rules.append(_rule(random, construct, constructs))
            continue
        test = f"{_args(construct)[-1]} == {random.choice(['0', '1', _args(construct)[0]])}"
        guards = random.choice([[[test], [f"not {test}"]], [[], []]])
        if construct.slots[-1] != "e" or construct.slots[0] != "e":
            guards = [[], []]
        rules += [_rule(random, construct, constructs, guard) for guard in guards]
    shapes = [Clause(f"{shape} shows {number}") for number, shape in enumerate(_SHAPES)]
    return [
        Block(_DOMAINS),
        Block("judgment infer: G |- e :> T", rules, commutes=True),
        Block("judgment shape: T shows n", shapes, commutes=True),
        Block(_VIEW),
    ]


def _args(construct: Construct) -> list[str]:
    return [f"{root}{index}" for index, root in enumerate(construct.slots)]


def _rule(
    random: Random, construct: Construct, others: Sequence[Construct], guard: Sequence[str] = ()
) -> Clause:
    """Each bound name gets a type, or else is replaced by a term, as `let` may be."""
    args, goals = _args(construct), list(guard)
    terms = [arg for arg in args if arg[0] == "e" and arg[1] != "s"]
    leaves = {"x": '"a"', "n": "1", "e": random.choice(['"a"', "0", "2"])}
    closed = [c.node([leaves[s] for s in c.slots]) for c in others if {*c.slots} <= leaves.keys()]
    for slot, term in enumerate(args):
        if term.startswith("es"):
            goals.append(f"each e in {term}: G |- e :> {random.choice(['T1', 'Num'])}")
        elif term in terms:
            environment = "G"
            for name in [args[i] for i in construct.binders_of(slot) if construct.slots[i] == "x"]:
                free = [t for t in terms if not construct.binders_of(args.index(t))]
                if (free or closed) and random.random() < 0.5:
                    term = f"{term}[{name} := {random.choice([*free, *closed])}]"
                else:
                    environment += f"[{name} := {random.choice(_TYPES)}]"
            goals.append(f"{environment} |- {term} :> {random.choice(_TYPES)}")
    if random.random() < 0.15:
        goals.append(f"T1 = {random.choice(['T2', 'Fun(T, T2)', 'Flag'])}")
    if random.random() < 0.1:
        goals.append(f"{random.choice(_TYPES)} shows {random.randint(0, 4)}")
    return Clause(f"G |- {construct.node(args)} :> {random.choice(_TYPES)}", goals)

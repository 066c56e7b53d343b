"""Random functions and judgments on data. Each is offered to the phrases that are written later."""

from tests.differential.expressions import PATTERNS, Scope, Writer
from tests.differential.spec import Block, Clause


def by_cases(writer: Writer, kinds: tuple[str, ...] = tuple(PATTERNS)) -> Block:
    """A function whose equations overlap and have guards. Most end with one that always applies."""
    name, random = writer.fresh("f"), writer.random
    inputs, output = random.choices(kinds, k=random.randint(1, 2)), random.choice(["Int", "Bool"])
    clauses = []
    for is_last in [*[False] * random.randint(1, 3), writer.chance(0.85)]:
        patterns = [
            writer.fill(PATTERNS[kind][0], Scope()) if is_last else writer.pattern(kind)
            for kind in inputs
        ]
        scope = Scope().plus(*[variable for _, bound in patterns for variable in bound])
        guard, scope = writer.goals(scope, 0 if is_last else 2)
        left = " ".join(pattern for pattern, _ in patterns)
        clauses.append(Clause(f"{name} {left} = {writer.expression(output, scope)}", guard))
    writer.offer(output, *[f"({name} {' '.join(f'@{kind}' for kind in inputs)})"] * 2)
    return Block(f"function {name}", clauses)


def fold(writer: Writer) -> Block:
    """A loop over a list, or over the keys of a map, in tail position or not."""
    name, random = writer.fresh("f"), writer.random
    item, rest, items = random.choice([("n0", "ns0", "@Ints"), ("x0", "xs0", "(keys @State)")])
    scope = Scope().plus("s0", item)
    step = random.choice([f"{name} {rest} @State", f"@Int + {name} {rest} @State"])
    clauses = [
        Clause(f"{name} [] s0 = {writer.expression('Int', Scope().plus('s0'))}"),
        Clause(f"{name} ({item} :: {rest}) s0 = {writer.fill(step, scope, 2)[0]}"),
    ]
    writer.offer("Int", f"({name} {items} @State)")
    return Block(f"function {name}", clauses)


def relation(writer: Writer) -> Block:
    """A judgment with several answers. Its recursion, left or right, stays among a few numbers."""
    name, random = writer.fresh("j"), writer.random
    arrow = (
        "~" * (1 + sum("~>" in goal and goal[0] == "@" for goal in writer.grammar["Goal"])) + ">"
    )
    clauses = []
    for calls in [0, *random.choices([0, 0, 1, 1, 2], k=random.randint(1, 3))]:
        left, bound = writer.pattern("Int") if clauses else ("n0", ["n0"])
        scope, goals = Scope().plus(*bound), []
        for _ in range(calls):
            start = random.choice([*scope.of("Int"), "(@Int % 3)"])
            goal, bound = writer.fill(f"{start} {arrow} ^n", scope)
            goals.append(goal)
            scope = scope.plus(*bound)
        more, scope = writer.goals(scope, 1)
        right = writer.fill("(@Int % 4)" if calls else "@Int", scope)[0]
        clauses.append(Clause(f"{left} {arrow} {right}", [*goals, *more]))
    random.shuffle(clauses)
    writer.offer("IntSet", f"{{#n | @Int {arrow} #n}}")
    writer.offer(
        "Goal",
        f"@Int {arrow} ^n",
        *[f"{name}(@Int, ^n)"] * 2,
        f"{name}(@Int, @Int)",
        f"not {name}(@Int, @Int)",
        f"each (#n, #n2) in (@Ints, ^ns): {name}(#n, #n2)",
        *([f"(has [0, 1, 2] ^n, {name}(^n, @Int))"]),
    )
    return Block(f"judgment {name}: n {arrow} n'", clauses)


def first_solution(writer: Writer) -> Block:
    """A function that gives away which solution of its guard came first."""
    name, scope = writer.fresh("f"), Scope().plus("n0")
    binding = [goal for goal in writer.grammar["Goal"] if "^n" in goal.replace("^ns", "")]
    goal, bound = writer.fill(writer.random.choice(binding[-6:]), scope)
    more, scope = writer.goals(scope.plus(*bound), 1)
    clauses = [Clause(f"{name} n0 = {scope.of('Int')[-1]}", [goal, *more]), Clause(f"{name} _ = 5")]
    writer.offer("Int", *[f"({name} @Int)"] * 2)
    return Block(f"function {name}", clauses)

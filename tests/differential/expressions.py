"""Random expressions, patterns and goals, from a typed grammar of templates.

In a template, `@Int` is a hole for a phrase of that type. `#n` is a new variable with the root `n`,
which only the holes marked `@Int+` may use. `^n` is one that outlives the phrase.
"""

import re
from dataclasses import dataclass
from itertools import count
from random import Random

TYPES = {
    **{"n": "Int", "t": "Bool", "x": "Id", "s": "State", "ns": "Ints", "zs": "IntSet"},
    **{"e": "Term", "v": "Term", "g": "Function", "es": "Terms", "xs": "Ids"},
    **{"p": "Pattern", "bs": "Bindings"},
}
NAMES = ("a", "b", "c")  # so few that they often clash

# For a type of which no variable is in scope, and now and then for variety.
LEAVES = {
    "Int": ["0", "1", "2", "3", "(-1)"],
    "Bool": ["true", "false"],
    "Id": [f'"{name}"' for name in NAMES],
    "Ints": ["[]", "[1]", "[2, 0, 1]"],
    "IntSet": ["{0, 2}", "{1}"],
    "State": ['{"a": 1, "b": 0}'],
    "Term": ["0", "1"],
    "Function": [r"(\#n. #n)"],
}

# What the prover understands.
ARITHMETIC = {
    "Int": [
        "(@Int + @Int)",
        "(@Int - @Int)",
        "(@Int * 2)",
        "(@Int * @Int % 7)",
        "(@Int / @Int)",
        "(@Int / 2)",
        "(@Int % 3)",
        "(-@Int)",
        "(if @Bool then @Int else @Int)",
        "(let #n = @Int in @Int+)",
        "@State[@Id]",
    ],
    "Bool": [
        "(@Int < @Int)",
        "(@Int <= @Int)",
        "(@Int == @Int)",
        "(@Int != @Int)",
        "(@Int >= @Int > @Int)",
        "(not @Bool)",
        "(@Bool and @Bool)",
        "(@Bool or @Bool)",
        "(@Bool == @Bool)",
        "(has @State @Id)",
    ],
    "State": ["@State[@Id := @Int]", "(if @Bool then @State else @State)"],
    "Goal": ["@Bool", "^n = @Int", "^t = @Bool", "^s = @State"],
}

GRAMMAR = {
    "Int": [
        *ARITHMETIC["Int"],
        "(@Int % @Int)",
        "(len @Ints)",
        "(len @IntSet)",
        "(len @State)",
        "(@Int :: @Ints)[@Int % 2]",
        "(@Function @Int)",
        "(let #g = @Function in #g (#g @Int))",
        "(let (#n, #t) = (@Int, @Bool) in @Int+)",
        "(let #n :: #ns = @Ints in @Int+)",
        '(if @Bool then @Int else error "planted")',
        "(let #n = (if @Bool then @Int else @Term) in @Int+)",
        "(int (str @Int))",
        "{true: @Int, 1: @Int, 0: 2}[if @Bool then @Bool else @Int]",
    ],
    "Bool": [
        *ARITHMETIC["Bool"],
        "(has @Ints @Int)",
        "(has @IntSet @Int)",
        "(@Ints == @Ints)",
        "(@IntSet != @IntSet)",
        "(@State == @State)",
        "(@Id == @Id)",
        "(@Id < @Id)",
        "(@Term == @Term)",
        "(@Term is Int)",
        "(@Term is Value)",
        "((@Int, @Bool) == (@Int, _))",
        "((if @Bool then @Int else @Bool) == @Int)",
        "(has (free @Term) @Id)",
    ],
    "Id": ["(if @Bool then @Id else @Id)", "(keys @State)[0]", "(fresh @State)"],
    "Ints": [
        "[@Int, @Int]",
        "(@Int :: @Ints)",
        "(@Ints ++ [@Int])",
        "(@Int :: @Ints)[@Int % 2 := @Int]",
        "(if @Bool then @Ints else @Ints)",
    ],
    "IntSet": [
        "{@Int, @Int}",
        "(set @Ints)",
        "(@IntSet ++ @IntSet)",
        "{@Int+ | has @Ints #n, @Bool+}",
        "{@Int+ | @State[#x] = #n}",
    ],
    "State": [*ARITHMETIC["State"], "(@State ++ {@Id: @Int})", "({@Id: @Int} ++ @State)"],
    "Function": [
        r"(\#n. @Int+)",
        r"((\#t #n. @Int+) @Bool)",
        r"(fix (\#g #n. if #n <= 0 or #n > 4 then @Int else #g (#n - 1) + #n))",
    ],
    "Term": ["@Int", "(if @Bool then @Term else @Term)", "@Term[@Id := @Term]"],
    "Goal": [
        *ARITHMETIC["Goal"],
        "not @Bool",
        "(@Bool or @Bool)",
        "(^n = @Int or ^n = @Int)",
        "((@Bool, ^n = @Int) or ^n = @Int)",
        "has @Ints ^n",
        "has @IntSet ^n",
        "^n + @Int = @Int",
        "@State[^x] = ^n",
        "^ns ++ ^ns2 = @Ints",
        "^n :: ^ns = @Ints",
        "(^n2 < 3, @Ints[^n2] = ^n)",
        "_ ++ {^x: ^n} = @State",
        "({^x: ^n} ++ ^s = @State, not has ^s ^x)",
        "(^n, ^t) = (@Int, @Bool)",
        "^n = @Term",
        "not (has @Ints #n, @Bool+)",
        "each (#n, #n2) in (@Ints, ^ns): #n2 = #n + @Int",
        "(0 <= ^n, ^n <= 2, ^n != @Int)",
        "^t != @Bool",
    ],
}

PATTERNS = {
    "Int": ["^n", "^n", "^n", "0", "1", "_"],
    "Bool": ["^t", "true", "false"],
    "Ints": ["^ns", "[]", "(^n :: ^ns)", "[^n, ^n2]", "(^n :: ^n :: _)"],
    "State": ["^s"],
    "Term": ["^e", "^n", "^x", "^v"],
}

_MARK = re.compile(r"@([A-Z]\w*)(\+?)|([#^])([a-z]+)(\d?)")
_SHARE_OF_VARIABLES = 0.8  # among leaves; constants would make most rules ignore their inputs
_SHARE_OF_EARLY_LEAVES = 0.25


def type_of(variable: str) -> str:
    return TYPES[variable.rstrip("0123456789")]


@dataclass(frozen=True)
class Scope:
    """The atoms that a phrase may use, each with its type."""

    atoms: tuple[tuple[str, str], ...] = ()

    def plus(self, *variables: str) -> "Scope":
        return Scope((*self.atoms, *[(type_of(name), name) for name in variables]))

    def plus_atom(self, kind: str, text: str) -> "Scope":
        return Scope((*self.atoms, (kind, text)))

    def of(self, kind: str) -> list[str]:
        return [text for own, text in self.atoms if own == kind]


class Writer:
    """Writes the phrases of one spec. Its grammar grows as the spec defines helpers."""

    def __init__(self, random: Random, grammar: dict[str, list[str]]) -> None:
        self.random, self.grammar, self._numbers = random, grammar, count(1)

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def fresh(self, root: str) -> str:
        return f"{root}{next(self._numbers)}"

    def offer(self, kind: str, *templates: str) -> None:
        self.grammar.setdefault(kind, []).extend(templates)

    def expression(self, kind: str, scope: Scope, depth: int = 2) -> str:
        templates = self.grammar.get(kind)
        if templates and depth > 0 and not self.chance(_SHARE_OF_EARLY_LEAVES):
            return self.fill(self.random.choice(templates), scope, depth - 1)[0]
        if (atoms := scope.of(kind)) and self.chance(_SHARE_OF_VARIABLES):
            return self.random.choice([*atoms, atoms[-1]])  # the newest is the likeliest
        return self.fill(self.random.choice(LEAVES[kind]), scope, 0)[0]

    def goal(self, scope: Scope) -> tuple[str, list[str]]:
        """A goal, and the variables that it binds."""
        return self.fill(self.random.choice(self.grammar["Goal"]), scope)

    def goals(self, scope: Scope, most: int) -> tuple[list[str], Scope]:
        goals = []
        for _ in range(self.random.randint(0, most)):
            goal, bound = self.goal(scope)
            goals.append(goal)
            scope = scope.plus(*bound)
        return goals, scope

    def pattern(self, kind: str) -> tuple[str, list[str]]:
        return self.fill(self.random.choice(PATTERNS[kind]), Scope())

    def fill(self, template: str, scope: Scope, depth: int = 1) -> tuple[str, list[str]]:
        """A template with its holes filled, and the variables that outlive it."""
        marks = dict.fromkeys(m for m in _MARK.findall(template) if m[2])
        names = {"".join(mark): self.fresh(mark[3]) for mark in marks}

        def replace(mark: re.Match[str]) -> str:
            if not mark[1]:
                return names[mark[0]]
            return self.expression(
                mark[1], scope.plus(*names.values()) if mark[2] else scope, depth
            )

        return _MARK.sub(replace, template), [new for old, new in names.items() if old[0] == "^"]

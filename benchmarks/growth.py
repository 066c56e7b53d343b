"""How time and memory grow with the program and the spec: python -m benchmarks.growth [LANGUAGE...]

Time is that of the whole process, less that of the same process on a program of size 1.
"""

import sys

import semantics
from benchmarks.measuring import REPEATS, best, process, require, row, workbench
from benchmarks.speed import SUM
from semantics.notation import catalog

SMALL, LARGE = 5000, 50_000


def balanced(count, join="({} + {})", leaf="1"):
    if count == 1:
        return leaf
    return join.format(balanced(count // 2, join, leaf), balanced(count - count // 2, join, leaf))


def chain(count):
    return " + ".join("1" * count)


def statements(count):
    return "; ".join(["x := 0", *["x := x + 1"] * count]), {"x": count}


def variables(count):
    text = "; ".join(["x0 := 0", *(f"x{n + 1} := x{n} + 1" for n in range(count))])
    return text, {f"x{n}": n for n in range(count + 1)}


def constants(count):
    names = [f"c{n}" for n in range(count)]
    return f"print {' + '.join(names)} where {', '.join(f'{name} = 1' for name in names)}", count


def nested_objects(count):
    text = balanced(count, "new P({}, {})", "new Object()")
    return (
        f"class P extends Object {{ Object a; Object b; }} new P({text}, new Object()).b",
        "new Object()",
    )


def nested_fields(count):
    text = "new P(" * count + "new Object()" + ").a" * count
    return f"class P extends Object {{ Object a; }} {text}", "new Object()"


PROGRAMS = [
    ("while", "statements", statements),
    ("while", "variables", variables),
    ("threads", "statements", statements),
    ("desk", "terms and constants", constants),
    ("arith", "terms", lambda n: (chain(n), n)),
    ("adaptive", "terms", lambda n: (chain(n), n)),
    ("reflective", "terms", lambda n: (chain(n), n)),
    (
        "calculator",
        "totals",
        lambda n: (f"on {'lastanswer + 1 total ' * n}off", [*range(1, n + 1)]),
    ),
    ("repmin", "leaves", lambda n: (balanced(n + 1, "({}, {})"),) * 2),
    ("stlc", "terms", lambda n: (chain(n), n)),
    ("stlc", "balanced terms", lambda n: (balanced(n), n)),
    ("lambda", "terms", lambda n: (chain(n), n)),
    ("miniml", "terms", lambda n: (chain(n), n)),
    ("featherweight", "nested fields", nested_fields),
    ("featherweight", "balanced terms", nested_objects),
    ("lisp", "items", lambda n: (f"(list {'(quote a) ' * n})", f"({' '.join('a' * n)})")),
]


def measured(name, using, make, size):
    text, result = make(size)
    # The two short runs differ by little more than their noise, so they are repeated.
    repeats = 1 if size == LARGE else REPEATS
    runs = [workbench("run", name, "-s", using, text=text) for _ in range(repeats)]
    require(runs[0][0]["results"], [result], f"{name}, {using}")
    return min((finished for _, finished in runs), key=lambda finished: finished.seconds)


def programs(chosen):
    for name, what, make in PROGRAMS:
        for using in semantics.load(name).semantics if not chosen or name in chosen else ():
            empty, small, large = (measured(name, using, make, size) for size in (1, SMALL, LARGE))
            time = (large.seconds - empty.seconds) / max(small.seconds - empty.seconds, 0.01)
            memory = large.megabytes / small.megabytes
            detail = f"{large.seconds:.1f} s; memory {memory:.1f} times, {large.megabytes:.0f} MB"
            row(f"{name}, {using}, {what}", max(time, memory), 15, detail)


def long_loop():
    for engine in ("compiled", "specialized"):
        peaks = []
        for count in (10, 10_000_000):
            document, finished = workbench(
                "run", "while", "--engine", engine, text=SUM.format(count)
            )
            require(document["results"], [{"n": 0, "s": count * (count + 1) // 2}], engine)
            peaks.append(finished.megabytes)
        row(f"MB more for ten million iterations, {engine}", peaks[1] - peaks[0], 20)


def operators(count):
    """A spec with so many productions, a third of them infix, and twice as many rules."""
    productions, rules = [], []
    for n in range(count):
        if n % 3:
            symbols, quote = f'"f{n}" "(" e "," e ")"', f"[[f{n}(e1, e2)]]"
        else:
            symbols, quote = f'e "op{n}" e', f"[[e1 op{n} e2]]"
        productions.append(f"    | {symbols} -> Op{n}")
        rules.append(f"  A{n}: {quote} => n1 + n2 when e1 => n1, e2 => n2, n1 < {n}")
        rules.append(f"  B{n}: {quote} => n1 - n2 when e1 => n1, e2 => n2, n1 >= {n}")
    levels = " > ".join(f"left Op{n}" for n in range(0, count, 3))
    return "\n".join(
        [
            'language Operators\ndomains\n  Int n\nsyntax\n  Exp e ::= n | "(" e ")"',
            *productions,
            f"precedence\n  {levels}\nprogram e\nsemantics big = n when e => n",
            "judgment ev: e => n\n  Number: n => n",
            *rules,
        ]
    )


def loading():
    times = []
    for count in (30, 300):
        spec = operators(count)
        result, seconds = best(lambda spec=spec: semantics.loads(spec).run("1 op0 2"))
        require(result, -1, f"{count} productions")
        times.append(seconds)
    row("loading, productions and rules", times[1] / times[0], 15, f"{times[1]:.1f} s for 300")


def linting():
    """As whole processes, on the largest bundled language."""
    path = max(catalog.bundled().values(), key=lambda path: path.stat().st_size)
    command = [sys.executable, "-m", "semantics"]
    loading = [sys.executable, "-c", "import semantics, sys; semantics.load(sys.argv[1])"]
    load, lint = (
        min(process([*start, str(path)]).seconds for _ in range(REPEATS))
        for start in (loading, [*command, "lint"])
    )
    row(f"lint against loading, {path.stem}", lint / load, 3, f"{lint:.1f} s")


def main():
    programs(sys.argv[1:])
    if not sys.argv[1:]:
        long_loop()
        loading()
        linting()


if __name__ == "__main__":
    main()

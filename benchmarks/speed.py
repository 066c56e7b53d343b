"""Speed, as ratios to SWI-Prolog, Redex and the kanren engine: python -m benchmarks.speed"""

import math
import shutil
import sys
import tempfile
from pathlib import Path

import semantics
from benchmarks.measuring import PEERS, REPEATS, best, process, require, row, workbench
from semantics.notation import catalog

SUM = "n := {}; s := 0; while 1 <= n do (s := s + n; n := n - 1)"
GCD = "s := {}; b := 7; while not s = b do if s <= b then b := b - s else s := s - b"
PRIMES = """s := 0; i := 2; while i <= {} do (j := 2; p := 1;
  while j * j <= i and p = 1 do (r := i; while j <= r do r := r - j;
    if r = 0 then p := 0 else skip; j := j + 1);
  s := s + p; i := i + 1)"""


def primes(limit):
    return sum(all(n % d for d in range(2, math.isqrt(n) + 1)) for n in range(2, limit + 1))


# The program, its result, and its size for `search`, `compiled` and `specialized`.
LOOPS = {
    "sum": (SUM, lambda n: n * (n + 1) // 2, (20_000, 300_000, 3_000_000)),
    "gcd": (GCD, lambda n: math.gcd(n, 7), (140_001, 2_100_001, 21_000_001)),
    "primes": (PRIMES, primes, (250, 900, 2800)),
}
FUNCTORS = {"Plus": "add", "Minus": "sub", "Times": "mul", "AtMost": "le", "Equal": "eq"}


def prolog(term):
    if not isinstance(term, semantics.Term):
        return f"num({term})" if isinstance(term, int) else f"var({term})"
    name, args = term.con.name, [prolog(arg) for arg in term.args]
    if name == "Assign":
        args[0] = term.args[0]
    functor = (FUNCTORS | {"Loop": "while"}).get(name, name.lower())
    return f"{functor}({','.join(args)})" if args else functor


def peer(command, text):
    """The result and the least time of a peer that measures itself."""
    runs = [process(command, text).output.split() for _ in range(REPEATS)]
    return int(runs[0][0]), min(float(seconds) for _, seconds in runs)


def loops():
    language = semantics.load("while")
    plans = [
        ("search", 60, ["natural"]),
        ("compiled", 3, ["natural"]),
        ("specialized", 0.2, ["natural", "denotational"]),
    ]
    for name, (template, result, sizes) in LOOPS.items():
        for (engine, target, meanings), size in zip(plans, sizes, strict=True):
            term = language.parse(template.format(size))
            found, theirs = peer(["swipl", "-O", PEERS / "loops.pl"], f"{prolog(term)}.\n")
            require(found, result(size), "SWI-Prolog")
            for using in meanings:
                state, ours = best(lambda: language.run(term, using, engine=engine))  # noqa: B023
                require(state["s"], result(size), name)
                detail = f"{ours:.3f} s against SWI-Prolog's {theirs:.3f} s"
                row(f"{name}, {using}, {engine}", ours / theirs, target, detail)


def church():
    def numeral(count):
        return f"(fn f => fn x => {'f (' * count}x{')' * count})"

    def s_expression(term):
        if not isinstance(term, semantics.Term):
            return str(term)
        head = {"Apply": [], "Plus": ["+"], "Abstract": ["fn"]}[term.con.name]
        return f"({' '.join([*head, *map(s_expression, term.args)])})"

    language = semantics.load("lambda")
    times = "(fn m => fn n => fn f => m (n f))"
    term = language.parse(f"{times} {numeral(6)} ({numeral(4)} {numeral(3)}) (fn k => k + 1) 0")
    found, theirs = peer(["racket", PEERS / "church.rkt"], s_expression(term))
    result, ours = best(lambda: language.run(term))
    require((found, result), (486, 486), "Church arithmetic")
    row(
        "6 * 3^4 in Church numerals, default engine",
        ours / theirs,
        0.1,
        f"{ours:.3f} s against Redex's {theirs:.3f} s",
    )


def backwards():
    language, wanted = semantics.load("stlc"), "(int -> int) -> int -> int"
    goal = f"{{}} |- ?e : [[{wanted}]]"

    def seconds(count, engine):
        answers, spent = best(lambda: language.query(goal, count, engine=engine, time=600))
        require({str(language.run(answer["e"], "type")) for answer in answers}, {wanted}, "types")
        require(len(answers), count, f"the answers of {engine or 'the default engine'}")
        return spent

    for count in (30, 500):
        ours, theirs = seconds(count, None), seconds(count, "kanren")
        detail = f"{ours:.3f} s against kanren's {theirs:.3f} s"
        row(f"{count} terms of a given type", ours / theirs, 0.05, detail)


def edit_and_run():
    """Both specs are fresh copies, so nothing that was compiled before can be used."""
    ours, theirs = [], []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            spec = shutil.copy(catalog.bundled()["while"], Path(folder) / "edited.sem")
            document, finished = workbench("run", spec, text=SUM.format(10))
            require(document["results"], [{"n": 0, "s": 55}], "a small program")
            redex = process(["racket", shutil.copy(PEERS / "while.rkt", folder), "10"])
            require("(t 55)" in redex.output, True, "Redex")
            ours.append(finished.seconds)
            theirs.append(redex.seconds)
    detail = f"{min(ours):.3f} s against Redex's {min(theirs):.3f} s"
    row("edit a spec and run, the whole process", min(ours) / min(theirs), 0.5, detail)


def main():
    parts = {loops: "swipl", church: "racket", backwards: None, edit_and_run: "racket"}
    for part, needed in parts.items():
        if sys.argv[1:] and part.__name__ not in sys.argv:
            continue
        if needed and not shutil.which(needed):
            print(f"{part.__name__}: skipped, because `{needed}` is not installed")
        else:
            part()


if __name__ == "__main__":
    main()

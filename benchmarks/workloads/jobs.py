"""The workloads. Each gives our run, and the peers' by name."""

import json
import re
import sys
from functools import cache, partial

from benchmarks.workloads import programs as p
from benchmarks.workloads.runs import (
    command,
    exactly,
    maude,
    minikanren,
    process,
    query,
    require,
    run,
    self_timed,
    swipl,
)

FUN = "specs/fun.sem"
AGREEING = ["natural", "structural", "machine"]


def while_loops(using, n):
    program, s = p.sums(n)
    peers = {"swipl": partial(swipl, "while", f"{using}({p.prolog(program)})", exactly(s))}
    lines = {
        "structural": f"red in STRUCTURAL : steps(next({p.maude(program)}, empty))",
        "machine": f"rew in MACHINE : run(cs({p.maude(program)}, done), bottom, empty)",
    }
    if using in lines:
        peers["maude"] = partial(maude, "while", lines[using], re.compile(rf"'s \|-> {s}\b").search)
    return partial(run, "while", using, program, lambda r: [e["s"] for e in r] == [s]), peers


def big_steps(make, n):
    program, answer = make(n)
    peer = partial(swipl, "fun", f"natural({p.prolog(program)})", exactly(answer))
    return partial(run, FUN, "natural", program, exactly(answer)), {"swipl": peer}


def reduction(language, make, n):
    program, answer = make(n)
    peers = {"swipl": partial(swipl, "ml", f"reduction({p.prolog(program)})", exactly(answer))}
    if language == "lambda":
        line = f"rew {p.maude(program)}"
        peers["maude"] = partial(maude, "lambda", line, lambda out: f"Value: num({answer})" in out)
    return partial(run, language, "reduction", program, exactly(answer)), peers


def inference(make, n):
    program = make(n)
    peers = {
        f"swipl, {how}": partial(swipl, "ml", f"infer({how}, {p.prolog(program)})", exactly("int"))
        for how in ("copying", "schemes")
    }
    return partial(run, "miniml", "type", program, exactly("int")), peers


def type_checking(n):
    program = p.typed_tree(n)
    peer = partial(swipl, "stlc", f"typing({p.prolog(program)})", exactly("int"))
    return partial(run, "stlc", "type", program, exactly("int")), {"swipl": peer}


def interleavings(using, racing):
    program, ends = p.race(6, racing)

    def right(states):
        return sorted([int(k) for k in re.findall(r"\d+", str(s))] for s in states) == ends

    goal = f"outcomes({p.prolog(program)}, [a-0, b-0, c-0, x-0])"
    start = "('a |-> 0, 'b |-> 0, 'c |-> 0, 'x |-> 0)"
    line = f"search in THREADS : run({p.maude(program)}, {start}) =>! run(skip, S:State)"
    peers = {
        "swipl, tabled": partial(swipl, "threads", goal, right),
        "maude": partial(maude, "while", line, lambda out: right(re.findall(r" --> (.*)", out))),
    }
    given = 's={"a": 0, "b": 0, "c": 0, "x": 0}'
    return partial(run, "threads", using, program, right, "--given", given), peers


def quines(n):
    def right(texts):
        terms = {p.s_expression(text) for text in texts}
        return len(terms) == n and all(p.lisp(term, {}) == term for term in terms)

    ours = partial(query, "lisp", "[] |- ?e => ?e", n, lambda r: right([a["e"] for a in r]))
    prolog = {"swipl": partial(swipl, "lisp", f"quines({n})", right)} if n <= 10 else {}
    return ours, {"faster-minikanren": partial(minikanren, n, right), **prolog}


def twine(_):
    def right(texts):
        (one,) = map(p.s_expression, texts)
        return p.lisp(one, {}) != one and p.lisp(p.lisp(one, {}), {}) == one

    goals = "?e1 != ?e2, [] |- ?e1 => ?e2, [] |- ?e2 => ?e1"
    ours = partial(query, "lisp", goals, 1, lambda r: right([a["e1"] for a in r]))
    prolog = partial(swipl, "lisp", "twine", right)
    return ours, {"faster-minikanren": partial(minikanren, "twine", right), "swipl": prolog}


def inhabitants(n):
    wanted = "arrow(arrow(int,int),arrow(int,int))"

    @cache
    def typed(terms):
        functions = " + ".join(f"({term}) (fn k : int => k) 0" for term in terms)
        functions = re.sub(r"\b_\d+", "int", functions)  # a type that may be any
        return command("run", "stlc", "-", "-s", "type", text=functions)[0]["results"] == ["int"]

    def ours(answers):
        terms = frozenset(answer["e"] for answer in answers)
        return len(terms) == n and typed(terms)

    def theirs(terms):
        goal = f"all_typed([{', '.join(terms)}], {wanted})"
        return len(set(terms)) == n and swipl("stlc", goal, exactly("yes")) > 0

    goal = "{} |- ?e : [[(int -> int) -> int -> int]]"
    peer = partial(swipl, "stlc", f"inhabitants({wanted}, {n})", theirs)
    return partial(query, "stlc", goal, n, ours), {"swipl": peer}


def holes(wanted):
    program, pairs = p.sketch(wanted)

    def right(found):
        return found and all(p.filled(found[0], "y" in wanted, a["x"]) == b for a, b in pairs)

    def state(s):
        return f"s{{x: {s['x']}, y: {s['y']}}}"

    source = p.text(program)
    goals = ", ".join(f"([[{source}]], {json.dumps(a)}) -> {json.dumps(b)}" for a, b in pairs)
    examples = ", ".join(f"{state(a)}-{state(b)}" for a, b in pairs)
    peer = partial(swipl, "while", f"fill({p.prolog(program)}, [x, y], [{examples}])", right)
    ours = partial(query, "while", goals, 1, lambda r: right([str(a["a1"]) for a in r]))
    return ours, {"swipl": peer}


def parsing(n):
    text, count = p.long_text(n)

    ours = partial(self_timed, [sys.executable, "parse_only.py"], text, exactly(count))
    dcg = partial(swipl, "parser", f'parse("{text}")', exactly(count))
    return ours, {"swipl, DCG": dcg}


def checking(language, only, n):
    """Less the time of one case, so proofs and examples do not count. The peer tries as many."""
    check = partial(command, "check", language, *[w for name in only for w in ("--only", name)])
    decided = [n]

    def ours():
        (found, seconds), (_, fixed) = check("--cases", str(n)), check("--cases", "1")
        require(found["verdict"] in ("tested", "proved"), found)
        decided[0] = max(claim["cases"] for claim in found["claims"])
        return seconds - fixed

    return ours, {"swipl": lambda: swipl(language, f"check({decided[0]})", exactly("tested"))}


def starting(program, file, goal, language):
    """The whole process, on both sides."""
    peer = ["swipl", "-O", "-g", f"{goal}, halt", f"peers/{file}.pl"]
    return lambda: command("run", language, "-e", program)[1], {"swipl": lambda: process(peer)[1]}

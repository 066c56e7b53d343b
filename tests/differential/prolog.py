"""Runs in SWI-Prolog: one process for all those of a spec."""

import ast
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from semantics.render.prolog.program import export
from tests.differential.cases import Outcome, Run, Subject, table
from tests.differential.syntax import LIST, Tree

_INFERENCES = 100_000
# Each run prints one line that reads as Python. An omission that the export names is undecided.
# A limit that ends a run while a library loads would leave it half loaded, so they load first.
_DRIVER = f"""
:- forall(member(L, [apply, lists, occurs, pairs, solution_sequences, when]),
          use_module(library(L), [])).
fuzz_all :- forall(fuzz_case(Name, Program, Givens), fuzz_one(Name, Program, Givens)).
fuzz_one(Name, Program, Givens) :-
    Goal = findall(R, run_term(Name, Program, Givens, R), Results),
    catch(call_with_inference_limit(Goal, {_INFERENCES}, Status), Error, true),
    (   nonvar(Error), \\+ fuzz_omission(Error) -> term_string(Error, Text), print(Text)
    ;   ( nonvar(Error) ; Status == inference_limit_exceeded ) -> write('None')
    ;   copy_term_nat(Results, Plain), term_variables(Plain, Vs), maplist(=(unknown), Vs),
        write_term(Plain, [quoted(true), ignore_ops(true)])
    ),
    nl.
fuzz_omission(error(instantiation_error, _)).
fuzz_omission(error(existence_error(exported_construct, _), _)).
"""
_LABELS = ("true", "false", "tuple", "unknown")  # the others are constructors, in lower case


def outcomes(subject: Subject, runs: Sequence[Run]) -> list[Outcome]:
    facts = [
        f"fuzz_case({run.semantics}, {e}, [s = {s}, t = {t}, e_other = {other}])."
        for run in runs
        for e, s, t, other in [map(_written, run.inputs)]
    ]
    with TemporaryDirectory() as folder:
        path = Path(folder, "language.pl")
        path.write_text("\n".join([export(subject.model)[0], _DRIVER, *facts, ""]), "utf-8")
        command = ["swipl", "-q", "-f", "none", "-g", "fuzz_all", "-t", "halt", path]
        done = subprocess.run(command, capture_output=True, text=True, input="", check=False)
    lines = done.stdout.replace("-(", "pair(").splitlines()
    if done.stderr or len(lines) != len(runs):
        return [f"swipl says: {done.stderr}"] * len(runs)
    read = [ast.parse(line, mode="eval").body for line in lines]
    return [list(map(_read, r.elts)) if isinstance(r, ast.List) else r.value for r in read]


def _written(tree: Tree) -> str:
    if not isinstance(tree, tuple):
        return f'"{tree}"' if isinstance(tree, str) else f"({tree})"
    label, parts = tree[0].lower(), ", ".join(map(_written, tree[1:]))
    forms = {LIST: f"[{parts}]", "map": f"map([{parts}])", "pair": f"-({parts})"}
    return forms.get(label, f"{label}({parts})" if parts else label)


def _read(node: ast.expr) -> Tree:
    match node:
        case ast.List(items):
            return (LIST, *map(_read, items))
        case ast.Call(ast.Name("map" | "set" as label), [ast.List(members)]):
            return table(label, map(_read, members))
        case ast.Call(ast.Name(name), args):
            return (name if name in (*_LABELS, "pair") else name.capitalize(), *map(_read, args))
        case ast.Name(name):
            return (name if name in _LABELS else name.capitalize(),)
    return ast.literal_eval(node)

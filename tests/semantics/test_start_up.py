"""Imports are most of the time of a short run, so it imports only what it uses."""

import subprocess
import sys

import pytest

UNNEEDED = [
    "grammars.parsing.proofreading",
    "lambda_machine.cek",
    "lambda_machine.specializer",
    "semantics.cli.commands.symbolic",
    "semantics.logic.compiled.engine",
    "semantics.logic.compiled.modes",
    "semantics.logic.reference",
    "semantics.logic.search.tracing",
    "semantics.runtime.adapting",
    "semantics.runtime.explain.messages",
    "semantics.runtime.explain.why_not",
    "semantics.runtime.profiler",
    "semantics.runtime.querying",
    "semantics.runtime.traces",
    "semantics.verify",
    "kanren",
    "prompt_toolkit",
    "pygls",
    "pygments",
    "random",
    "shutil",
    "sympy",
]


@pytest.mark.parametrize(
    "script",
    [
        "from semantics.cli.main import main; main(['run', 'while', '-e', 'x := 1'])",
        "import semantics; print(semantics.load('while').run('x := 1'))",
    ],
)
def test_a_plain_run_imports_only_what_it_needs(script):
    watched = f"import sys; before = set(sys.modules); {script}; print(*set(sys.modules) - before)"
    done = subprocess.run([sys.executable, "-c", watched], capture_output=True, text=True)
    result, imported = done.stdout.splitlines()
    assert result.replace("'", '"') == '{"x": 1}'
    assert set(UNNEEDED) & set(imported.split()) == set()

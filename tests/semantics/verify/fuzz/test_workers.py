import multiprocessing
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify import checking
from semantics.verify.fuzz.workers import Processes

ROOT = Path(__file__).parents[4]
CHECK = "check", "stlc", "--only", "Preservation", "--cases", 1500, "--time", 200, "--json"


def test_a_worker_that_dies_loses_no_case():
    model, killed = LoadedLanguage.named("stlc"), []
    others = set(multiprocessing.active_children())

    def kill_one(*_):
        if not killed:
            killed.append(next(iter(set(multiprocessing.active_children()) - others)))
            killed[0].kill()

    def check(*more):
        return checking.check(
            model, engines.new_session(None, 200), ["Progress"], 1, 2000, None, *more
        )

    with Processes(2, ROOT, None) as workers:
        assert check(workers, kill_one) == check()
    assert killed


def test_processes_find_the_same_counterexample(cli, write, spec):
    path = write(spec("stlc", "G |- e2 : T1", "G |- e2 : T"))
    arguments = "check", path, "--only", "Preservation", "--time", 200
    alone = cli(*arguments)
    assert (alone.status, cli(*arguments, "--jobs", 2)) == (1, alone)


def test_a_cluster_tries_the_same_cases(cli):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        assert cli(*CHECK, "--scheduler", cluster.scheduler_address).json == cli(*CHECK).json


@contextmanager
def watching(path):
    """Gives a function that waits for the next report of `check --watch`."""
    command = [sys.executable, "-m", "semantics", "check", path, "--only", "examples", "--watch"]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:

        def report():
            lines = []
            while not (line := process.stdout.readline()).startswith("watching"):
                assert line
                lines.append(line)
            return "".join(lines)

        try:
            yield report
        finally:
            process.kill()


def test_watch_checks_again_on_each_save(write, spec):
    path = write(spec("desk"))
    with watching(path) as report:
        assert "proved" in report()
        path.write_text(spec("desk", "gives 4", "gives ("))
        assert "error" in report()
        path.write_text(spec("desk", "gives 4", "gives 55"))
        assert "refuted" in report()


IMPORTER = """
language Doubling
import "twice.sem"
domains
  Int n
syntax
  Exp e ::= n
program e
semantics doubled = twice e
example "2" gives 4
"""


def test_watch_follows_imports_even_from_a_first_load_that_fails(write):
    library = write("function twice\n  twice a = a +\n", "twice.sem")
    with watching(write(IMPORTER)) as report:
        assert "error" in report()
        library.write_text("function twice\n  twice a = a + a\n")
        assert "proved" in report()
        library.write_text("function twice\n  twice a = a + 1\n")
        assert "refuted" in report()


def test_pytest_collects_specs_only_when_asked(tmp_path, write, spec):
    write(spec("stlc", "gives 4", "gives 5"))
    (tmp_path / "pytest.ini").write_text("[pytest]\n")

    def run(*flags):
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-p",
            "semantics.pytest_plugin",
            tmp_path,
            *flags,
        ]
        quiet = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(
            command, cwd=ROOT, env=os.environ | quiet, capture_output=True, text=True
        ).stdout

    assert "no tests ran" in run()
    output = run("--sem", "--sem-cases", "100")
    assert "1 failed, 3 passed" in output
    assert "it should give 5" in output

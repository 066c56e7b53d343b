"""A formalism that only this file knows is run, traced, linted, profiled, mutated and exported."""

import subprocess
import sys
from dataclasses import dataclass, replace

import pytest

import semantics
from grammars.support.source import Diagnostic, invalid
from lambda_machine.syntax.lexer import find, span_of
from semantics.formalisms import registry
from semantics.formalisms.interface import Formalism, Runner
from semantics.formalisms.traces import Event, Events
from semantics.notation import definitions
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish_equation
from semantics.notation.language import Function
from semantics.notation.parse import declarations, layout
from semantics.notation.parse.blocks import name_and_rest
from semantics.runtime.model import LoadedLanguage
from semantics.verify.mutation.operators import mutations


@dataclass(frozen=True)
class TableText(declarations.Applicable):
    rows: tuple


@dataclass(frozen=True)
class Tables(Formalism):
    """`table name`, and below it rows `pattern -> value`."""

    title = "Tables"

    tables: dict

    @classmethod
    def read(cls, block, mistakes):
        header, *body = layout.lines(block)
        rows = layout.joined(body)
        for row in rows:
            if find(row, "->") is None:
                raise invalid(span_of(row), "this is not a row", "write `pattern -> value`")
        return [TableText(*name_and_rest(header.tokens, "signature"), tuple(rows))]

    @classmethod
    def elaborate(cls, environment, mistakes):
        def equation(text, row):
            reader, arrow = GoalElaborator(environment, text.layer), find(row, "->")
            pattern, value = reader.expression(row[:arrow]), reader.expression(row[arrow + 1 :])
            return finish_equation(reader, [pattern], (), value, span_of(row))

        texts = environment.merged.of_class(TableText)
        return cls({t.name.text: [equation(t, row) for row in t.rows] for t in texts})

    def map_definitions(self, change):
        def rows(name):
            for index, row in enumerate(self.tables[name]):
                label = f"{name} row {index + 1}"
                if new := change(definitions.of_equation(name, row, index, label, label)):
                    yield definitions.as_equation(new)

        return replace(self, tables={name: list(rows(name)) for name in self.tables})

    def lowered_functions(self, signature):
        return [Function(name, 1, tuple(rows)) for name, rows in self.tables.items()]

    def findings(self):
        for name, rows in self.tables.items():
            yield Diagnostic(None, f"`{name}` has {len(rows)} rows", severity="info")

    def runner(self, theory, name):
        used = definitions.used_by(theory.language, [name])
        return next(
            (LookUp(theory.relations[table]) for table in self.tables if table in used), None
        )

    def block_names(self, merged):
        return [text.name for text in merged.of_class(TableText)]


@dataclass(frozen=True)
class LookUp(Runner):
    table: object

    def trace(self, request, session):
        with session.active():
            answers = session.solve(self.table, request.inputs(), 1).answers
        return Events([Event("read", request.text.text)], [value for (value,) in answers])


COINS = """\
language Coins
syntax
  Coin c ::= "penny" -> Penny | "dime" -> Dime
program c
semantics value = worth c
example "penny" gives 1
example "dime" gives 10
table worth
  Penny -> 1
  Dime -> ten 0
function ten
  ten _ = 10
variant inflated
  table worth
    _ -> 0
"""


@pytest.fixture
def coins(monkeypatch, write):
    monkeypatch.setitem(registry.HOMES, "table", (__name__, "Tables"))
    return write(COINS)


@pytest.mark.parametrize("engine", ["kanren", "search", "compiled", "specialized"])
def test_it_runs_on_every_engine(coins, engine):
    assert semantics.load(coins).run("dime", engine=engine) == 10


def test_a_variant_restates_it(coins):
    assert semantics.load(coins, variant="inflated").run("dime") == 0


def test_its_mistakes_are_reported_alone(coins, cli, write):
    done = cli("run", write(COINS.replace("Penny -> 1", "Penny 1")), "-e", "dime")
    assert done.err.count("error:") == 1 and ":9:3: error: this is not a row" in done.err


def test_it_is_traced(coins, cli):
    found = cli("trace", coins, "-e", "dime", "--json").json
    assert [event["subject"] for event in found["events"]] == ["dime"]
    assert found["status"] == "ok"


def test_it_is_linted(coins):
    assert "`worth` has 2 rows" in [finding.message for finding in semantics.load(coins).lint()]


def test_it_is_profiled(coins, cli):
    profile = cli("run", coins, "-e", "dime", "--profile", "--json").json["profile"]
    assert {(entry["rule"], entry["calls"]) for entry in profile} == {
        ("worth row 2", 1),
        ("ten _", 1),
    }


def test_it_is_mutated(coins, cli):
    mutants = cli("check", coins, "--mutants", "--cases", 5, "--time", 600, "--json").json[
        "mutants"
    ]
    fates = {(m["rule"], m["change"]): m["fate"] for m in mutants}
    assert fates["worth row 1", "left out"] == fates["worth row 1", "`1` becomes `2`"] == "refuted"
    assert fates["ten (equation 1)", "left out"] == "refuted"


def test_it_is_exported(coins, cli):
    assert r"\section*{Tables}" in cli("export", coins, "--format", "latex").out
    assert "worth(penny, 1)" in cli("export", coins, "--format", "prolog").out


def test_a_formalism_is_imported_only_when_a_file_uses_it():
    script = "import sys, semantics; semantics.load('while'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.split()
    assert "semantics.formalisms.judgments" in loaded
    assert not [name for name in loaded if "automata" in name or "traversal" in name]


def test_wrappers_are_mutated_and_what_they_call_is_needed(cli):
    arguments = "--mutants", "--cases", 10, "--time", 600, "--json"
    mutants = cli("check", "freevars", *arguments).json["mutants"]
    fates = {(m["rule"], m["change"]): m["fate"] for m in mutants}
    assert fates["tail (equation 1)", "left out"] == "refuted"
    assert fates["free_variables (suffix ProcExp)", "left out"] == "refuted"
    assert fates["free_variables (prefix Variable(x))", "without `not has bound x`"] == "refuted"


def test_a_traversal_keeps_its_variables_and_its_result():
    left_out = [
        s.unit.name
        for s in mutations(LoadedLanguage.named("freevars").language)
        if not s.definition
    ]
    assert len([name for name in left_out if name.startswith("free_variables")]) == 3


def test_wrappers_are_profiled(cli):
    profile = cli("run", "freevars", "-e", "fn x => x y z", "--profile", "--json").json["profile"]
    calls = {entry["rule"]: entry["calls"] for entry in profile}
    assert calls["free_variables suffix ProcExp"] == 1
    assert calls["free_variables prefix Variable(x)"] == 2


def test_coverage_names_a_wrapper_that_no_case_reaches(cli, write, spec):
    dead = "  prefix LitExp(n) when n != n\n    found := []\n  gives found"
    done = cli(
        "check",
        write(spec("freevars", "  gives found", dead)),
        "--cases",
        300,
        "--time",
        600,
        "--json",
    )
    assert "free_variables (prefix LitExp(n))" in done.out
    assert "free_variables (suffix ProcExp)" not in done.out

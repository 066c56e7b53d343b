"""SWI-Prolog, with an exported language loaded."""

import subprocess

import pytest

AGREES = r"""
reads(Text, Tree) :- ( parse(Text, Read), Read == Tree -> true ; print(misread(Text)), nl ).
runs_to(Name, tree(Tree), Givens, R) :- !, run_term(Name, Tree, Givens, R).
runs_to(Name, Text, Givens, R) :- run(Name, Text, Givens, R).
gives(Name, Text, Givens, Wanted) :-
    findall(R, runs_to(Name, Text, Givens, R), Found),
    (   same_length(Found, Wanted),
        forall(member(W, Wanted),
               ( member(R, Found), ( subsumes_term(W, R) ; ground(R), alike(W, R) ) ))
    ->  true
    ;   print(differs(Name, Text, Givens, Found, Wanted)), nl
    ).
"""


@pytest.fixture
def prolog(cli, tool, tmp_path):
    """What some goals print, in a program that loads with no warning."""

    def ask(language, *goals, variant=0):
        exported = cli("export", language, "--format", "prolog", "--variant", variant)
        assert exported.status == 0, exported.err
        program, driver = tmp_path / "language.pl", tmp_path / "driver.pl"
        program.write_text(exported.out, encoding="utf-8")
        lines = [f":- ( {goal} -> true ; writeln(failed) )." for goal in goals]
        helpers = AGREES if "\nrun(" in exported.out else ""
        driver.write_text("\n".join([":- style_check(-singleton).", helpers, *lines, ""]))
        command = [tool("swipl"), "-q", "-f", "none", "-g", "list_undefined", "-t", "halt"]
        done = subprocess.run(
            [*command, program, driver], capture_output=True, text=True, timeout=120, input=""
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return ask

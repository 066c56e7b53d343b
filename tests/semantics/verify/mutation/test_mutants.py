import pytest

SPEC = """
language Sums
domains
  Int n
syntax
  Exp e ::= n | "(" e ")" | e "-" e -> Minus
precedence
  left Minus
program e
semantics natural      = n when e => n
semantics denotational = value e
function clip
  clip n = if n < 0 then 0 else n
function value
  value n           = n
  value [[e1 - e2]] = clip (value e1 - value e2)
judgment evaluate: e => n
  Number: n => n
  Minus:  [[e1 - e2]] => clip (n1 - n2) when e1 => n1,  e2 => n2
"""


def test_only_an_equivalent_mutant_survives(cli, write):
    finished = cli("check", write(SPEC), "--mutants", "--cases", 100, "--time", 200, "--json")
    fates = {(m["rule"], m["change"].split(" in ")[0]): m["fate"] for m in finished.json["mutants"]}
    assert finished.status == 0
    assert {m["change"].split(" in ")[0] for m in finished.json["survivors"]} == {
        "`n < 0` becomes `n <= 0`",
        "`0` becomes `1`",  # in the test, where it comes to the same
    }
    assert fates["evaluate.Minus", "`n1 - n2` becomes `n2 - n1`"] == "refuted"
    # Both semantics share it, so no claim can notice.
    assert fates["clip (equation 1)", "`n < 0` becomes `0 < n`"] == "differs"


@pytest.mark.usefixtures("slow_clock")
def test_a_language_that_is_refuted_as_written_gets_no_mutants(cli, write):
    finished = cli("check", write(SPEC.replace("clip (n1 - n2)", "n1 - n2")), "--mutants")
    assert (finished.status, "no mutant was tried" in finished.out) == (1, True)

import doctest

import pytest

import lambda_machine
import semantics


@pytest.fixture(scope="module")
def language():
    return semantics.load("while")


def test_plain_values_go_in_and_come_out(language):
    assert language.run("x := x + 2", using="machine", given={"s": {"x": 1}}) == {"x": 3}
    assert language.query('([[x := ?a]], {}) -> {"x": 7}', limit=3)[0] == {"a": 7}
    assert language.query("?all = {[1]: (true, {2})}") == [{"all": {_key([1]): (True, {2})}}]


def _key(items):
    return type("Key", (list,), {"__hash__": lambda self: hash(tuple(self))})(items)


def test_a_run_with_no_result_raises(language):
    with pytest.raises(semantics.Stuck, match='no key "y"'):
        language.run("x := y")
    with pytest.raises(semantics.Undecided, match="time limit"):
        language.run("x := 0; while true do x := x + 1", time=0.1)
    with pytest.raises(semantics.InvalidInput, match="sort State"):
        language.run("skip", given={"s": {"x": True}})


def test_terms_compare_and_hash_by_structure(language):
    again = semantics.load("while")
    assert {language.parse("x := (1)"), again.parse("x:=1")} == {language.parse("x := 1")}
    deep = "; ".join(["skip"] * 5000)
    assert hash(language.parse(deep)) == hash(language.parse(deep))


@pytest.mark.parametrize("added", ["b internal", '"fn" x "=>" e -> Fn binds x in e'])
@pytest.mark.parametrize("binder", ["", '| "let" x "in" e -> Let binds x in e'])
def test_equal_values_of_two_variants_hash_alike(binder, added):
    base = semantics.loads(f"""
language Boxes
domains
  Id x
  Boxed b = Box(Id)
syntax
  Exp e ::= x | "use" x -> Use {binder}
program e
semantics both = (Box("a"), e)
variant 1
  syntax
    Exp ::= ... | {added}
""")
    assert len({base.run("use a"), base.variant(1).run("use a")}) == 1


@pytest.mark.parametrize("package", [semantics, lambda_machine])
def test_the_packages_own_examples(package):
    assert doctest.testmod(package) == (0, 2)

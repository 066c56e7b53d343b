"""`import`: shared functions and language fragments."""

import pytest

import semantics
from semantics.cli.main import main
from tests.support import answers, results

CORE = """
domains
  Int n
syntax
  Exp e ::= n -> Num | "(" e ")"
judgment eval: e => n
  Num: [[n]] => n
function name
  name e = "other"
"""
PLUS = """
syntax
  Exp ::= ... | e "+" e -> Add
precedence
  left Add
judgment eval
  Add: [[e1 + e2]] => n1 + n2 when e1 => n1,  e2 => n2
function name
  name [[e1 + e2]] = "sum"
  name [[n]] = "plus saw it first"
"""
TIMES = """
syntax
  Exp ::= ... | e "*" e -> Mul
precedence
  left Mul > left Add
judgment eval
  Mul: [[e1 * e2]] => n1 * n2 when e1 => n1,  e2 => n2
function name
  name e = "times" when e = [[n]] or e = [[e1 * e2]]
"""
MAIN = "language Main\nprogram e\nsemantics value = n when e => n\n"
BOTH = 'import "plus.sem"\nimport "times.sem"\n'


@pytest.fixture
def load(tmp_path):
    def load(main, **files):
        for name, text in ({"core": CORE, "plus": PLUS, "times": TIMES} | files).items():
            (tmp_path / f"{name}.sem").write_text(text)
        (tmp_path / "main.sem").write_text(main)
        return semantics.load(tmp_path / "main.sem")

    return load


@pytest.mark.parametrize(
    "main", [f'import "core.sem"\n{BOTH}', f'{BOTH}import "core.sem"\n', BOTH + CORE]
)
def test_fragments_add_to_what_another_import_or_the_importer_declares(load, main):
    assert results(load(MAIN + main), "1 + 2 * 3 + 4") == ["11"]


def test_a_diamond_loads_once_and_equations_go_in_the_order_of_the_imports(load):
    core = 'import "core.sem"\n'
    language = load(MAIN + BOTH, plus=core + PLUS, times=core + TIMES)
    assert answers(language, "?a = name [[1]]") == ["a = plus saw it first"]
    assert answers(language, "?a = name [[1 * 2]]") == ["a = times"]


def test_the_importer_restates_as_under_extends(load):
    own = 'judgment eval\n  Add: [[e1 + e2]] => 0\nfunction name\n  name e = "mine"\n'
    language = load(f'{MAIN}import "core.sem"\n{BOTH}{own}')
    assert results(language, "1 + 2") == ["0"]
    assert answers(language, "?a = name [[1 + 2]]") == ["a = mine"]


def test_a_library_keeps_a_root_that_its_importer_gives_to_another_sort(load):
    library = "domains\n  Int s\nfunction double\n  double s = s + s"
    language = load('language Main\nimport "lib.sem"\ndomains\n  Str s', lib=library)
    assert answers(language, "?a = double 2") == ["a = 4"]


def test_a_variant_imports_and_a_bundled_language_is_imported_by_name(load):
    language = load(f'{MAIN}import "core.sem"\nvariant more\n  import "plus.sem"')
    assert results(language.variant("more"), "1 + 2") == ["3"]
    assert load("language Main\nimport while").semantics == semantics.load("while").semantics


def test_two_imports_may_say_the_same(load):
    language = load(f'{MAIN}import "core.sem"\nimport "plus.sem"\nimport "copy.sem"', copy=CORE)
    assert results(language, "1 + 2") == ["3"]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("function f\n  f x = 1", "function f\n  f y = 2", "define `f` differently"),
        ("domains\n  Int n", "domains\n  Str n", "the root `n`"),
        ("domains\n  V = Int", "domains\n  V = Str", "define `V` differently"),
        (CORE, "judgment eval\n  Num: [[n]] => 0", "the rule `Num` of `eval`"),
        (CORE, "function eval\n  eval x = 1", "define `eval` differently"),
        ('import "b.sem"', 'import "a.sem"', "a.sem -> b.sem -> a.sem"),
    ],
)
def test_a_conflict_or_a_cycle_shows_both_places(load, first, second, message):
    with pytest.raises(semantics.InvalidInput, match=message) as caught:
        load('language Main\nimport "a.sem"\nimport "b.sem"', a=first, b=second)
    assert "a.sem:" in str(caught.value) and "b.sem:" in str(caught.value)


def test_errors_point_into_the_right_file(load):
    with pytest.raises(semantics.InvalidInput, match=r"main.sem:2:8: error: cannot read"):
        load('language Main\nimport "absent.sem"')
    with pytest.raises(semantics.InvalidInput, match=r"plus.sem:7:"):
        load(f"{MAIN}{BOTH}{CORE}", plus=PLUS.replace("n1 + n2", 'n1 + "a"'))


def test_an_imported_file_is_never_overwritten(load, tmp_path):
    load(MAIN + BOTH + CORE)
    target = tmp_path / "plus.sem"
    assert main(["compile", str(tmp_path / "main.sem"), "-e", "1", "-o", str(target)]) == 2
    assert target.read_text() == PLUS

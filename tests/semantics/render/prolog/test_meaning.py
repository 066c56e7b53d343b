"""Binders and guards in the Prolog export, against the workbench's answers and their spelling."""

from itertools import permutations
from random import Random

import pytest

from grammars.support.budget import Budget
from grammars.support.source import Source
from semantics.render.prolog import library
from semantics.render.prolog.syntax import atom, listed, string
from semantics.render.prolog.values import Values
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from tests.grammars.terms import test_scopes
from tests.semantics.formalisms import test_bound_names
from tests.semantics.logic import test_guards
from tests.support import LANGUAGES

GUESSING = "guessing an unknown inside a guard, a `not` or a comprehension"


@pytest.fixture
def differences(prolog, write):
    """The runs in which Prolog's results are not ours, letter for letter."""

    def compare(spec, texts, names=None):
        path = write(spec)
        model = LoadedLanguage.named(str(path))
        values, goals = Values(model.theory), []
        for text in texts:
            with Budget(300).active():
                tree = model.parse(Source("", text).whole)
            for name in names or model.language.meanings:
                run = running.run(model, name, (tree,), engines.new_session("search", 300))
                assert run.status != "undecided", (name, text)
                goals.append(
                    f"findall(R, run_term({atom(name)}, {values.value(tree)}, [], R), Rs), "
                    f"msort(Rs, Found), msort({listed(map(values.value, run.results))}, Wanted), "
                    f"( Found =@= Wanted -> true ; "
                    f"print({atom(name)}-{string(text)}-Found-Wanted), nl )"
                )
        return prolog(path, *goals)

    return compare


def spec_of(name):
    return (LANGUAGES / f"{name}.sem").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", sorted(LANGUAGES.glob("*.sem")), ids=lambda path: path.stem)
def test_no_export_has_an_undefined_predicate(prolog, path):
    assert prolog(path, "writeln(loaded)") == ["loaded"]


@pytest.mark.parametrize("text", ["café", r"\n", "λ", r"\\", "0'", "%", r"\""])
def test_no_string_hides_the_code_after_it(differences, text):
    spec = (
        "language L\ndomains\n  Int n\nsyntax\n  Exp e ::= n\nprogram e\n"
        f'semantics shown = if e == 0 then "{text}" else str e ++ "."\n'
    )
    assert differences(spec, ["0", "1"]) == []


def test_words_in_strings_and_comments_are_no_code():
    code = r"""a("\x3bb\", b, 'c\xe9\', 0'", d, X0, "e") % f"""
    assert library.atoms_in(code) == {"a", "b", "d"}


def random_term(random, depth):
    def name():
        return random.choice(["a", "b", "c", "a1"])

    def pattern(depth):
        kind = random.choice(["name", "name", "pair", "field"]) if depth else "name"
        if kind == "name":
            return name()
        return kind, name() if kind == "field" else pattern(depth - 1), pattern(depth - 1)

    kind = random.choice(["apply", "fn", "let", "rec", "seq", "chain"])
    if depth == 0 or random.random() < 0.2:
        return name()
    if kind == "apply":
        first = random_term(random, depth - 1)
    elif kind == "fn":
        first = pattern(2)
    else:
        first = [(name(), random_term(random, depth - 1)) for _ in range(random.randint(1, 3))]
    return kind, first, random_term(random, depth - 1)


def scopes_spec(way):
    text = test_scopes.SPEC
    for mark, slot in (("PATTERN", "p"), ("LIST", "b"), ("CHAIN", "c")):
        text = text.replace(f"{mark}_NAMES", f"(vars {slot})" if way == "function" else slot)
    for mark, slots in (("PATTERN", "p"), ("BINDING", "x"), ("CHAIN", "x, c")):
        text = text.replace(mark, f"exports {slots}" if way == "exports" else "")
    return text


@pytest.mark.parametrize("way", test_scopes.WAYS)
def test_free_names_substitution_and_equality_in_patterns(differences, way):
    views = (
        'view replaced = let [[(e1 e2)]] = e in put e1 "a" (Apply("b", "c"))\n'
        "view same = let [[(e1 e2)]] = e in (e1 == e2, len {e1, e2})\n"
    )
    random, texts = Random(1), []

    def changed(part):
        if isinstance(part, str):
            return random.choice("abc") if len(part) == 1 and random.random() < 0.15 else part
        return type(part)(map(changed, part))

    for number in range(120):
        term = random_term(random, 1 + number % 3)
        other = changed(term) if number % 2 else test_scopes.canonical(term)
        texts.append(test_scopes.text(("apply", term, other)))
    assert differences(scopes_spec(way) + views, texts) == []


def test_annotations_and_literals_in_parameters(differences):
    spec = test_scopes.TYPED + (
        "program e\nview names = free e\nview same = let [[(e1 e2)]] = e in e1 == e2\n"
        'view replaced = e["t" := [[(a b)]]]\n'
    )
    texts = [
        "(fn (a : t) a fn (b : t) b)",
        "(fn (a : t) t fn (a : u) u)",
        "(fn (type t, a : u) [a : t] fn (type v, b : u) [b : v])",
        "(fn (type t) t fn (type v) v)",
        "(fn (is 'a', b : u) 'a' fn (is 'c', b : u) 'c')",
    ]
    assert differences(spec, texts) == []


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("dynamic", [(LANGUAGES / "repeats.dynamic").read_text(), "(fn a => a + 1) 2"]),
        ("guards", ["0", "1", "2", "3", "4"]),
        ("letrec", ["letrec f = g and g = f in f"]),
        ("names", ["1", "fn b => b", "fn b => a", "fn a => fn b => b", "fn a => fn b => a"]),
        ("parallel-let", ["let a = 41 in let b = a + 1 in b", "let a = 1, b = a in b"]),
        ("printable", ["show succ", "show 1"]),
        ("record-pattern", ["fn {a = y} => y"]),
        ("telescope", ["let* a = 1; b = a in a"]),
    ],
)
def test_the_test_languages(differences, name, texts):
    assert differences(spec_of(name), texts) == []


def test_binders_in_the_patterns_of_rules(differences):
    functions = ["fn a => a", "fn b => b", "fn b => a", "fn b => b c", "fn a => fn a => a"]
    texts = [*functions, "fn a => fn b => a", "fn b => c"]
    texts += [f"({left}) ({right})" for left in functions for right in functions]
    joined = "view both = e3 when e = [[e1 e2]], (e1, e2) ==> e3\n"
    assert differences(test_bound_names.SPEC + joined, texts) == []


def views_of(cases):
    """A view for each order of each case's goals."""
    orders = [(result, order) for result, *goals in cases for order in permutations(goals)]
    views = {
        f"v{n}": f"{result} when {', '.join(order)}" for n, (result, order) in enumerate(orders)
    }
    return "".join(f"view {name} = {body}\n" for name, body in views.items()), list(views)


def test_unknown_binders_in_any_order(differences):
    views, names = views_of(
        [
            ("x", "[[fn x => a]] = [[fn b => b]]"),
            ("x", "[[fn x => x]] = [[fn b => b]]", 'x = "z"'),
            ("(x, e1)", "[[fn x => e1]] = [[fn b => b 1]]", "0 gives x"),
            ("(x, e1)", "[[fn x => e1]] = [[fn b => b]]", "e1 = [[q]]"),
            ("(x, e1)", "[[fn x => e1]] = [[fn b => b]]", "x named"),
            ("x", "[[fn x => x]] = [[fn b => b]]", 'has ["y", "z"] x'),
            ("x", "[[fn x => a]] != [[fn b => b]]", 'x = "a"'),
            ("x", "[[fn x => a]] != [[fn b => b]]", 'x = "c"'),
            ("x", "not [[fn x => a]] = [[fn b => b]]", "0 gives x"),
            ("x", "not [[fn x => z]] = [[fn b => b]]", "0 gives x"),
            ("x", "[[fn x => 1]] = [[fn b => b]]"),
            ("x", "[[fn a => a]] ~> x", 'x = "z"'),
            ("e1", "(e1, e1) = ([[fn a => a]], same_body [[(fn b => b) (fn c => c)]])"),
            ("e1", "(e1, e1) = ([[fn a => a a]], same_body [[(fn b => b) (fn c => c)]])"),
        ]
    )
    assert differences(test_bound_names.SPEC + views, ["1"], names) == []


def test_one_name_under_two_binders(differences):
    views, names = views_of(
        [
            ("1", "[[all a. bot]] <: [[all b. a]]"),
            ("1", "[[all a. a]] <: [[all b. a]]"),
            ("1", "[[all a. a]] <: [[all b. b]]"),
            ("1", "[[all a. all b. bot]] <: [[all b. all c. a]]"),
            ("1", "[[all a. all a. a]] <: [[all b. all c. b]]"),
            ("1", "[[all a. bot]] <: T", "T = [[all b. a]]"),
        ]
    )
    assert differences(spec_of("forall") + "program S\n" + views, ["a"], names) == []


def test_a_guard_takes_our_first_solution(differences):
    names = ["deep", "filtered", "missing", "stepped", "far"]
    assert differences(test_guards.SPEC, ["1", "3", "20", "37", "38"], names) == []


def test_a_guard_with_one_solution_still_gains_from_tables(differences):
    assert differences(test_guards.SPEC, ["60"], ["shared"]) == []


def test_a_guard_waits_for_its_inputs(differences):
    views, names = views_of(
        [
            ("m", "m = pick n", "n = e"),
            ("n", "3 = pick n", "n = e"),
            ("n", "2 = first_left n", "n = e"),
        ]
    )
    assert differences(spec_of("guards") + views, ["1", "2"], names) == []


@pytest.mark.parametrize("body", ["root e", "1 when not e ok", "len {1 | 0 <= m, m * m == e}"])
def test_a_guess_inside_a_search_is_named(prolog, write, body):
    square = "judgment square: n ok\n  Square: n ok when 0 <= m, m * m == n\n"
    goal = (
        'catch(run(asked, "10", _), error(existence_error(exported_construct, W), _), writeln(W))'
    )
    assert prolog(write(f"{test_guards.SPEC}{square}view asked = {body}\n"), goal) == [GUESSING]


def test_what_is_put_in_must_fit_its_slot(differences):
    spec = """language L
domains
  Int n
  Id x
  Context E = hole | [[wait E]]
syntax
  Channel c ::= x
  Term e ::= c | n | "send" c -> Send | "wait" e -> Wait
program e
function same
  same u = u
view replaced = e["a" := same 1]
view renamed = e["a" := same "b"]
view plugged = E[same true] when E[x] = e
"""
    assert differences(spec, ["send a", "wait a", "a"]) == []


def test_keys_and_members_that_are_terms(differences):
    views = (
        "view table = {(2, 1): 1, (1, 2): 2, (1, 2, 3): 3, [[fn b => b]]: 4}[e := 5]"
        " == {e: 5} ++ {[[fn z => z]]: 4, (1, 2, 3): 3, (1, 2): 2, (2, 1): 1} ++ {e: 5}\n"
        "view members = len ({e, [[fn a => a]], [[fn a => b]]} ++ {[[fn z => b]]})\n"
    )
    assert differences(spec_of("names") + views, ["1", "fn z => z"], ["table", "members"]) == []


def test_a_guard_does_not_take_prologs_order_of_terms_for_ours(prolog, write):
    spec = spec_of("guards") + (
        "function some\n  some n = u when has {(2, 1), (1, 2), (0, 1)} u, u = (m, n)\n"
        "view chosen = some e\n"
    )
    goal = 'catch(run(chosen, "{}", R), error(existence_error(_, R), _), true), writeln(R)'.format
    wanted = ["tuple(1,2)", "the order of keys that are terms"]
    assert prolog(write(spec), goal(2), goal(1)) == wanted


def test_new_names_read_back_and_a_known_output_may_have_other_names(differences):
    spec = """language L
syntax
  Letter x y ::= /[a-z]/
  Term e ::= x | "(" e e ")" -> Apply | "FN" x e -> Fn binds x in e
           | "FIX" x y e -> Fix binds x in e binds y in e
program e
judgment copy: e => e'
  Name:  x => x
  Apply: [[(e1 e2)]] => [[(e3 e4)]] when e1 => e3, e2 => e4
  Fn:    [[FN x e]] => [[FN x e']] when e => e'
  Fix:   [[FIX x y e]] => [[FIX x y e']] when e => e', e' => e
view replaced = e["a" := [[(b k)]]]
view copied = 1 when e = [[(e1 e2)]], e1 => e2
view opened = e2 when e => [[(e1 FN q e2)]]
"""
    terms = ["FN b (a b)", "FN k (a k)", "FN a (a a)", "FIX b k (a (b k))", "FIX k k (a (k k))"]
    terms += ["FIX c d (a (c d))", "FN b FN k (b q)"]
    assert differences(spec, [f"({left} {right})" for left in terms for right in terms]) == []


def test_guards_through_steps_and_other_guards(differences):
    spec = test_guards.SPEC + (
        "judgment ring: n ~~> m\n  Skip: n ~~> (n + 2) % 5\n  Next: n ~~> (n + 1) % 5\n"
        "function round\n  round n = m when n ~~>* m, m > 3 or m == 1\n"
        "function seventh\n  seventh n = m when n -->* m, m % 7 == 0\n"
        "function nested\n  nested n = m when n ~> m, round m == 4, m > n\n"
        "view v1 = round e\nview v2 = seventh e\nview v3 = nested e\n"
    )
    assert differences(spec, ["0", "1", "2", "3", "5"], ["v1", "v2", "v3"]) == []


def test_a_step_that_needs_a_guess_is_named(prolog, write):
    path = write(
        "language L\ndomains\n  Int n m\nsyntax\n  E e ::= n\nprogram e\n"
        "judgment step: n --> m\n  Some: 5 --> m when 0 <= m, m <= 2\n"
        "semantics last = n when e -->! n\n"
    )
    goal = 'catch(run(last, "5", _), error(existence_error(exported_construct, W), _), writeln(W))'
    assert prolog(path, goal) == ["guessing an unknown inside one of several steps"]


def test_a_goal_that_waits_inside_a_table_is_not_lost(prolog, write):
    path = write(
        "language L\ndomains\n  Int n m k\nsyntax\n  E e ::= n\nprogram e\n"
        "judgment down: n => m\n  Zero: 0 => 0 when 0 <= k, k <= 1, k > 5\n"
        "  Next: n => m when n > 0, n - 1 => m\n"
        "semantics last = m when e => m\n"
    )
    goal = 'catch(run(last, "2", _), error(existence_error(exported_construct, W), _), writeln(W))'
    assert prolog(path, goal) == ["guessing an unknown that no result of a premise holds"]


@pytest.mark.parametrize("rule", test_bound_names.TWO_BINDERS)
def test_nested_binders(differences, rule):
    texts = [f"({left}) ({right})" for left, right in test_bound_names.TWO_BINDERS[rule]]
    assert differences(f"{test_bound_names.NESTED}{rule}\n", texts) == []


def test_names_that_a_function_finds(differences):
    texts = [*test_bound_names.ALTERNATIVES, "rec a = a in a"]
    assert differences(test_bound_names.FOUND_BY_A_FUNCTION, texts) == []

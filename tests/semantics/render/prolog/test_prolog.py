"""The Prolog export, loaded in SWI-Prolog and compared with the workbench's own answers."""

import re
from pathlib import Path
from random import Random

import pytest

from grammars.support.budget import Budget
from grammars.support.source import InvalidInput, Source
from grammars.terms.trees import Kind, Writer, has_kind, subvalues
from semantics.formalisms.automata import Automata
from semantics.notation import catalog
from semantics.render.prolog.syntax import atom, listed, string
from semantics.render.prolog.values import Values
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.random_values import Generator
from tests.support import LANGUAGES

SPECS = Path(__file__).parents[1] / "languages"


def comparisons(model, count):
    """Goals that print nothing if Prolog reads and runs programs as the workbench does."""
    values, generator, random = Values(model.theory), Generator(model.language), Random(1)
    program, cases = model.program, []
    for example in model.language.examples:
        supplied = {name: model.value_of(rule) for name, rule in example.givens.items()}
        cases.append((model.parse(example.program), *model.givens(supplied)))
    for number in range(count):
        cases.append([generator.random(v.sort, 2 + number % 14, random) for v in program.inputs])
    for tree, *givens in cases:
        text = tree if isinstance(tree, str) else Writer().text(tree)
        try:
            tree = model.parse(Source("", text).whole)
        except InvalidInput:  # a name of one kind of token, where only another is read
            continue
        if model.parser.grammar.conversions:  # the export has no reader for tokens with values
            subject = f"tree({values.value(tree)})"
        else:
            subject = string(text)
            yield f"reads({subject}, {values.value(tree)})"
        pairs = zip(program.givens, givens, strict=True)
        given = listed(f"{atom(name.name)} = {values.value(value)}" for name, value in pairs)
        runs = {}
        for name in model.language.meanings:
            session = engines.new_session("search", 60).within(steps=3000)
            runs[name] = running.run(model, name, (tree, *givens), session)
        for name, found in runs.items():
            if all(run.status != "undecided" for run in runs.values()):
                wanted = listed(_pattern(values, result) for result in found.results)
                yield f"gives({atom(name)}, {subject}, {given}, {wanted})"


def _pattern(values, result):
    has_function = any(has_kind(value, Kind.FUNCTION) for value in subvalues(result))
    return "_" if has_function else values.value(result)


def agrees(prolog, language, count, variant=0):
    with Budget(300).active():
        goals = list(comparisons(LoadedLanguage.named(str(language)).variant(variant), count))
    assert sum(goal.startswith("gives") for goal in goals) > count / 2
    assert prolog(language, *goals, variant=variant) == []


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_bundled_language_gives_our_answers(prolog, name):
    if LoadedLanguage.named(name).language.shares(Automata):
        assert prolog(name, "writeln(loaded)") == ["loaded"]
    else:
        agrees(prolog, name, 40)


@pytest.mark.parametrize(
    ("name", "variant"),
    [
        *(("adaptive", variant) for variant in (1, 3)),
        *(("lambda", variant) for variant in ("name", "full")),
        ("calculator", "overlapping"),
        ("reflective", "reversed"),
    ],
)
def test_a_variant_gives_our_answers(prolog, name, variant):
    agrees(prolog, name, 25, variant)


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.sem")), ids=lambda path: path.stem)
def test_another_language_gives_our_answers(prolog, path):
    agrees(prolog, path, 60)


def test_the_queries_of_the_paper(prolog):
    goals = (
        "session(on(more(11, last(last_answer))), K), print(K), nl",
        'forall(run(natural, "on 10 total if(lastanswer, 10, 2) total off", K), (print(K), nl))',
    )
    assert prolog("calculator", *goals, variant="overlapping") == ["[11,11]", "[10,10]", "[10,2]"]


def test_desk_is_compiled_in_one_pass_by_its_dcg(prolog):
    code = 'tokens("{}", Tokens), phrase(prog(_, Code), Tokens), print(Code), nl'.format
    waiting = 'phrase(exp(_, Env, Code), [id("x")]), Code = [load(N)], var(N), Env = map(["x"-7])'
    assert prolog(
        "desk",
        code("print x + 1 where x = 2"),
        code("print y where x = 2"),
        code("print x where x = 2, x = 3"),
        f"{waiting}, print(N), nl",
    ) == ["[load(2),add(1),print(0),halt(0)]", "failed", "failed", "7"]


@pytest.mark.parametrize(
    ("language", "text", "phrase", "wanted"),
    [
        ("arith", "2 * (x - 3) - 1 - 1", 'aexp(_, map(["x"-5]), V)', "2"),
        ("repmin", "((3, 1), 4)", "root(_, V)", "fork(fork(1,1),1)"),
        ("calculator", "on 1 + 2 total lastanswer - 1 total off", "prog(_, V)", "[3,2]"),
    ],
)
def test_other_attribute_grammars_have_a_dcg(prolog, language, text, phrase, wanted):
    goal = f'tokens("{text}", Ts), forall(phrase({phrase}, Ts), (print(V), nl))'
    assert prolog(language, goal) == [wanted]


def test_types_are_inferred_with_the_occurs_check(prolog):
    assert prolog(
        "miniml",
        'run(type, "fn x => x x", _)',
        'run(type, "fn f => fn x => f x", T), copy_term_nat(T, U), numbervars(U), print(U), nl',
    ) == ["failed", "arrow(arrow(A,B),arrow(A,B))"]


def test_substitution_does_not_capture_and_a_loop_has_no_normal_form(prolog):
    assert prolog(
        "lambda",
        'run(reduction, "(fn x => fn y => x y1 y) y", R), print(R), nl',
        'run(reduction, "(fn x => x x) (fn y => y y)", _)',
        variant="full",
    ) == ['abstract("y2",apply(apply("y","y1"),"y2"))', "failed"]


def test_long_and_deep_programs_run_and_a_late_mistake_is_found(prolog):
    long = "x := 0; " + "x := x + 1; " * 5000
    deep = "x := " + "(" * 5000 + "1" + ")" * 5000
    goals = [f'run(natural, "{text}", R), print(R), nl' for text in (long + "skip", deep)]
    mistake = f'catch(parse("{long[:800]} :=", _), error(syntax_error(_), _), writeln(refused))'
    assert prolog("while", *goals, mistake) == ['map(["x"-5000])', 'map(["x"-1])', "refused"]


def test_what_is_left_out_is_named(cli):
    for language, name in (("stlc", "`Progress`"), ("adaptive", "metarules"), ("ww", "automaton")):
        exported = cli("export", language, "--format", "prolog")
        named = [line for line in exported.out.splitlines() if line.startswith("% Not exported")]
        assert exported.status == 0 and name in exported.err and name in "".join(named)
    assert cli("export", "while", "--format", "prolog").err == ""


def test_indirect_left_recursion_is_named_and_terms_still_run(cli, prolog, write):
    path = write(
        "language L\ndomains\n  Int n\nsyntax\n  E e ::= n | c\n"
        '  C c ::= e "!" -> Bang\nprogram e\nsemantics same = e\n'
    )
    assert "the concrete syntax" in cli("export", path, "--format", "prolog").err
    assert prolog(path, "run_term(same, bang(1), [], R), print(R), nl") == ["bang(1)"]


@pytest.mark.parametrize(
    "pattern",
    [r'"(?:[^"\\]|\\.)*"', r"(?i)0x[a-f\d]{1,2}", r"<.*?>(?!a)", r"(a*)*x|\S\W", r"[^\W\d]\w?"],
)
def test_tokens_are_matched_as_python_does(prolog, write, pattern):
    path = write(f"language L\nsyntax\n  Word w ::= /{pattern}/\n  S s ::= w -> One\nprogram s\n")
    random = Random(2)
    pieces = ['"', "\\", "0X", "0x", "a", "F", "7", "<", ">", "x", " ", "é", "\n"]
    texts = ["".join(random.choices(pieces, k=random.randint(1, 5))) for _ in range(400)]
    goal = (
        f"forall(member(T, {listed(map(string, texts))}), ( string_codes(T, Cs), "
        f"match_at_start({string(pattern)}, Cs, M) -> string_length(M, N), writeln(N) ; nl ))"
    )
    wanted = [str(found.end()) if (found := re.match(pattern, text)) else "" for text in texts]
    assert any(wanted) and prolog(path, goal) == wanted


def test_types_are_equal_up_to_bound_names(prolog):
    check = 'run(type, "(fn f : forall A. {} => 1) (all B => fn y : B => y)", T), writeln(T)'.format
    open_scope = 'alike(forall("A", T), forall("B", arrow("B", "C"))), print(T), nl'
    by_name = 'run(type, "fn g : forall A. A => (fn f : forall B. B => g) g", _), writeln(ok)'
    goals = check("A -> A"), check("A -> B"), open_scope, by_name
    wanted = ["integer", "failed", 'arrow("A","C")', "ok"]
    assert prolog(SPECS / "polymorphic.sem", *goals) == wanted


def test_a_goal_waits_for_its_inputs_and_one_that_always_waits_is_no_answer(prolog, write):
    path = write(
        "language L\ndomains\n  Int n\nsyntax\n  E e ::= n\nprogram e\n"
        "function fact\n  fact n = 1 when n <= 0\n  fact n = n * fact (n - 1)\n"
        "semantics late = n2 when n2 = fact n1,  not n1 < 0,  n1 + 1 = e\n"
        "view never = 1 when n1 * n1 > e\n"
    )
    waits = 'catch(run(never, "1", _), error(instantiation_error, _), writeln(waits))'
    late = 'forall(run(late, "{}", R), writeln(R))'.format
    assert prolog(path, late(5), late(0), waits) == ["24", "waits"]


LAYERED = """language L
domains
  Int n
syntax
  Sum s  ::= t | t "+" s -> Plus
  Term t ::= f | f "*" t -> Times
  Atom f ::= n | "(" s ")" | "(" s "," s ")" -> Pair
           | "if" n "then" f -> When | "if" n "then" f "else" f -> Either
precedence
  {}
program s
semantics same = s
"""


@pytest.mark.parametrize(("precedence", "count"), [("Either > When", 40), ("When > Either", 0)])
def test_productions_that_start_alike_are_read_as_we_read_them(prolog, write, precedence, count):
    text = "if 1 then if 2 then 3 else " + "(" * 40 + "4 * 5 + 6" + ")" * 40
    example = f'example "{text}" gives 0\n'
    agrees(prolog, write(LAYERED.format(precedence) + example), count)


def test_the_result_of_a_waiting_function_is_not_taken_for_known(prolog, write):
    path = write(
        "language L\ndomains\n  Int n\nsyntax\n  E e ::= n\nprogram e\n"
        "function even\n  even 0 = true\n  even 1 = false\n  even n = even (n - 2)\n"
        'function say\n  say true = "yes"\n  say _ = "no"\n'
        "semantics late = word when word = say (even n),  n = e\n"
    )
    agrees(prolog, path, 12)


@pytest.mark.parametrize("using", ["small", "big"])
def test_configurations_are_terms_with_all_their_parts(prolog, using):
    goal = f'run({using}, "do let x = 1 in (let x = 2 in print x); print x", [], R), print(R), nl'
    assert prolog(LANGUAGES / "classes.sem", goal) == ["tuple(1,[2,1])"]

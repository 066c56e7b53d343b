"""Automata in the notation: as relations, as semantics, and converted from syntax."""

from random import Random

import kanren
import pytest

import semantics
from grammars.support.source import Source
from lambda_machine.core.primitives import PRIMITIVES
from semantics.notation import catalog
from semantics.runtime.engines import ENGINES
from semantics.verify.generate.random_values import Generator

text_of = PRIMITIVES["str"].apply

ONLY_A = """language OnlyA
semantics accepted = as
automaton as
  states p
  start p
  final p
  (p, "a") -> p
"""
SUMS = """language Sums
domains
  Int n
syntax
  Sum e ::= n | n "+" e -> Plus
program e
semantics digit = one_digit
semantics value = 42
automaton one_digit
  states p, q
  start p
  final q
  (p, s) -> q for s in "0".."9" + {"?"}
"""


@pytest.mark.parametrize("using", ["automaton", "grammar"])
def test_the_recorded_verdicts_of_declarations(using, expected):
    language = semantics.load("declarations")
    for case in expected("declarations"):
        status = language.outcome(case["input"], using).status
        assert status == ("ok" if case["accept"] else "stuck"), case


def test_a_rejection_gives_the_place_and_the_symbols(cli, write):
    assert cli("run", "declarations", "-e", "{A:A=1}", "--json").json["results"] == [True]
    done = cli("run", "declarations", "-e", "{A:A=1}}", "-s", "automaton", "--json")
    assert (done.status, done.json["status"]) == (1, "stuck")
    assert "line 1, column 8: expected the end of the input" in done.json["message"]
    lines = write(ONLY_A + '  (p, "\\n") -> p\n')
    done = cli("run", lines, program := write("a\naab\n", "program"))
    assert 'line 2, column 3: expected "\\n", "a" or the end of the input; found "b"' in done.err
    assert f"{program}:2:3" in done.err


@pytest.mark.parametrize("using", ["automaton", "grammar"])
def test_the_text_is_raw_but_for_the_last_newline_of_a_file(using, cli, write):
    def status(*program):
        return cli("run", "declarations", *program, "-s", using).status

    endings = ["", "\n", "\r\n", "\n\n", " \n"]
    assert [status(write("{:}" + ending, "program")) for ending in endings] == [0, 0, 0, 1, 1]
    texts = ["{: }", "{:}\n", "{:\xa0}", "{:\u200b}", "{A:A=₁}"]
    assert [status("-e", text) for text in texts] == [0, 1, 1, 1, 1]


def test_a_sibling_is_stuck_without_a_tree_and_agrees_by_its_status(cli, write):
    found = [
        cli("run", write(SUMS), "-e", t, "--all", "--json").json for t in ["7", "+", "1+2", "?"]
    ]
    statuses = [[run["status"] for run in document["runs"]] for document in found]
    assert statuses == [["ok", "ok"], ["stuck", "stuck"], ["stuck", "ok"], ["ok", "stuck"]]
    assert [document["agree"] for document in found] == [True, True, False, False]


def test_a_term_stands_for_its_text():
    language = semantics.load("declarations")
    assert language.run(language.parse("{A:A=A}")) is True
    assert language.outcome(language.parse("{A:A=B}")).status == "stuck"


def test_endless_empty_moves_are_undecided(cli, write):
    path = write(ONLY_A + "  (_, p, _) -> (_ p, p, _)\n")
    assert cli("run", path, "-e", "b", "--time", 0.3).status == 3


@pytest.mark.parametrize("engine", ENGINES)
def test_as_a_goal_in_either_direction(engine):
    def texts(goals, limit=None):
        found = semantics.load("anbncn").query(goals, limit, engine=engine)
        return [answer["t"] for answer in found], found.complete

    assert texts("anbncn(?t)", 3) == (["", "abc", "aabbcc"], False)
    assert texts('anbncn(?t), ?t = "ab" ++ "c"') == (["abc"], True)
    assert texts('(?t = "ab" or ?t = "abc"), not anbncn(?t)') == (["ab"], True)


def test_a_finite_language_is_listed_whole():
    found = semantics.loads(SUMS).query("one_digit(?t)", None)
    assert (sorted(a["t"] for a in found), found.complete) == (list("0123456789?"), True)


def test_as_a_kanren_goal():
    twice, q = semantics.load("ww").relation("ww"), kanren.var()
    assert kanren.run(0, q, kanren.membero(q, ["abab", "abba"]), twice(q)) == ("abab",)
    assert all(text == text[: len(text) // 2] * 2 for text in set(kanren.run(9, q, twice(q))))


def test_a_variant_restates_it_and_a_metarule_can_pick_the_variant():
    restated = ONLY_A[ONLY_A.index("automaton as") :].replace('"a"', '"b"')
    variant = "".join(f"  {line}\n" for line in restated.splitlines())
    language = semantics.loads(
        f"{ONLY_A}variant b\n{variant}metarules\n  variant b when not as(text)"
    )
    assert [(r.variant, r.result) for r in language.adapt("bb", 1)] == [(0, None), ("b", True)]


@pytest.mark.parametrize(
    ("lines", "place", "message"),
    [
        ('  (p, "b") -> r', (8, 15), "unknown state `r`"),
        ('  (p, "b") -> p, F()', (8, 18), "undeclared function `F`"),
        ('  (p, "b") -> p, F(p)\n  F() = { }', (8, 18), "takes 0 arguments, not 1"),
        ("automaton as from Sum", (8, 11), "already declared"),
        ("automaton other from Sum", (8, 22), "no syntax sort `Sum`"),
        ("automaton other from Sum\n  states p", (9, 3), "unexpected `states`"),
        ("automaton", (8, 10), "ends too soon"),
        ("judgment as", (8, 10), "the name of an automaton"),
        ("view guarded = as when true", (8, 24), "takes no `when`"),
    ],
)
def test_mistakes_are_located(lines, place, message):
    with pytest.raises(semantics.InvalidInput, match=message) as caught:
        semantics.loads(ONLY_A + lines)
    assert (caught.value.line, caught.value.column) == place


def test_a_language_with_no_syntax_has_no_tree_to_show(cli):
    done = cli("parse", "ww", "-e", "aa")
    assert (done.status, "no syntax" in done.err) == (2, True)


def test_a_converted_sort_reads_tokens():
    language = semantics.loads(SUMS + "automaton sums from Sum\nview shape = sums")
    assert language.run(" 12 +3", "shape") is True
    assert 'column 5: expected Int; found "+"' in language.outcome("1 + + $", "shape").message
    assert (
        'column 5: expected Int; found the character "$"'
        in language.outcome("1 + $", "shape").message
    )
    assert language.query("sums(?t)", 2) == [{"t": "0"}, {"t": "0 + 0"}]


def test_as_a_view_it_leaves_a_syntax_error_bad_input(cli, write):
    path = write("language P extends while\nautomaton statement from Stm\nview phrase = statement")
    assert cli("run", path, "-e", "x :=").status == 2
    assert cli("run", path, "-e", "x :=", "-s", "phrase").status == 1


def parses(language, text):
    try:
        language.parse(text)
    except semantics.InvalidInput as error:
        return "ambiguous" in str(error)
    return True


@pytest.mark.parametrize("name", catalog.bundled())
def test_conversion_agrees_with_the_parser(name):
    model, random = semantics.load(name)._model, Random(name)
    sort = model.program.variable.sort
    if sort.name not in model.parser.grammar.by_sort:
        pytest.skip("it has no syntax")
    language = semantics.loads(
        f"language Both extends {name}\nautomaton converted from {sort}\nview phrase = converted"
    )
    generator, lexer = Generator(model.language), model.parser.lexer(sort.name, quoted=False)
    verdicts = set()
    for _ in range(25):
        source = Source("", text_of(generator.random(sort, 10, random)))
        words = [source.text[t.start : t.end] for t in lexer.tokens(source.whole)][:-1]
        if not words:  # an empty program has no word to change
            continue
        cut, donor = random.randrange(len(words)), random.choice(words)
        for middle in ([words[cut]], [], [donor], [donor, words[cut]]):
            text = " ".join([*words[:cut], *middle, *words[cut + 1 :]])
            verdicts.add(verdict := parses(language, text))
            assert language.outcome(text, "phrase").status == ("ok" if verdict else "stuck"), text
    assert verdicts == {True, False}

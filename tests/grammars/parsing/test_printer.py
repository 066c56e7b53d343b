from random import Random

import pytest

import semantics
from grammars.parsing.proofreading import Proofreader
from grammars.terms.trees import Breaks, Writer
from semantics.verify.generate.random_values import Generator
from tests.grammars.parsing.generated_grammars import random_spec, random_text
from tests.support import ENGINES, load


def language(productions, more="", precedence="", program="e"):
    ranks = f"precedence\n  {precedence}\n" if precedence else ""
    return semantics.loads(
        f"language L\ndomains\n  Int n\n  Id x\nsyntax\n  Exp e ::= {productions}\n{more}\n"
        f"{ranks}program {program}\nsemantics same = {program}\n"
    )


def value(loaded, expression):
    (answer,) = loaded.query(f"?pair = ({expression}, 0)")
    return answer["pair"][0]


def reading(loaded, text):
    try:
        return loaded.parse(text)
    except semantics.InvalidInput:
        return None


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_what_is_printed_reads_back_in_generated_grammars(first):
    tried = 0
    for random in map(Random, range(first, first + 20)):
        spec = random_spec(random)
        loaded = semantics.loads(spec)
        grammar, start = loaded._model.parser.grammar, loaded._model.program_sort
        for _ in range(25):
            text = random_text(grammar, start, random, random.randint(2, 4))
            if isinstance(term := reading(loaded, text), semantics.Term):
                tried += 1
                assert reading(loaded, str(term)) == term, (spec, text)
                assert reading(loaded, Writer().text(term, Breaks.NEEDED)) == term, (spec, text)
                assert "\n" not in repr(term)
    assert tried > 150


MINUS = (
    'n | x | "(" e ")" | e "^" e -> Power | "-" e -> Negate | e "-" e -> Minus | e e -> Apply'
    ' | ":not" e -> Not | ":" x -> Symbol',
    "  ignore /--.*/",
    "right Power > Negate Not > left Apply > left Minus",
)
WRAPPED = (
    'n -> Whole | d -> Real | "(" e ")" | e "^" e -> Power | "-" e -> Negate',
    r"  Decimal d ::= /[0-9]+\.[0-9]+/ as float",
    "right Power > Negate",
)
SEQUENCES = ('n | "skip" -> Skip | "(" q ")" | e "+" e -> Plus', '  Seq q ::= e | e ";" q -> Then')
SIGNED = (
    'x | k | "(" e ")" | e e -> Apply | e "-" e -> Minus',
    "  Num k ::= signed",
    "Apply > Minus",
)
INDEX = (
    'x | "(" e ")" | e e -> Apply | e nospace "!" -> Force | e "!" -> Fact | "-" nospace e -> Neg',
    "  ignore /--.*/",
    "Force Fact > Neg > left Apply",
)


@pytest.mark.parametrize(
    ("grammar", "text"),
    [
        (MINUS, "1 - - -2"),
        (MINUS, ":not e"),
        (MINUS, "f (-x)"),
        (('x | "." e -> Dot | "..." e -> Spread',), ". ..x"),
        (
            ('x | "(" e ")" -> Group | "*" e -> Get | e "*" -> Many', r"  ignore /\(\*.*?\*\)/"),
            "( *(x*))",
        ),
        (
            ('x | "{" e "}" -> Set layout "{e}" | "-" e -> Neg', '  ignore nested "{-" "-}"'),
            "{ -x}",
        ),
        (SEQUENCES, "(skip; 0)"),
        (SEQUENCES, "(1 + 2) + (skip; 0)"),
        (('x | "(" e ")" | e e -> Apply | x "(" e ")" -> Call | e "+" e -> Plus',), "(f) (a + b)"),
        (('x | "(" e* ")" -> Row | "(" e ")" | "[" e "]" | e "+" e -> Plus',), "[a + b] + c"),
        (('x | "go" b -> Go', '  Block b ::= "[" x+ "]" | "{" n* "}"'), "go { 1 2 }"),
        (("x -> Name", '  Stmt s ::= e ";"', "", "s"), "a;"),
        (SIGNED, "f (-1) - -1"),
        (INDEX, "-(-x)"),
        (INDEX, "x!"),
        (INDEX, "x !"),
    ],
)
def test_a_text_prints_as_it_was_written(grammar, text):
    loaded = language(*grammar)
    assert str(loaded.parse(text)) == text


def test_a_term_of_another_sort_is_a_program_or_a_phrase_of_the_sort_asked_for():
    loaded = language(*SEQUENCES)
    assert str(value(loaded, "Then(Skip, 0)")) == "(skip; 0)"
    assert str(loaded.parse("skip; 0", "Seq")) == "skip; 0"
    assert repr(loaded.parse("(skip; 0)")) == "[[skip; 0]]"


def test_a_quote_that_starts_with_a_square_bracket_reads_back():
    loaded = language('n | "[" sep(e, ",") "]" -> Row')
    term = loaded.parse("[[1], 2]")
    assert value(loaded, repr(term)) == term


def test_a_quote_spells_the_layout_tokens_of_an_indented_program():
    snake, text = load("snake"), 'if x:\n    while y:\n        print("a\\n")\n    y = -1\nz = 2'
    term = snake.parse(text)
    assert str(term) == text
    assert "\n" not in repr(term)
    assert [answer["p"] for answer in snake.query(f"?p = {term!r}")] == [term]


@pytest.mark.parametrize(
    ("grammar", "term", "text"),
    [
        (MINUS, "Power(0 - 2, 2)", "(-2) ^ 2"),
        (MINUS, "Power(2, 0 - 2)", "2 ^ -2"),
        (MINUS, "Minus(0 - 1, 0 - 2)", "-1 - -2"),
        (MINUS, "Negate(0 - 2)", "- -2"),
        (MINUS, "Apply(1, 0 - 2)", "1 (-2)"),
        (('n | "(" e ")" | e e -> Apply | e "-" e -> Minus',), "Apply(1, 0 - 2)", "1 (-2)"),
        (WRAPPED, "Power(Whole(0 - 2), Whole(2))", "(-2) ^ 2"),
        (WRAPPED, "Power(Real(0.0 - 1.5), Real(0.0 - 2.0))", "(-1.5) ^ -2.0"),
        # With no brackets in the grammar there is no text, but the structure is plain.
        (('n | e "+" e -> Plus',), "Plus(Plus(1, 2), 3)", "(1 + 2) + 3"),
        (('n | "f" e* -> F',), "F([F([1]), 2])", "f (f 1) 2"),
    ],
)
def test_a_term_with_no_text_shows_its_structure(grammar, term, text):
    assert str(value(language(*grammar), term)) == text


def test_the_tokens_parsed_to_mend_a_term_grow_with_its_size(monkeypatch):
    reading, counts = Proofreader._reading, []

    def counted(self, sort, kinds):
        counts[-1] += len(kinds)
        return reading(self, sort, kinds)

    monkeypatch.setattr(Proofreader, "_reading", counted)
    terms = [language(*MINUS).parse("f (-" * size + "x" + ")" * size) for size in (400, 1600)]
    for term in terms:
        counts.append(0)
        assert str(term).count("(") == str(term).count("-")
    assert 0 < counts[1] < 5 * counts[0]


BLOCKS = (
    'n | "nil" "<" e ">" -> Nil layout "nil<e>" | "[" sep(e, ",") "]" -> Row layout "[e,...]"'
    ' | "{" e* "}" -> Block layout "{\\n  e\\n}" | "return" e? ";" -> Return layout "return e;"'
    ' | "let" sep(e, ",") "in" e1 -> Let layout "let e,\\n    ...\\nin e1"'
    ' | "not" e -> Not layout "note" | e ">>" e -> Shift | "(" e ")" layout "( e )"',
    "",
    "Not > left Shift > Let",
)


@pytest.mark.parametrize(
    "text",
    [
        "nil<1>",
        "nil<nil<1> >",
        "[1,2,3]",
        "{\n  1\n  {\n    return;\n    return 2;\n  }\n  {\n  }\n}",
        "{\n  let 1,\n      2\n  in 3\n}",
        "not not 1",
        "1 >> ( 2 >> 3 )",
    ],
)
def test_a_layout_is_followed_as_far_as_the_text_reads_back(text):
    assert str(language(*BLOCKS).parse(" ".join(text.split()))) == text


def test_only_a_result_has_the_line_breaks_of_a_layout(cli, write):
    path = write(
        'language L\nsyntax\n  Stmt S ::= "go" -> Go | "{" S* "}" -> Block layout "{\\n  S\\n}"\n'
        "program S\nsemantics same = S\n"
    )
    assert cli("run", path, "-e", "{go go}").out == "{\n  go\n  go\n}\n"
    assert cli("run", path, "-e", "{go go}", "--json").json["results"] == ["{ go go }"]
    assert cli("query", path, "?S = [[{go}]]").out.startswith("?S = { go }\n")


def test_a_layout_indents_blocks_but_breaks_no_line_that_the_grammar_would_read():
    lines = (
        "  Prog p ::= s+ -> Lines\n  Stmt s ::= e newline -> Do\n"
        '    | "if" e ":" newline indent s+ dedent -> If layout "if e:\\n  s"'
    )
    loaded = language('n | e "+" e -> Plus layout "e\\n+ e"', lines, program="p")
    assert str(loaded.parse("if 1:\n if 2:\n      3\n4")) == "if 1:\n  if 2:\n    3\n4"
    assert str(loaded.parse("1 + 2\n3")) == "1 + 2\n3"


@pytest.mark.parametrize(
    ("clause", "message", "marked"),
    [
        ('layout "nil\\n[e]"', "the production has `<` here", "[e]"),
        ('layout "nil<T>"', "the production has `e` here", "T>"),
        ('layout "nil<e"', "the production has `>` here", '"'),
        ('layout "nil<e> x"', "no more symbols", "x"),
        ("layout", "needs a template", "layout"),
        ('layout "nil<e>" layout "nil<e>"', "already has", "layout"),
    ],
)
def test_a_layout_is_checked_against_its_production(clause, message, marked):
    with pytest.raises(semantics.InvalidInput, match=message) as raised:
        language(f'n | "nil" "<" e ">" -> Nil {clause}')
    assert raised.value.diagnostics[0].span.text == marked


def test_a_metavariable_may_be_called_layout():
    loaded = language(
        '"(" layout ")" | x layout "!" -> Mark | "[" layout "]" -> Box layout "[ layout ]"',
        '  Shape layout ::= "row" -> Row',
    )
    texts = ["(row)", "a row!", "[ row ]"]
    assert [str(loaded.parse(text)) for text in texts] == texts


def test_lint_shows_a_list_slot_by_its_own_metavariable(cli, write):
    path = write(
        'language B\ndomains\n  Int v\nsyntax\n  Stmt S ::= "a" -> A | "b" -> B | "c" S -> C\n'
        '    | "{" S* "}" -> Braces\nprogram S\nfunction size : Stmt -> Int\n'
        "  size [[a]] = 1\n  size [[b]] = 1\n  size [[c S]] = size S\n"
    )
    assert "`Braces`, as in [[{ S... }]]" in cli("lint", path).out


def texts_of(answers):
    return [str(answer["e"]) for answer in answers]


@pytest.mark.parametrize("engine", ENGINES)
def test_an_invented_term_is_a_program(engine):
    loaded, goal = semantics.load("stlc"), "{} |- [[fn a : int => ?e]] : [[int -> int]]"
    texts = texts_of(loaded.query(goal, 12, engine=engine))
    assert len(texts) == 12
    assert all(reading(loaded, text) is not None for text in texts), texts


SUMS = """
judgment sum: e => n
  Number: n => n
  Plus:   [[e1 + e2]] => n1 + n2 when e1 => n1, e2 => n2
"""


def test_a_negative_numeral_is_invented_only_if_it_is_needed_or_can_be_written():
    loaded = language('n | "(" e ")" | e "+" e -> Plus', SUMS, "left Plus")
    assert not any("-" in text for text in texts_of(loaded.query("?e => 1", 20)))
    assert texts_of(loaded.query("?e => 0 - 3", 1)) == ["-3"]
    signed = language('"say" k -> Say', "  Num k ::= signed")
    assert "say -1" in texts_of(signed.query("?e = Say(?k)", 5))


@pytest.mark.parametrize("engine", ENGINES)
def test_no_invented_name_is_a_keyword_or_another_token(engine):
    loaded = language(
        '"x" x -> X | "(" sep(e, "y") ")" -> Y | "@" t -> T | "a" -> A', "  Tag t ::= /[az]/"
    )
    texts = texts_of(loaded.query("?e = X(?x)", 4, engine=engine))
    texts += texts_of(loaded.query("?e = T(?t)", 1, engine=engine))
    assert len(texts) == 5
    assert all(reading(loaded, text) is not None for text in texts), texts


def test_no_generated_name_is_a_keyword_or_another_token():
    loaded = language('"x" x -> X | "(" sep(e, "y") ")" -> Y | "@" t -> T', "  Tag t ::= /[xyz]/")
    generator, random = Generator(loaded._model.language), Random(0)
    for _ in range(40):
        term = generator.random(loaded._model.program.variable.sort, 8, random)
        assert reading(loaded, str(term)) == term


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("arith", " - ".join(["2 * (3 + 4)"] * 100)),
        ("while", "; ".join(["while not x = 1 do (x := 1; y := x)"] * 100)),
        ("lambda", "fn f => fn x => " + "f (" * 100 + "f x" + ")" * 100),
    ],
)
def test_an_ordinary_term_is_proofread_without_building_a_tree(monkeypatch, name, text):
    term = semantics.load(name).parse(text)
    monkeypatch.delattr(Proofreader, "_labels")
    assert str(term) == text


def test_lists_are_proofread_without_building_a_tree(monkeypatch):
    loaded = language(
        'x | e "+" e -> Plus | "[" sep(e, ",") "]" -> Items', "precedence\n  left Plus"
    )
    monkeypatch.delattr(Proofreader, "_labels")
    assert str(loaded.parse("[] + [a] + [a, [b], c + d]")) == "[] + [a] + [a, [b], c + d]"

"""Layout, `nospace`, nested comments, and tokens with values."""

from random import Random

import pytest

import semantics
from grammars.parsing import syntax_errors
from grammars.support.source import from_text
from grammars.terms.trees import Node, equal, subvalues
from grammars.traversal.adapters.grammar_classes import from_grammar
from semantics.render.prolog.program import export
from semantics.verify.generate.random_values import Generator
from tests.support import answers, load, results

SNAKE = load("snake")


def language(syntax, more=""):
    lines = "".join(f"  {line.strip()}\n" for line in syntax.splitlines())
    return semantics.loads(
        f"language L\ndomains\n  Int n\n  Id x\nsyntax\n{lines}{more}\n"
        "program e\nsemantics same = e\n"
    )


def tree(term):
    if isinstance(term, semantics.Term):
        return term.con.name + (f"({', '.join(map(tree, term.args))})" if term.args else "")
    return str(term) if isinstance(term, int | str) else f"[{', '.join(map(tree, term))}]"


def error(action, *arguments):
    with pytest.raises(semantics.InvalidInput) as raised:
        action(*arguments)
    return raised.value


FIBONACCI = """
# Blank lines and comments do not count, however they are indented.
def fib(n):
    if n < 2:

        return n
  # like this one
    else:
        return fib(n -1) + \\
  fib(n - 2)
xs = [fib(5),
  -1, 'a\\'#\\n',
        ]  [0]
""".replace(",\n        ]", "\n        ]")


def test_a_language_with_indentation_runs():
    program = FIBONACCI + "i = 0\n-1\nwhile i < 2:\n\ti = i + 1\n\tif 1 < i:\n\t\tprint(xs * i)"
    assert results(SNAKE, program) == ["[10]"]
    assert SNAKE.run("print('a\\'#\\n')") == ["a'#\n"]
    assert SNAKE.run("  print(1)\n  print(2)\n\n") == [1, 2]
    assert SNAKE.run("# nothing\n") == []


def test_a_long_list_of_expected_tokens_puts_operators_last():
    operators = " | ".join(f'e "{"!" * size}" e -> Op{size}' for size in range(1, 15))
    wide = language(f'Exp e ::= n | "[" e "]" | {operators}')
    assert "expected `]`, " in str(error(wide.parse, "[1 2"))


def test_a_long_indented_program_is_read():
    assert len(list(SNAKE.parse("if 1:\n  if a[0]:\n    f(1 - 2)\n" * 1000).args[0])) == 1000


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("if 1:\n    a\n  b", 3, "lines up with no block"),
        ("a\n  b", 2, "indented, but no block starts here"),
        ("if 1:\nb", 2, "expected an indent"),
        ("a = 1 +\n2", 1, "the line ends too soon"),
        ("if 1\n  b", 1, "the line ends too soon"),
        ("a = 1 b = 2", 1, "a new line"),
        ("if 1:\n\ta\n        b", 3, "width of a tab"),
        ("a = (1\nb = 2", 2, "unexpected `b`"),
        ("a = 'b\n", 1, "string is never closed"),
        ("a = '\\q'", 1, "`\\q` is no escape"),
    ],
)
def test_mistakes_of_layout(text, line, words):
    found = error(SNAKE.parse, text)
    assert (found.line, words in str(found)) == (line, True), found


@pytest.mark.parametrize(
    ("quote", "term"),
    [
        ("if a: f(b) - c", 'If("a", [Do(Minus(Call("f", ["b"]), "c"))])'),
        ("if a: ${ if b: ${ c $} d $}", 'If("a", [If("b", [Do("c")]), Do("d")])'),
        ("if a: ${ b $; -c $}", 'If("a", [Do("b"), Do(Negate("c"))])'),
        ("if a:\n    if b:\n        c\n    d", 'If("a", [If("b", [Do("c")]), Do("d")])'),
        ("return 'a[b'", 'Return(Literal("a[b"))'),
        ('a["]"]', 'Index("a", Literal("]"))'),
    ],
)
def test_quotes_with_layout(quote, term):
    assert answers(SNAKE, f"?t = [[{quote}]], ?t == {term}")


def test_a_quote_whose_blocks_are_unclear_says_how_to_mark_them():
    assert "`${`" in str(error(SNAKE.query, "?s = [[if a: if b: c d]]"))


BLOCKS = """File e ::= sep(s, newline) -> Top
Stmt s ::= x | "(" x x ")" -> Pair | "{" sep(s, newline) "}" -> Block"""


@pytest.mark.parametrize(
    ("syntax", "text", "reading"),
    [
        (BLOCKS, "\na\n\n   b \n", "Top([a, b])"),
        (BLOCKS, "{\n a\n (b\n c)\n}\n{ d }", "Top([Block([a, Pair(b, c)]), Block([d])])"),
        (
            BLOCKS + ' | "do" indent sep(s, newline) dedent -> Do',
            "do\n a\n do\n  b\nc",
            "Top([Do([a, Do([b])]), c])",
        ),
        (
            "K k ::= /\\n/\nLine l ::= n k -> L\nExp e ::= l* -> E",
            "1 \n2\t\n",
            "E([L(1, \n), L(2, \n)])",
        ),
        ("K k ::= /;|\\r?\\n/\nExp e ::= n k n -> E", "1  \n  2", "E(1, \n, 2)"),
        ('W w ::= /[a-z ]+/\nExp e ::= "(" w ")" -> E', "(\n  a b)", "E(a b)"),
        ('Exp e ::= n+ -> E\nignore nested "(*" "*)"', "1 (* a (* b *) 2 *) 3 (**)", "E([1, 3])"),
        ('N i ::= signed\nExp e ::= i | "(" e* ")" -> L', "(1 -2)", "L([1, -2])"),
        (
            'N i ::= signed\nExp e ::= i | "(" e ")" | e "-" i -> M',
            "(-1) -2 - -3",
            "M(M(-1, 2), -3)",
        ),
        ("N i ::= /[0-9]+/ as int\nExp e ::= i -> E", "007", "E(7)"),
    ],
)
def test_readings(syntax, text, reading):
    assert tree(language(syntax).parse(text)) == reading


def indexing(sign, order):
    return language(
        f'Exp e ::= n | x | "(" e ")" | e e -> Apply | e {sign} "[" e "]" -> Index'
        ' | "[" sep(e, ",") "]" -> Array | e "-" e -> Minus | "-" e -> Neg',
        f"precedence\n  {order} > left Minus",
    )


@pytest.mark.parametrize(
    ("sign", "text", "reading"),
    [
        ("nospace", "f a[1]", "Apply(f, Index(a, 1))"),
        ("nospace", "f a [1]", "Apply(Apply(f, a), Array([1]))"),
        (
            "nospace",
            "a[1][2] [3] - b[4]",
            "Minus(Apply(Index(Index(a, 1), 2), Array([3])), Index(b, 4))",
        ),
        ("nospace", "f[1, 2]", "Apply(f, Array([1, 2]))"),
        ("", "f a[1]", "Apply(f, Index(a, 1))"),
        ("", "a[1] b", "Apply(Index(a, 1), b)"),
        ("", "-a[1] - 2", "Minus(Neg(Index(a, 1)), 2)"),
        ("", "f [1, 2] []", "Apply(Apply(f, Array([1, 2])), Array([]))"),
    ],
)
def test_index_or_application(sign, text, reading):
    assert tree(indexing(sign, "Index > Neg > left Apply").parse(text)) == reading


def test_a_looser_index_takes_the_whole_application():
    assert tree(indexing("", "Neg > left Apply > Index").parse("f a[1]")) == "Index(Apply(f, a), 1)"


def test_a_gap_where_there_may_be_none_is_pointed_at():
    found = error(language('Exp e ::= x | e nospace "." x -> Dot').parse, "a.b .c")
    assert (found.column, "must touch" in str(found)) == (5, True)


def test_an_open_nested_comment_is_pointed_at():
    found = error(language('Exp e ::= n\nignore nested "/*" "*/"').parse, "1 /* /* */")
    assert (found.column, "never closed" in str(found)) == (3, True)


BITS = """function bits : Str -> Int
  bits "b" = 0
  bits t = 2 * bits u + int c when t = u ++ c, len c == 1, c != "2"
example "b11" gives [[b11]]
"""


def test_a_function_of_the_spec_reads_a_token():
    bits = language('B b ::= /b[0-2]+/ as bits\nExp e ::= b | e "+" b -> Plus', BITS)
    assert tree(bits.parse("b101 + b1")) == "Plus(5, 1)"
    assert answers(bits, "?e = [[b11 + b10]], ?e == Plus(3, 2)")
    assert "`bits` has no result" in str(error(bits.parse, "b12"))
    assert not [finding for finding in bits.lint() if "bits" in str(finding)]


@pytest.mark.parametrize(
    ("syntax", "words"),
    [
        ("T w ::= string\nExp e ::= x | w", "add a constructor: `w -> Literal`"),
        ("Exp e ::= n | string -> S", "a sort of its own"),
        ("T w ::= /a/ as nope\nExp e ::= w", "no function `nope`"),
        ("T w ::= /a/ as\nExp e ::= w", "a function"),
        ("Exp e ::= nospace n -> E", "between two"),
        ("Exp e ::= n newline* -> E", "cannot be repeated"),
        ("Exp e ::= n | newline", "needs a constructor"),
        ("Exp e ::= n indent n -> E", "no `dedent`"),
        ("Exp e ::= n | e newline", "derives itself with no token in a quote"),
        ('Exp e ::= n\nignore nested "#"', "two different literals"),
    ],
)
def test_mistakes_in_a_spec(syntax, words):
    assert words in str(error(language, syntax))


@pytest.mark.parametrize("word", ["newline", "indent", "dedent", "nospace", "string", "signed"])
def test_a_new_word_gives_way_to_a_root(word):
    own = language(f'W {word} ::= "w" -> Word\nV v ::= {word}\nExp e ::= v {word} n -> Three')
    assert tree(own.parse("w w 1")) == "Three(Word, Word, 1)"


def test_a_root_that_is_spelt_like_a_keyword_is_named_as_the_cause():
    more = "domains\n  Ns as = List[Int]\nfunction f : Exp -> Int\n  f [[of as]] = len as"
    found = error(language, 'Exp e ::= e "as" n -> As | "of" n+ -> Of', more)
    assert "`as` is a keyword" in str(found) and "`as1`" in str(found)


def test_errors_that_are_thrown_away_are_not_worded(monkeypatch):
    monkeypatch.setattr(syntax_errors, "_hint", lambda *_: pytest.fail("worded"))
    assert load("snake").run("print(1)") == [1]


def test_generated_tokens_have_a_spelling():
    bits = language("B b ::= /b[0-2]+/ as bits\nT w ::= string\nExp e ::= b | e w -> Note", BITS)
    model = bits._model
    generator, random = Generator(model.language), Random(1)
    terms = [generator.random(model.program.variable.sort, 6, random) for _ in range(30)]
    leaves = {value for term in terms for value in subvalues(term) if isinstance(value, int | str)}
    assert {type(leaf) for leaf in leaves} == {int, str}
    for leaf in leaves:
        assert model.parser.grammar.conversions["B" if type(leaf) is int else "T"].spelling(leaf)


def test_a_traversal_visits_converted_tokens():
    grammar = SNAKE._model.parser.grammar
    reader, term = from_grammar(grammar), SNAKE._model.parse(from_text("", "'a'").whole, "Exp")
    assert reader.reader.class_of(term.args[0], reader.fields("Literal")[0]) == "Text"


def test_tools_that_cannot_follow_layout_say_so():
    assert "layout tokens and tokens with values" in export(SNAKE._model)[1][0]
    found = error(language, "Exp e ::= n newline -> Line", "automaton lines from Exp")
    assert "cannot follow the layout" in str(found)


@pytest.mark.parametrize("wrapped", ["d", "d -> Float"])
def test_floats(wrapped):
    reals = language(
        f'Real d ::= float\nExp e ::= n | {wrapped} | "(" e ")" | e "-" e -> Minus',
        "precedence\n  left Minus\nview value = eval e\nfunction eval : Exp -> Real\n"
        "  eval [[d]] = d\n  eval [[e1 - e2]] = eval e1 - eval e2\n"
        'example "1.5" gives [[1.5]]',
    )
    assert results(reals, "-1.5 -2e1 - -0.25", "value") == ["-21.25"]
    assert str(reals.parse("1e30 - -2.50 - 1")) == "1.0e30 - -2.5 - 1"
    assert "at most" in str(error(reals.parse, "1e999"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: SNAKE,
        lambda: indexing("nospace", "Index > Neg > left Apply"),
        lambda: language(BLOCKS + ' | "do" indent sep(s, newline)+ dedent -> Do'),
        lambda: language(
            "B b ::= /b[0-2]+/ as bits\nR d ::= float\nT w ::= string\n"
            'Exp e ::= b | d | w | "(" e ")" | "-" e -> Neg | e "-" e -> Minus | "*" e -> Star\n'
            'ignore nested "(*" "*)"',
            "precedence\n  Neg, Star > left Minus\n" + BITS,
        ),
    ],
)
def test_generated_programs_print_and_read_back(make):
    model = make()._model
    generator, random, sort = Generator(model.language), Random(1), model.program.variable.sort
    for _ in range(40):
        term = generator.random(sort, 16, random)
        if isinstance(term, Node):
            text = str(term)
            assert equal(model.parse(from_text("printed", text).whole), term), text


def test_an_inverse_spells_a_value_that_was_never_read():
    more = """function count : Str -> Int
  count t = len t
function bars
  bars 1 = "|"
  bars n = "|" ++ bars (n - 1) when n > 1"""
    tally = language('T k ::= /[|]+/ as count inverse bars\nExp e ::= "is" k -> Is', more)
    assert str(tally.query("?e = Is(1 + 2)")[0]["e"]) == "is |||"


def test_a_program_on_one_line_may_spell_its_layout_as_a_replay_does():
    assert SNAKE.run("if 0: $; ${ print(1) $; $} print(2) $;") == [2]
    own = language('Exp e ::= "$" "{" x "}" newline -> Variable')
    assert tree(own.parse("${a}")) == "Variable(a)"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", ["[[(]+", "[[<]+[a&&b]*", "[[a~~b||]+"])
def test_a_set_may_hold_what_python_warns_about(pattern):
    brackets = language(f"Open w ::= /{pattern}/\nExp e ::= w -> Opened")
    assert str(brackets.parse("[[")) == "[["

import os
import subprocess
import sys
from itertools import product
from random import Random

import pytest

import semantics
from grammars.parsing.parser import Ambiguity, SyntaxFailure
from semantics.verify.generate.random_values import Generator


def language(productions, precedence="", more=""):
    ranks = f"precedence\n  {precedence}" if precedence else ""
    return semantics.loads(
        f"language L\ndomains\n  Int n\n  Id x\nsyntax\n  Exp e ::= {productions}\n{more}\n"
        f"{ranks}\nprogram e\nsemantics same = e\n"
    )


def tree(term):
    if isinstance(term, semantics.Term):
        return term.con.name + (f"({', '.join(map(tree, term.args))})" if term.args else "")
    return str(term) if isinstance(term, int | str) else f"[{', '.join(map(tree, term))}]"


ATOMS = 'n | x | "(" e ")"'
IFS = f'{ATOMS} | "if" e "then" e -> If | "if" e "then" e "else" e -> IfElse'
ML = (
    f'{ATOMS} | e e -> App | e "-" e -> Minus | "-" e -> Neg | e "!" -> Fact | e "<" e -> Less'
    ' | "fn" x "=>" e -> Fn | e "?" e ":" e -> Cond | "[" sep(e, ",") "]" -> Items',
    "Fact > Neg > left App > left Minus > nonassoc Less > right Cond > Fn",
)


@pytest.mark.parametrize(
    ("grammar", "text", "reading"),
    [
        (ML, "1 - 2 - 3", "Minus(Minus(1, 2), 3)"),
        (ML, "fn x => x - 1", "Fn(x, Minus(x, 1))"),
        (ML, "f fn x => x y", "App(f, Fn(x, App(x, y)))"),
        (ML, "f - 1", "Minus(f, 1)"),
        (ML, "a - b - c d - -e", "Minus(Minus(Minus(a, b), App(c, d)), Neg(e))"),
        (ML, "a ? b : c ? d : e", "Cond(a, b, Cond(c, d, e))"),
        (ML, "[] [1, 2 3!]", "App(Items([]), Items([1, App(2, Fact(3))]))"),
        ((IFS, "IfElse > If"), "if a then if b then c else d", "If(a, IfElse(b, c, d))"),
        ((IFS, "If > IfElse"), "if a then if b then c else d", "IfElse(a, If(b, c), d)"),
        ((IFS, "If > IfElse"), "if a then b else c", "IfElse(a, b, c)"),
        # Precedence would shift the last `;`, and so lose the only reading.
        (
            ('x | e ";" e -> Seq | "{" e ";" "}" -> Block', "right Seq"),
            "{a; b; c;}",
            "Block(Seq(a, Seq(b, c)))",
        ),
        (('"a" e "a" -> A | "b" e "b" -> B | empty -> None',), "a b b a", "A(B(None))"),
        (
            ('o e "c" -> More | x', "", "  Opt o ::= empty -> Nothing"),
            "a c c",
            "More(Nothing, More(Nothing, a))",
        ),
        (('x | "λ" x "." e -> Lam',), "λx.y", "Lam(x, y)"),
        (
            ("x | y -> Big", "", "  Name y ::= /[A-Z]+/\n  ignore /\\/\\/.*/"),
            "AB // a comment",
            "Big(AB)",
        ),
        (("x | y -> Big", "", "  Name y ::= /[A-Z]+/"), "ABc", "ABc"),
        (('"go" n? x+ -> Go',), "go a b₁", "Go([], [a, b1])"),
    ],
)
def test_readings(grammar, text, reading):
    assert tree(language(*grammar).parse(text)) == reading


def test_nonassociative_operators_do_not_chain():
    with pytest.raises(semantics.InvalidInput, match=r"Less\(1, Less\(2, 3\)\) and as Less\(Less"):
        language(*ML).parse("1 < 2 < 3")
    with pytest.raises(semantics.InvalidInput, match="declared `nonassoc`"):
        language(*ML).parse("1 < 2 < 3")


def test_lone_digits_and_letters_need_no_blanks_where_nothing_else_has_them():
    bits = semantics.loads(
        'language B\nsyntax\n  L l ::= "0" l -> O | "1" l -> I | "a" l -> A | "end" -> E\nprogram l'
    )
    assert bits.parse("10aa1 end") == bits.parse("1 0 a a 1 end")
    with pytest.raises(semantics.InvalidInput, match="unexpected `aend`"):
        bits.parse("aend")


def test_ambiguity_shows_both_readings_whatever_the_hash_seed(write):
    path = write(
        'language L\ndomains\n  Id x\nsyntax\n  B b ::= x | "not" b -> Not | b "and" b -> And'
        "\nprogram b\nsemantics same = b\n"
    )
    command = [sys.executable, "-m", "semantics", "run", path, "-e", "not a and b"]
    runs = [
        subprocess.run(
            command, env=os.environ | {"PYTHONHASHSEED": str(seed)}, capture_output=True, text=True
        )
        for seed in range(5)
    ]
    assert len({run.stderr for run in runs}) == 1
    assert "And(Not(a), b) and as Not(And(a, b))" in runs[0].stderr
    assert runs[0].returncode == 2


def test_a_long_ambiguous_text_is_reported_and_not_followed_to_the_end():
    with pytest.raises(semantics.InvalidInput, match="ambiguous"):
        language('n | e "+" e -> Plus').parse("+".join("1" * 3000))


def test_an_ambiguous_text_and_one_with_no_reading_have_errors_of_their_own():
    sums = language('n | e "+" e -> Plus')
    with pytest.raises(Ambiguity):
        sums.parse("1 + 2 + 3")
    with pytest.raises(SyntaxFailure):
        sums.parse("1 + + 3")


def test_keywords_are_whole_words():
    language = semantics.load("while")
    assert language.run("iffy := 1; done := 2; skipper := 3") == {
        "iffy": 1,
        "done": 2,
        "skipper": 3,
    }
    with pytest.raises(semantics.InvalidInput, match="did you mean `while`") as raised:
        language.parse("whilex <= 1 do skip")
    assert (raised.value.line, raised.value.column) == (1, 8)


def test_a_keyword_is_reserved_only_among_the_sorts_parsed_with_it():
    assert semantics.load("desk").run("print LOAD where LOAD = 3") == 3


def test_run_time_syntax_is_refused_in_a_program():
    with pytest.raises(semantics.InvalidInput, match="run-time syntax"):
        semantics.load("miniml").parse("!@0")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("adaptive", "1 - (2 - 3)"),
        ("stlc", "(fn x : int => x) 1"),
        ("stlc", "f fn x : (int -> int) -> int => x + 1"),
        ("while", "if not x = 1 and true then skip else (a := 1; b := 2); c := 2 * (a + 1)"),
        ("calculator", "on if(1, 2, 3) total off"),
        ("miniml", "r := !r + 1; f (g ())"),
        (
            "featherweight",
            "class A extends Object { A f; A m(A x, A y) { return ((A) x).f; } } new A().m(a, b)",
        ),
    ],
)
def test_terms_print_as_a_person_writes_them(name, text):
    assert str(semantics.load(name).parse(text)) == text


@pytest.mark.parametrize(
    "source",
    ["while", "miniml", "featherweight", "lambda", ML, (IFS, "IfElse > If"), (IFS, "If > IfElse")],
)
def test_printed_terms_parse_back_and_need_every_bracket(source):
    loaded = semantics.load(source) if isinstance(source, str) else language(*source)
    generator, random = Generator(loaded._model.language), Random(1)
    for _ in range(60):
        term = generator.random(loaded._model.program.variable.sort, 14, random)
        text = str(term)
        assert tree(loaded.parse(text)) == tree(term)
        for start, end in bracket_pairs(text):
            shorter = f"{text[:start]} {text[start + 1 : end]} {text[end + 1 :]}"
            try:
                assert tree(loaded.parse(shorter)) != tree(term), text
            except semantics.InvalidInput:
                continue


def bracket_pairs(text):
    opened = []
    for index, character in enumerate(text):
        if character == "(":
            opened.append(index)
        elif character == ")":
            yield opened.pop(), index


def count_readings(productions, symbols, word):
    if not symbols:
        return int(not word)
    first, *rest = symbols
    if first not in productions:
        return count_readings(productions, rest, word[1:]) if word[:1] == first else 0
    return sum(
        sum(count_readings(productions, body, word[:cut]) for body in productions[first])
        * count_readings(productions, rest, word[cut:])
        for cut in range(1, len(word) - len(rest) + 1)
    )


@pytest.mark.parametrize("seed", range(25))
def test_random_grammars_against_counting_the_readings(seed):
    random = Random(seed)
    productions = {
        sort: [
            random.choice("ab"),
            *("".join(random.choices("abPQ", k=random.randint(2, 3))) for _ in range(2)),
        ]
        for sort in "PQ"
    }
    lines = [
        f"  {sort} {sort.lower()} ::= "
        + " | ".join(
            " ".join(s.lower() if s in "PQ" else f'"{s}"' for s in body) + f" -> {sort}x{index}"
            for index, body in enumerate(bodies)
        )
        for sort, bodies in productions.items()
    ]
    loaded = semantics.loads("\n".join(["language L", "syntax", *lines, "program p"]))
    for word in ("".join(w) for size in range(1, 7) for w in product("ab", repeat=size)):
        try:
            found = int(bool(loaded.parse(" ".join(word))))
        except semantics.InvalidInput as error:
            found = 2 if "ambiguous" in str(error) else 0
        wanted = min(2, count_readings(productions, ["P"], word))
        # A text with no reading may be refused for an ambiguous beginning.
        assert found == wanted or (wanted, found) == (0, 2), word

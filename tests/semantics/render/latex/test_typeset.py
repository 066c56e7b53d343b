"""`typeset` blocks and the defaults, in each medium that follows them."""

import html
import re

import pytest

import semantics

BASE = r"""language Poly
domains
  Int n
  Id x
  Env G       = Map[Id, Type]
  Store sigma = Map[Id, Int]
  Value v     = Int | Closure(Id, Term)
syntax
  Type T ::= "int" -> Integer | T "->" T -> Arrow | "(" T ")"
  Term e ::= n | x | "(" e ")"
           | e "+" e                 -> Plus
           | "mul" "(" e "," e ")"   -> Times
           | "tup" "(" sep(e, ",") ")" -> Tuple
           | "lambda" x ":" T "." e  -> Lambda  binds x in e
precedence
  right Arrow
  left Plus > Lambda
program e
view type = T when {} |- e : T
semantics reduced = e' when e -->! e'
function join : Type -> Type -> Type
  join T T = T
function inline : Term -> Term
  inline [[lambda x : T. e]] = e[x := [[1 + 2]]]
judgment typing: G |- e : T
  Number:   G |- n : [[int]]
  Variable: G |- x : G[x]
  Lambda:   G |- [[lambda x : T1. e]] : [[T1 -> T2]] when G[x := T1] |- e : T2
  Plus:     G |- [[e1 + e2]] : join T1 T2 when G |- e1 : T1,  G |- e2 : T2
  Times:    G |- [[mul(e1, e2)]] : [[int]]
  Tuple:    G |- e : [[int]] when e = Tuple(_)
judgment step: e --> e'
  Add: [[n1 + n2]] --> n1 + n2
judgment store: (x, sigma) ~> sigma'
  Set: (x, sigma) ~> sigma[x := 1]
property Ends
  e -->* e'
  ---------
  e' is Term
"""


def spec_with(*lines):
    return BASE + "typeset\n" + "".join(f"  {line}\n" for line in lines) if lines else BASE


def on_a_page(program, *lines):
    """The text of the last conclusion of a typing derivation, as a browser shows it."""
    page = semantics.loads(spec_with(*lines)).derive(program, "type").html()
    goals = re.findall(r'class="goal">(?:<input[^>]*>)?<span>(.*?)</span></(?:label|div)>', page)
    return [html.unescape(re.sub("<[^>]*>", "", goal)) for goal in goals]


@pytest.fixture
def exported(cli, write):
    """The LaTeX of one part, with no blanks, gaps, braces or names of fonts."""

    def export(part, *lines, more=""):
        done = cli("export", write(spec_with(*lines) + more), "--format", "latex", "--only", part)
        assert (done.status, done.err) == (0, "")
        source = done.out[done.out.index(r"\providecommand{\semproduction") :]
        noise = r"\\(semgap|semcode|semname|allowbreak|relax|penalty\d+)(?![a-z])|[\s{}]"
        return re.sub(noise, "", source)

    return export


def test_the_defaults_are_those_of_a_textbook(exported):
    typing = exported("typing")
    assert r"\Gamma\vdashx:\Gamma(x)" in typing
    assert r"\Gamma,x:T_1\vdashe:T_2" in typing
    assert r"\Gamma\vdash\lambdax:T_1.e:T_1\rightarrowT_2" in typing
    assert r"\semopen" not in typing
    assert r"e[(1+2)/x]" in exported("inline")
    assert r"\sigma[x\mapsto1]" in exported("store")


def test_an_environment_lists_its_entries(cli, write):
    program = "lambda y : int. lambda f : int -> int. y"
    assert on_a_page(program)[0] == "f : int → int, y : int ⊢ y : int"
    assert on_a_page(program)[-1].startswith("∅ ⊢ λy : int. λf")
    derived = "derive", write(BASE), "-s", "type", "-e", program
    assert "f : int -> int, y : int |- y : int" in cli(*derived).out
    assert '{\\"y\\": [[int]]} |- lambda' in cli(*derived, "--json").out


@pytest.mark.parametrize(
    ("line", "program", "shown"),
    [
        ('"int" as "ℤ"', "1", "∅ ⊢ 1 : ℤ"),
        ('[[int]] as "ℕ"', "1", "∅ ⊢ 1 : ℕ"),
        ('"|-" as "⊩"', "1", "∅ ⊩ 1 : int"),
        ('G |- e : T as "e ∈ T (G)"', "1", "1 ∈ int (∅)"),
        ('typing as "⊢ e : T"', "1", "⊢ 1 : int"),
        ('[[e]] as "«e»"', "1 + 2", "∅ ⊢ «1 + 2» : «int»"),
        ('Lambda as "x ↦ e"', "lambda y : int. y", "∅ ⊢ y ↦ y : int → int"),
        ('[[e1 + e2]] as "e2 ⊕ e1"', "1 + 2 + 3", "∅ ⊢ 3 ⊕ (2 ⊕ 1) : int"),
        ('Times(e1, e2) as "e₁ × e₂"', "mul(1 + 2, 3) + 4", "∅ ⊢ ((1 + 2) × 3) + 4 : int"),
        ('Tuple as "⟨e⟩"', "tup(1, tup(), 2 + 3)", "∅ ⊢ ⟨1, ⟨⟩, 2 + 3⟩ : int"),
        ('Times(e1, e2) as "⟨e1 × e2⟩"', "mul(1 + 2, 3)", "∅ ⊢ ⟨(1 + 2) × 3⟩ : int"),
        ('Times(e1, e2) as "⟨e1⟩ × ⟨e2⟩"', "mul(1 + 2, 3)", "∅ ⊢ ⟨1 + 2⟩ × ⟨3⟩ : int"),
        ('[[e1 + e2]] as "e1(e2)"', "1 + (2 + 3)", "∅ ⊢ 1(2(3)) : int"),
        ('G |- e : T as "e → T"', "lambda y : int. y", "λy : int. y → (int → int)"),
        ('[[e1 + e2]] as "e1 : e2"', "1 + 2", "∅ ⊢ (1 : 2) : int"),
        ('"int" latex "\\mathbb{Z}"', "1", "∅ ⊢ 1 : int"),
        ('"int" as "<b>\\\\end{x}"', "1", "∅ ⊢ 1 : <b>\\end{x}"),
    ],
)
def test_a_page_follows_a_line(line, program, shown):
    assert on_a_page(program, line)[-1] == shown


def test_a_map_is_shown_as_its_updates():
    shown = on_a_page("lambda y : int. lambda z : int. y", 'G[x := T] as "G; x ∶ T"')
    assert shown[0] == "y ∶ int; z ∶ int ⊢ y : int"


@pytest.mark.parametrize(
    ("line", "part", "shown"),
    [
        ('T as "τ"', "typing", r"\tau_1\rightarrow\tau_2"),
        ('T latex "\\tau"', "typing", r"\tau_1\rightarrow\tau_2"),
        ('e[x := e1] as "[x ↦ e1]e"', "inline", r"=[x\mapsto1+2]e"),
        ('G[x] as "G.x"', "typing", r":\Gamma.x"),
        ('join T1 T2 as "T1 ⊔ T2"', "typing", r":T_1\sqcupT_2"),
        ("e --> e' latex \"e \\xrightarrow{\\beta} e'\"", "Ends", r"e\xrightarrow\beta^*e'"),
        ('Lambda latex "\\Lambda x.\\,e"', "syntax", r"\Lambdax.\,e"),
        ('e as "e\'"', "step", r"e'\longrightarrowe''"),
        ('T as "t_1"', "typing", r":t_1"),
        ('"-->" as "⇝ₙ"', "step", r"\rightsquigarrow_n"),
        ("e --> e' as \"step(e, e')\"", "Ends", r"step(e,e')^*"),
        ('Type as "𝔹"', "syntax", r"T\in\mathbbB"),
    ],
)
def test_the_document_follows_a_line(exported, line, part, shown):
    assert shown in exported(part, line)


POWER = "function pow : Int -> Int -> Int\n  pow n1 n2 = 1\n"


@pytest.mark.parametrize(
    ("template", "body", "shown"),
    [
        ("{a}^{b}", "pow (n + 1) (n + 2)", "(n+1)^n+2"),
        ("{a}^{b}", "pow (-2) 2", "(-2)^2"),
        ("a^b", "pow (pow 2 3) 4 + 1", "(2^3)^4+1"),
        (r"\frac{a}{b}", "pow (n + 1) (n + 2) * 3", r"\fracn+1n+2\cdot3"),
        (r"{a} \oplus \mathbf{b}", "pow (n + 1) (n + 2) * 3", r"((n+1)\oplus\mathbf(n+2))\cdot3"),
        (r"\lceil a \rceil + \lceil b \rceil", "pow (n + 1) 2 * 3", r"(\lceiln+1\rceil+"),
    ],
)
def test_braces_that_do_not_print_are_no_brackets(exported, template, body, shown):
    more = f"{POWER}function f\n  f n = {body}\n"
    assert f"={shown}" in exported("f", f'pow a b latex "{template}"', more=more)


def test_a_part_with_a_subscript_can_take_another(cli, write, pdflatex):
    path = write(spec_with('[[e1 + e2]] latex "e1_e2"', 'join S T latex "S^T"'))
    pdflatex(cli("export", path, "--format", "latex", "--only", "typing").out)


@pytest.mark.parametrize(
    ("equation", "shown"),
    [
        ("f env = env[1 := 2]", r"env[1\mapsto2]"),
        ("f e x = e[x := 1][x := 2]", "e[1/x][2/x]"),
        ("f n = {n1: n | n1 in [1 .. n]}", r"n_1\mapston\mid"),
        ("f b = 1 when b = [[1 = 2]]", "b=(1=2)"),
    ],
)
def test_an_expression_keeps_its_meaning(exported, equation, shown):
    more = f'syntax\n  Test b ::= e "=" e -> Equal\nfunction f\n  {equation}\n'
    assert shown in exported("f", more=more)


LINES = r"""language Lines
domains
  Int n
  State Q = (k: Stmt, local depth: Int = 0)
syntax
  Stmt s ::= "say" n newline -> Say | "do" newline indent s dedent -> Do
attributes
  synthesized in_all : Stmt
  s = Say(n)
    s.in_all = n
  s = Do(s1)
    s.in_all = s1.in_all
program s
semantics total = s.in_all
example "do\n  say 1" gives 1
"""


def test_lines_and_declarations_are_shown_as_they_are(cli, write):
    source = " ".join(cli("export", write(LINES), "--format", "latex").out.split())
    assert r"\semcode{say} \semgap n \semgap {\hookleftarrow}" in source
    assert r"\semrow{}{}{\semcode{\ \ }" in source
    assert r"\semkeyword{local}" in source
    assert r"\semkeyword{synthesized} \semgap \semvariable{in{" in source


def test_a_number_is_a_term_for_a_semantic_function(cli):
    page = cli("derive", "while", "-e", "x := 1", "--equations", "--format", "html").out
    assert "A⟦1⟧" in re.sub("<[^>]*>", "", page)


def test_the_graph_of_a_trace_follows_it(cli, write, monkeypatch):
    monkeypatch.setattr("semantics.render.dot.svg", lambda source: f"<svg>{source}</svg>")
    page = cli("trace", write(spec_with('"+" as "⊕"')), "-e", "1 + 2", "--format", "html").out
    assert 'label="1 ⊕ 2"' in page


def test_text_stays_text_and_latex_compiles(cli, write, pdflatex):
    lines = r'"int" as "\\input{x}%"', r'"mul" latex "\mathsf{times}"', "e --> e' as \"⟨e⟩ ↠ ⟨e'⟩\""
    path = write(spec_with(*lines))
    shown = pdflatex(cli("export", path, "--format", "latex").out, show=True)
    assert "\\input" in shown and "times" in shown
    derived = cli("derive", path, "-s", "type", "-e", "mul(1, 2)", "--format", "latex").out
    assert "times" in pdflatex(derived, show=True)


def test_a_variant_restates_a_line_and_outlives_one():
    variant = (
        'variant v\n  typeset\n    "int" as "Z"\n  syntax\n    Term ::= ... | "mult" e e -> Times\n'
        "  judgment typing\n    drop Times\n"
    )
    language = semantics.loads(spec_with('"int" as "N"', '"mul" as "×"') + variant)
    assert str(language.derive("1", "type")).endswith("result: N")
    assert str(language.variant("v").derive("1", "type")).endswith("result: Z")


def test_a_notebook_follows_it():
    language = semantics.loads(spec_with('"int" as "ℤ"'))
    assert "ℤ" in language.query("{} |- 1 : ?T")._repr_html_()


@pytest.mark.parametrize(
    ("line", "place", "message"),
    [
        ('Gamma as "Γ"', "Gamma", "the language has no name `Gamma`"),
        ('"lamda" as "λ"', '"lamda"', "did you mean `lambda`?"),
        ("G", "G", "does not say how to set anything"),
        ('[[e1 + 1]] as "e1"', "[[e1 + 1]]", "each part here must be a variable"),
        ('Plus as "e + e"', "Plus", "two parts have the same name"),
        ('[[e1 + e2]] as "e1 ⊕ e3"', '"e1 ⊕ e3"', "did you mean `e2`?"),
        ('(e1, e2) as "e1"', "(e1, e2)", "cannot be typeset on its own"),
        ('G latex "\\mathbf{G"', '"\\mathbf{G"', "never closed"),
        ('G latex "100%"', "%", "would break the LaTeX around it"),
        ('join T1 T2 T3 as "T1"', "T3", "takes no more arguments"),
        ('T as ""', '""', "cannot be set as nothing"),
        ('Add as "E-Add"', "Add", "a rule's name is shown as it is spelt"),
        ('[[n]] as "#n"', "[[n]]", "stands for no production"),
        ('quux as "⊤"', "quux", "hint: write a name"),
        ('G as "a" as "b"', "as", "has `as` twice"),
    ],
)
def test_a_mistake_has_its_place(line, place, message):
    with pytest.raises(semantics.InvalidInput) as caught:
        semantics.loads(spec_with(line))
    assert message in str(caught.value)
    assert caught.value.diagnostics[0].span.text == place


def test_only_gives_one_part(cli):
    source = cli("export", "stlc", "--format", "latex", "--only", "typing").out
    assert r"\judgmentTyping" in source and "Beta" not in source and r"\section" not in source
    unknown = cli("export", "stlc", "--format", "latex", "--only", "typng")
    assert unknown.status == 2 and "did you mean `typing`?" in unknown.err
    assert cli("export", "stlc", "--format", "prolog", "--only", "typing").status == 2


def test_a_file_may_use_the_word_as_its_own():
    text = "language L\nfunction typeset\n  typeset n = n\nfunction f\n  f n = (1 +\ntypeset n)\n"
    assert semantics.loads(text).query("f 1 = ?n") == [{"n": 2}]

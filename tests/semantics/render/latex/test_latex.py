"""The LaTeX export, compiled by pdflatex."""

from pathlib import Path

import pytest

from grammars.support.source import Source
from lambda_machine.core.values import Map
from semantics.formalisms.automata import Automata
from semantics.formalisms.judgments import Judgments
from semantics.formalisms.traversals import Traversals
from semantics.notation import catalog
from semantics.render.latex import common
from semantics.render.latex.characters import escape
from semantics.render.latex.medium import LATEX
from semantics.render.typeset.style import Style
from semantics.render.typeset.values import Setter
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.truncation import abridged

AWKWARD = Path(__file__).parents[1] / "languages" / "awkward.sem"


def latex(cli, language, *options):
    exported = cli("export", language, "--format", "latex", *options)
    assert (exported.status, exported.err) == (0, "")
    return exported.out


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_bundled_language_compiles_with_a_macro_for_each_rule(cli, pdflatex, name):
    source, language = latex(cli, name), LoadedLanguage.named(name).language
    pdflatex(source)
    rules = [j.rules for share in language.shares(Judgments) for j in share.by_name.values()]
    assert source.count(r"\newcommand{\rule") == sum(map(len, rules)) + len(language.properties)
    assert (r"\section*{Automata}" in source) == bool(language.shares(Automata))
    assert (r"\section*{Traversals}" in source) == bool(language.shares(Traversals))


def test_every_symbol_shows(cli, pdflatex):
    shown = pdflatex(latex(cli, AWKWARD), show=True)
    for wanted in ("e%e", "e&e", "e#e", "e^e", "e\\e", "{e}", "~e", '"e$', "my_rule", "[n1]"):
        assert wanted in shown
    assert "100%&{more}\\^_^" in shown and "\\end{document}" in shown and "U+65E5" in shown


def test_nothing_long_leaves_the_page(cli, pdflatex, write):
    total, word = " + ".join(["n"] * 300), "long" * 40
    path = write(
        f"language L\ndomains\n  Int n\nfunction {word}\n"
        f'  {word} n = ({total}, "{word * 3}", {"9" * 300})\n'
        f"judgment j: n --> n'\n  {total} = n1,  {word} n = _\n  --- {word}\n  n --> {total}\n"
    )
    pdflatex(latex(cli, path))


def test_a_paper_can_use_the_macros(cli, pdflatex, tmp_path):
    (tmp_path / "while.tex").write_text(latex(cli, "while"))
    body = r"\[ \ruleExecSeq \] \ruleStepUnfold"
    body += r"\grammarWhile \semrows{\sortStm} \judgmentMove \functionA"
    paper = rf"\documentclass{{article}}\input{{while}}\begin{{document}}{body}\end{{document}}"
    shown = pdflatex(paper, show=True)
    assert "Seq" in shown and "Unfold" in shown and "Bexp" in shown and "Fetch" in shown
    assert "Syntax" not in shown


def test_a_paper_with_two_languages_never_shows_one_for_the_other(cli, pdflatex, tmp_path):
    for name in ("stlc", "miniml"):
        (tmp_path / f"{name}.tex").write_text(latex(cli, name))
    paper = r"\documentclass{article}\input{stlc}\input{miniml}\begin{document}%s\end{document}"
    shown = pdflatex(paper % r"\grammarStlc \semfrom{Stlc}{\judgmentTyping}", show=True)
    assert "Integer" in shown and "Number" in shown and "letrec" not in shown
    with pytest.raises(AssertionError, match=r"Two languages have \\judgmentTyping"):
        pdflatex(paper % r"\judgmentTyping")


def test_a_variant_shows_only_what_is_in_force(cli, write, spec):
    variant = "\nvariant v\n  attributes\n    f = [[n]]\n      f.value = n + 4242\n"
    path = write(spec("desk", "f.value = n\n", "f.value = n + 1717\n") + variant)
    source = latex(cli, path, "--variant", "v")
    assert "4242" in source and "1717" not in source and "variant\\ v" in source


def test_goals_and_any_text_compile(pdflatex):
    model = LoadedLanguage.named("while")
    program = model.parse(Source("", "x := 1; y := 2").whole)
    state = Map.of({"a_b#}": 1, "]]": 2})
    goals = [
        Setter(Style.of(model.language, LATEX)).goal(model.theory.relations[name], args)
        for name in ("exec", "natural")
        for args in ((program, state, state), (abridged(program, 2), state, abridged(state, 1)))
    ]
    characters = [escape(chr(code)) for code in (*range(0x250), *range(0x2190, 0x2300))]
    body = "\n\n".join([r"\raggedright", *(f"${goal}$" for goal in goals), " ".join(characters)])
    assert '"a_b#}"' in pdflatex(common.document(body), show=True)

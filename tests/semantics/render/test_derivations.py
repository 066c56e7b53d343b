import html
import json
import os
import re
import subprocess

import pytest

import semantics

LOOP = "x := 2; while 1 <= x do x := x - 1"
ODD = r"""language Odd
domains
  Int n
syntax
  Exp e ::= n | e "</div><script>" e -> Tag | "%&#^\\{}$" e -> Signs
precedence
  Signs > left Tag
program e
semantics value = n when e => n
judgment eval: e => n
  my_rule: n => n
  e1 => n1,  e2 => n2
  ------------------- <b>&_\
  [[e1 </div><script> e2]] => n1 + n2
  Signs: [[%&#^\{}$ e]] => n when e => n
"""
ODD_PROGRAM = r"%&#^\{}$ 1 </div><script> 2"


def shape(tree):
    return [tree["rule"] or tree["conclusion"], *map(shape, tree["premises"])]


def test_a_tree_has_bars_and_the_names_of_its_rules(cli):
    assert cli("derive", "stlc", "-s", "type", "-e", "1 + 2").out == (
        "------------- Number   ------------- Number\n"
        "{} |- 1 : int          {} |- 2 : int\n"
        "------------------------------------ Plus\n"
        "         {} |- 1 + 2 : int\n"
        "\nresult: int\n"
    )


@pytest.mark.parametrize("width", [30, 47, 80, 200])
@pytest.mark.parametrize("using", ["natural", "structural", "denotational", "machine"])
def test_it_fits_the_terminal_and_loses_no_rule(cli, monkeypatch, width, using):
    monkeypatch.setenv("COLUMNS", str(width))
    arguments = "derive", "while", "-s", using, "-e", LOOP
    text = cli(*arguments).out
    assert max(map(len, text.splitlines())) <= width
    rules = re.findall(r'"rule": "(\w+)"', cli(*arguments, "--json").out)
    assert sorted(re.findall(r"--- (\w+)", text)) == sorted(rules)


@pytest.mark.parametrize(
    ("arguments", "trees"),
    [
        (["while", "-e", "while false do skip"], [["WhileFalse", ["not (B [[false]] {})"]]]),
        (["while", "-s", "denotational", "-e", "skip; x := 1"], [["D3", ["D1"], ["D2", ["A1"]]]]),
        (["while", "--equations", "-e", "x := 1"], [["Assign", ["A1"]]]),
        (["arith", "-e", "1 + 2"], [["[[a1 + a2]]", ["[[n]]"], ["[[n]]"]]]),
        (["stlc", "-e", "1 + 2 + 3"], [["InContext", ["Add"]]] * 2),
        (["stlc", "--goal", "{} |- ?e : [[int -> int]]"], [["Lambda", ["Variable"]]]),
    ],
)
def test_every_formalism_has_a_tree(cli, arguments, trees):
    assert list(map(shape, cli("derive", *arguments, "--json").json["derivations"])) == trees


def test_a_search_that_starts_again_with_a_table_leaves_one_tree(cli, write):
    path = write(
        "language Graph\ndomains\n  Int n\njudgment reach: n1 ~> n2\n"
        "  Join: n1 ~> n3 when n1 ~> n2,  n2 ~> n3\n  A: 1 ~> 2\n  B: 2 ~> 3\n"
    )
    trees = cli("derive", path, "--goal", "1 ~> ?n, ?n > 2", "--json").json["derivations"]
    assert list(map(shape, trees)) == [["Join", ["A"], ["B"]], ["3 > 2"]]


def test_a_long_value_that_recurs_is_written_once(cli):
    program = "class A extends Object {} class B extends A {} (A) new B()"
    text = cli("derive", "featherweight", "-s", "type", "-e", program).out
    assert text.count("[[class A extends Object { }]]") == 1
    assert 'CT_1 ; {} |- new B() : "B"' in text


def test_fifty_thousand_statements_are_elided_and_counted(cli):
    document = cli("derive", "while", "-e", "; ".join(["skip"] * 50_000), "--json", "--time", 600)
    shown = document.out.count('"rule": "')
    hidden = re.findall(r'"omitted": "([\d,]+) rules"', document.out)
    assert shown <= 110
    assert shown + sum(int(count.replace(",", "")) for count in hidden) == 99_999


@pytest.mark.parametrize("form", ["text", "latex", "html"])
def test_five_thousand_brackets(cli, form):
    program = "1 + (" * 5000 + "1" + ")" * 5000
    finished = cli("derive", "stlc", "-s", "type", "-e", program, "--format", form)
    assert finished.status == 0
    assert "too large to show whole" in " ".join(finished.out.replace("\\", "").split())
    assert len(finished.out) < 200_000


def test_a_long_reduction_shows_its_first_and_last_steps(cli):
    program = "x := 200; while 1 <= x do x := x - 1"
    notes = cli("derive", "while", "-s", "structural", "-e", program, "--json").json["notes"]
    assert {"step 1 of 804", "... 779 steps", "step 804 of 804"} < set(notes)


def test_statuses(cli):
    stuck = cli("derive", "while", "-e", "x := y")
    assert (stuck.status, stuck.out) == (1, "")
    assert "in rule Assign" in stuck.err
    endless = "x := 0; while true do x := x + 1"
    assert cli("derive", "while", "-e", endless, "--time", 0.2, "--json").status == 3
    assert cli("derive", "while", "--goal", "1 = 2").status == 1
    assert cli("derive", "while", "--goal", "1 = 1", "-e", "skip").status == 2


def test_latex_compiles_and_shows_odd_symbols(cli, write, tool, tmp_path):
    source = cli("derive", write(ODD), "-e", ODD_PROGRAM, "--format", "latex").out
    command = [tool("pdflatex"), "-halt-on-error", write(source, "tree.tex").name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert source.count(r"\semproof{") == 5  # four rules, and the comment on the macro


PROBE = """<script>
const seen = element => element.getClientRects().length > 0;
const root = document.querySelector(".proof");
const part = name => root.querySelector(":scope > " + name);
const facts = {open: seen(part(".above")), rule_at_first: seen(part(".rule"))};
part(".goal").click();
facts.open_after_click = seen(part(".above"));
part(".name").classList.add("hover");
facts.rule = seen(part(".rule")) && part(".rule").textContent;
facts.conclusion = part(".goal").textContent;
facts.colour = getComputedStyle(part(".goal")).color;
document.title = JSON.stringify(facts);
</script>"""


@pytest.mark.parametrize(("scheme", "colour"), [(1, "rgb(0, 0, 0)"), (0, "rgb(255, 255, 255)")])
def test_the_page_folds_and_shows_rules_in_chromium(cli, write, tool, tmp_path, scheme, colour):
    page = cli("derive", write(ODD), "-e", ODD_PROGRAM, "--format", "html").out
    assert not re.search(r"<script|<link|src=|url\(", page)
    command = [
        tool("chromium"),
        *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
        *["--disable-background-networking", "--disable-component-update"],
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--blink-settings=preferredColorScheme={scheme}",
        "--dump-dom",
        # A script cannot move the pointer, so a class stands in for it.
        write(page.replace(":hover", ".hover") + PROBE, "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    facts = json.loads(html.unescape(re.search("<title>(.*)</title>", shown)[1]))
    assert "[[e1 </div><script> e2]] => n1 + n2" in facts.pop("rule")
    assert "1 </div><script> 2 ⇒ 3" in facts.pop("conclusion")
    assert facts == {
        "open": True,
        "rule_at_first": False,
        "open_after_click": False,
        "colour": colour,
    }


def test_from_python():
    language = semantics.load("while")
    derivation = language.derive("x := y", given={"s": {"y": 1}})
    assert derivation.results == [{"x": 1, "y": 1}]
    assert all(
        "Assign" in text for text in (str(derivation), derivation.latex(), derivation.html())
    )
    with pytest.raises(semantics.Stuck, match="rule Assign"):
        language.derive("x := y")

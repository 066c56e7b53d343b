"""`semantics lsp`, as an editor uses it."""

import sys
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

import semantics

ERROR, WARNING = types.DiagnosticSeverity.Error, types.DiagnosticSeverity.Warning
NEGATION = """\
syntax
  Exp ::= ... | "-" e -> Negate
precedence
  Negate > left Plus > Let
judgment eval
  Negate: G |- [[- e1]] => 0 - size n when G |- e1 => n
"""
LOOP = """\
language Loop
domains
  Int n
syntax
  Exp e ::= n -> Number
program e
semantics s = count n when e = Number(n)
function count
  count 0 = 0
  count n = count (n + 1)
example "1" gives 1
example "0" gives 0
property Ends
  count (abs n + 1) == 0
"""


def fixed(editor, name, diagnostic):
    (action,) = (each for each in editor.actions(name, diagnostic.range) if hasattr(each, "edit"))
    assert action.edit.changes[editor.uri(name)][0].new_text == diagnostic.data["newText"]
    return editor.edited(action.edit)[name]


def test_all_mistakes_in_unsaved_text_come_with_their_fixes(editor, sums):
    editor.save("a.sem", sums)
    text = sums.replace("size n", "sise n").replace("max k", "maxx k")
    editor.type("a.sem", text)
    first, second = editor.diagnostics("a.sem", 2)
    assert (first.severity, first.message) == (
        ERROR,
        "`sise` is not declared\nhint: did you mean `size`?",
    )
    assert fixed(editor, "a.sem", first) == sums.replace("max k", "maxx k")
    assert fixed(editor, "a.sem", second) == sums.replace("size n", "sise n")
    editor.type("a.sem", sums.replace("=> n1 + n2", "=> n1 + n3").replace("example", "# "))
    warning, remark = editor.diagnostics("a.sem", 2)
    assert (warning.severity, remark.severity) == (WARNING, types.DiagnosticSeverity.Hint)
    assert fixed(editor, "a.sem", warning) == sums.replace("example", "# ")


def test_columns_after_odd_characters_and_line_ends(editor, sums):
    line = 'function f\n  f "😀e\u0301\u200b" = λk. sise k\n'
    text = "\ufeff# \f one\u2028# two\n" + sums + line
    editor.type("a.sem", text.replace("\n", "\r\n"))
    (found,) = editor.diagnostics("a.sem", 1)
    assert found.range.start == types.Position(37, 18)
    assert fixed(editor, "a.sem", found) == text.replace("sise", "size").replace("\n", "\r\n")
    editor.save(
        "b.sem",
        "\ufeff"
        + ('language B extends "a.sem"\n' + line).replace("\n", "\r\n").replace("sise", "size"),
    )
    assert (
        editor.references("a.sem", "function ‸size")[-1]
        == 'b.sem: f "😀e\u0301\u200b" = λk. «size» k'
    )


def test_unsaved_text_of_a_file_that_is_extended_or_imported(editor, sums):
    editor.save("base.sem", sums)
    editor.save("negation.sem", NEGATION)
    editor.type(
        "a.sem", 'language A extends "base.sem"\nimport "negation.sem"\nexample "-2" gives -2\n'
    )
    editor.until(lambda: editor.statuses("a.sem") == {'example "-2"': "holds"})
    editor.type("negation.sem", NEGATION.replace("size", "sise"))
    (own,), (seen,) = editor.diagnostics("negation.sem", 1), editor.diagnostics("a.sem", 1)
    assert editor.covered(editor.uri("negation.sem"), own.range) == "sise"
    assert editor.covered(editor.uri("a.sem"), seen.range) == '"negation.sem"'
    assert seen.related_information[0].location.range == own.range
    editor.close(editor.uri("negation.sem"))
    editor.diagnostics("a.sem", 0)
    editor.type("base.sem", sums.replace("n1 + n2", "n1 * n2"))
    (inherited,) = editor.diagnostics("a.sem", 1)
    assert inherited.message.startswith('base.sem, line 21: refuted       example "1 + 2"')


def test_a_file_that_changes_on_disk_is_read_again(editor, sums):
    editor.save("base.sem", sums)
    editor.type("untitled:1", 'language A extends "base.sem"\nview v = size 1\n')
    assert "Int -> Int" in editor.hover("untitled:1", "si‸ze")
    editor.save("base.sem", sums.replace("size : Int -> Int", "size"))
    assert "Int -> Int" not in editor.hover("untitled:1", "si‸ze")


def test_hover_gives_a_slot_and_a_part_as_declared(editor):
    editor.type(
        "a.sem",
        "language L\ndomains\n  State Q = (k: Exp, local depth: Int = 0)\n"
        'syntax\n  Exp e ::= Id "(" sep(e, ",") ")" newline -> Call\n',
    )
    assert editor.hover("a.sem", "-> ‸Call").startswith("constructor `Call(Id, List[Exp]) : Exp`")
    assert "(..., local depth: Int = 0)" in editor.hover("a.sem", "local ‸depth")


def test_hover_and_definition(editor, sums):
    editor.type("a.sem", sums)
    editor.settle("a.sem")
    assert editor.hover("a.sem", "in ‸e1'").startswith(
        "metavariable `e1' : Exp`\n\n```sem\nExp e ::="
    )
    assert editor.hover("a.sem", "max ‸k") == "variable `k : Int`"
    assert editor.hover("a.sem", "=> ‸size").startswith(
        "function `size : Int -> Int`\n\n```sem\n# The distance from zero.\n"
    )
    judgment = editor.hover("a.sem", "{} ‸|-")
    assert "where `G : Env`, `e : Exp`, `n : Int`" in judgment and "Variable: G |- x" in judgment
    assert editor.hover("a.sem", "left ‸Plus").startswith("constructor `Plus(Exp, Exp) : Exp`")
    assert editor.hover("a.sem", "The ‸distance") is None
    expected = {
        "[[e₁ ‸+": '| e "+" e -> «Plus»',
        "[[‸e₁ +": 'Exp «e» ::= n | x | "(" e ")"',
        "e1 ‸in e1'": '| "let" x "=" e "in" e -> «Let»',
        "[[abs‸((": '| "abs" "(" e ")" -> «Absolute» layout "abs(e)"',
        "[[abs(‸(": 'Exp e ::= n | x | «"(" e ")"»',
        "{} |- e =‸>": "judgment «eval»: G |- e => n",
        "(0 - k‸)": "size «k» = max k (0 - k)",
    }
    assert {at: editor.definition("a.sem", at)[0][7:] for at in expected} == expected


def test_navigation_through_extends_and_import(editor, sums):
    editor.save("base.sem", sums)
    editor.save("negation.sem", NEGATION)
    editor.save("unrelated.sem", sums)
    editor.type(
        "a.sem", 'language A extends "base.sem"\nimport "negation.sem"\nview v = [[- e + 1]]\n'
    )
    editor.settle("a.sem")
    assert editor.definition("a.sem", "[[‸- e") == ['negation.sem: Exp ::= ... | "-" e -> «Negate»']
    assert editor.definition("a.sem", '"‸base') == ["base.sem: «»language Sums"]
    assert editor.references("a.sem", "e ‸+ 1", declarations=False) == [
        "a.sem: view v = «[[- e + 1]]»",
        "base.sem: left «Plus» > Let",
        "base.sem: G |- «[[e₁ + e2]]» => n1 + n2",
        "negation.sem: Negate > left «Plus» > Let",
    ]
    editor.type("negation.sem", NEGATION)  # a fragment has the names of its importer
    assert editor.definition("negation.sem", "‸size") == ["base.sem: function «size» : Int -> Int"]


def test_completion_and_outline_while_a_line_is_half_typed(editor, sums):
    editor.type("a.sem", sums.replace("size n when G |- e => n", "(si when G |- [[ab") + "jud")
    assert {"size", "Plus", "n", "max"} <= {*editor.completions("a.sem", "(si‸")}
    assert editor.completions("a.sem", "[[ab‸\n") == ["G", "e", "abs", "let", "in", "n", "x"]
    assert "judgment" in editor.completions("a.sem", "k)\njud‸")
    assert editor.completions("a.sem", "The dis‸") == []
    assert editor.definition("a.sem", "[[e₁ ‸+") == ['a.sem: | e "+" e -> «Plus»']
    params = types.DocumentSymbolParams(editor.document("a.sem"))
    outline = editor.ask("textDocument/documentSymbol", params)
    assert {each.name: [child.name for child in each.children] for each in outline} == {
        **{name: [] for name in ("Sums", "Int", "Id", "Env", "e", "natural", '"1 + 2"', "size")},
        "Exp": ["Plus", "Absolute", "Let"],
        "eval": ["Number", "Variable", "Absolute", "Let", "Plus"],
    }


def test_a_root_is_renamed_in_every_file_and_a_clash_is_refused(editor, sums):
    variant = "variant twice\n  judgment eval\n    Plus: G |- [[e_l + e_r]] => 2\n"
    editor.save("negation.sem", NEGATION)
    editor.save("a.sem", 'language A extends "base.sem"\nimport "negation.sem"\n' + variant)
    editor.type("base.sem", sums.replace("\n", "\r\n"))
    texts = editor.rename("base.sem", "in e1‸'", "t1'")
    assert "[[let x = t1 in t1']] => n' when G |- t1 => n" in texts["base.sem"]
    assert 'layout "abs(t)"\r\n' in texts["base.sem"] and "[[t₁ + t2]]" in texts["base.sem"]
    assert "[[t_l + t_r]]" in texts["a.sem"] and "[[- t1]]" in texts["negation.sem"]
    with pytest.raises(JsonRpcException, match="there is already the root `x`"):
        editor.rename("base.sem", "Exp ‸e", "x")
    for name, text in texts.items():
        editor.save(name, text)
    assert semantics.load(editor.folder / "a.sem").run("let e = 2 in - e + abs(5)") == 3


def test_examples_show_whether_they_hold_and_a_claim_is_checked_from_its_line(editor, sums):
    more = """\
example "2 + 2" gives 5
semantics other = 0
property Small
  size n < 3
variant zero
  function size
    size k = 0
  example "abs(4)" gives 0
  property Small
    size n < 3
"""
    editor.type("a.sem", sums + more.replace("semantics", "view"))
    editor.until(lambda: editor.statuses("a.sem")['example "abs(4)"'] == "holds")
    statuses = editor.statuses("a.sem")
    assert (statuses['example "1 + 2"'], statuses['example "2 + 2"']) == ("holds", "fails")
    whole = types.Range(types.Position(0, 0), types.Position(99, 0))
    hints = editor.ask(
        "textDocument/inlayHint", types.InlayHintParams(editor.document("a.sem"), whole)
    )
    assert [hint.label for hint in hints] == ["holds", "fails", "holds"]

    here = editor.at("a.sem", "‸size n < 3")["position"]
    (action,) = editor.actions("a.sem", types.Range(here, here))
    assert editor.wait(editor.execute(action))["verdict"] == "refuted"
    errors = [
        each for each in editor.published[editor.uri("a.sem")].diagnostics if each.severity == ERROR
    ]
    assert [editor.covered(editor.uri("a.sem"), each.range) for each in errors] == [
        '"2 + 2"',
        "Small",
    ]
    assert errors[1].message == editor.messages[-1] and "n =" in errors[1].message
    editor.wait(editor.execute(editor.lenses("a.sem")["property Small"]))  # the variant's
    assert editor.statuses("a.sem")["property Small"].startswith("proved")

    editor.type("a.sem", sums + more)
    verdict = editor.wait(editor.execute(editor.lenses("a.sem")["semantics other"]))
    assert verdict["report"].startswith("refuted       natural = other")


def test_a_spec_that_never_loads_still_answers(editor):
    text = "language L\nsyntax\n  W w ::= /(a+)+b/\n  E e ::= w -> V\nprogram e\n"
    text += f'example "{"a" * 60}" gives 1'
    editor.type("a.sem", text)
    assert editor.definition("a.sem", "program ‸e") == ["a.sem: E «e» ::= w -> V"]
    editor.type("a.sem", text.replace("(a+)+b", "a+"))
    editor.until(lambda: [*editor.statuses("a.sem").values()] == ["undecided"])


def descendants(pid):
    found = []
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        try:
            found += children.read_text().split()
        except OSError:  # the thread has ended
            continue
    return [each for child in found for each in (child, *descendants(child))]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_loop_blocks_nothing_and_its_processes_end_with_an_edit_or_the_server(own_editor):
    editor = own_editor

    def jobs():
        return [job for child in descendants(editor.process.pid) for job in descendants(child)]

    editor.type("a.sem", LOOP)
    editor.until(lambda: editor.statuses("a.sem")['example "0"'] == "holds")
    editor.settle("a.sem")
    editor.until(lambda: len(jobs()) == 1)
    command = editor.lenses("a.sem")["property Ends"]
    params = types.ExecuteCommandParams(command.command, command.arguments)
    editor.lsp.protocol.send_request("workspace/executeCommand", params, msg_id="cancelled")
    editor.until(lambda: len(jobs()) == 2)
    editor.tell("$/cancelRequest", types.CancelParams("cancelled"))
    editor.until(lambda: len(jobs()) == 1)
    check = editor.execute(editor.lenses("a.sem")['example "1"'])
    editor.until(lambda: editor.statuses("a.sem")['example "1"'] == "checking…")
    assert editor.definition("a.sem", "= ‸count n") == ["a.sem: function «count»"]
    editor.until(lambda: len(jobs()) == 2)
    old = jobs()
    editor.type("a.sem", LOOP + "\n")
    with pytest.raises(JsonRpcException, match="the text has changed"):
        editor.wait(check)
    editor.until(lambda: not any(map(is_running, old)))

    editor.until(lambda: editor.statuses("a.sem")['example "0"'] == "holds")
    everyone = descendants(editor.process.pid)
    assert jobs()
    editor.process.kill()
    editor.until(lambda: not any(map(is_running, everyone)))

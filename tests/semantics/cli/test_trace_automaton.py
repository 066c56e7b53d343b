import shutil

import pytest


def test_the_path_and_its_edits(cli):
    done = cli("trace", "anbncn", "-e", "abc")
    assert done.out.splitlines()[:3] == [
        '0  (a, "a") -> a, Lengthen()',
        "     after Lengthen():",
        "       - [(b, ε) -> c]",
    ]
    assert (done.status, done.out.splitlines()[-1]) == (0, "accepted")
    assert "... and 5 more" in cli("trace", "anbncn", "-e", "abc", "--steps", 1).out


def test_a_rejection_as_json(cli):
    done = cli("trace", "declarations", "-e", "{A\t", "--json")
    assert (done.status, done.json["status"]) == (1, "stuck")
    assert "line 1, column 4" in done.json["message"]
    (step,) = (step for step in done.json["steps"] if step["abandoned"])
    assert '[(L1, "A") -> @1]' in step["actions"][0]["added"]


def test_the_drawing_has_one_edge_for_a_whole_set(cli):
    drawn = cli("trace", "declarations", "-e", "{A:}", "--format", "dot").out
    assert drawn.count(r'"for s in SPECIAL\npush back D[s]"') == 2
    assert drawn.count(r'"for s not in OPERATOR\npush back s"') == 2
    assert '"call L"' in drawn


@pytest.mark.skipif(shutil.which("dot") is None, reason="needs Graphviz")
def test_the_page_escapes_the_text(cli):
    page = cli("trace", "ww", "-e", "a<b>", "--format", "html").out
    assert "<svg" in page
    assert "a&lt;b&gt;" in page
    assert "<b>" not in page

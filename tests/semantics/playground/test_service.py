"""The page's requests, answered in this process."""

import html
import json
import sys

import pytest

from semantics.notation import catalog
from semantics.playground import service
from semantics.playground.claims import claims
from semantics.playground.messages import Request

RACE = "x := 1 par x := 2"
ILL_TYPED = "fn f : int -> int => f + 1"


@pytest.fixture
def ask(spec):
    def answer(action, language, text="", **fields):
        source = spec(language) if language in catalog.bundled() else language
        return service.answer(Request(action, source, text=text, **{"seconds": 600} | fields))

    return answer


def printed(reply):
    return "".join(f"{block['text']}\n" for block in reply["blocks"])


def text_of(state, only_new=False):
    return [piece for piece, is_new in state["pieces"] if is_new or not only_new]


@pytest.mark.parametrize(
    ("action", "language", "fields", "arguments"),
    [
        ("run", "while", {"text": "y := x", "givens": 's={"x": 5}'}, ["--given", 's={"x": 5}']),
        ("run", "while", {"text": "x := 1", "semantics": "*"}, ["--all"]),
        ("run", "while", {"text": "x := "}, []),
        ("run", "while", {"text": "--help"}, []),
        ("run", "threads", {"text": RACE}, []),
        ("run", "adaptive", {"text": "64/8/2", "variant": "2"}, ["--variant", "2"]),
        ("why", "stlc", {"text": ILL_TYPED, "semantics": "type"}, ["-s", "type", "--why"]),
        ("derive", "stlc", {"text": "1 + 2"}, ["--format", "html"]),
        ("step", "desk", {"text": "print 1"}, []),
    ],
)
def test_it_says_what_the_command_says(ask, cli, action, language, fields, arguments):
    command = {"why": "run", "step": "trace"}.get(action, action)
    finished = cli(command, language, "-e", fields["text"], *arguments)
    reply = ask(action, language, **fields)
    assert reply["status"] == finished.status
    assert printed(reply) == (finished.out + finished.err).replace(f"{language}.sem", "spec.sem")


def test_a_query_is_never_an_option_or_standard_input(ask):
    assert printed(ask("run", "while", "-1 + ?n = 2", is_query=True)) == "?n = 3\n"
    for text in ("-", "--help", "--json", "--", " "):
        reply = ask("run", "while", text, is_query=True)
        assert (reply["status"], reply["blocks"][0]["kind"]) == (2, "error")


@pytest.mark.parametrize("name", catalog.bundled())
def test_what_a_bundled_language_offers_can_be_run(ask, name):
    outline = ask("load", name)["outline"]
    example = outline["examples"][0]
    assert ask("run", name, example["program"], givens=example["givens"])["status"] == 0


def test_an_outline(ask):
    outline = ask("load", "threads")["outline"]
    assert outline["examples"][0] == {"program": "x := 1 par (x := 2; x := x + 2)", "givens": ""}
    assert outline["examples"][-1]["givens"] == 's = {"x": 5}'
    assert (outline["givens"], outline["judgments"][0]) == (["s"], "(?S, ?s) -> ?s'")


def test_mistakes_and_warnings_have_their_places(ask, spec):
    (mark,) = ask("load", 'language L\nfunction f\n  f 1 = len "😀" + nope 2\n')["marks"]
    assert (mark["file"], mark["start"], mark["end"]) == ("spec.sem", (3, 19), (3, 23))
    (mark,) = ask("run", "while", "x := 1;\ny := *")["marks"]
    assert (mark["file"], mark["start"]) == ("<program>", (2, 6))
    assert ask("lint", "calculator") == {"status": 0, "blocks": [], "marks": []}
    (mark,) = ask("lint", "calculator", variant="overlapping")["marks"]
    assert mark["severity"] == "warning"


def test_a_variant_that_is_gone_leaves_the_others_to_choose(ask):
    reply = ask("load", "calculator", variant="gone")
    assert reply["status"] == 2
    assert "overlapping" in reply["outline"]["variants"]


def test_stepping_follows_the_choices_in_any_order_of_requests(ask):
    def walk(*steps):
        return ask("step", "threads", RACE, steps=steps)["walk"]

    choices = walk()["choices"]
    assert [choice["rules"] for choice in choices] == ["ParLeft / Assign", "ParRight / Assign"]
    assert "".join(text_of(choices[1])) == '([[x := 1 par skip]], {"x": 2})'
    assert text_of(choices[1], only_new=True) == ["skip", '"x": 2']
    for steps, last in [((2, 1), 1), ((1, 1), 2), ((1,), 1), ((2,), 2)]:
        assert "".join(text_of(walk(*steps)["states"][-1])).endswith(f'{{"x": {last}}})')
    assert "ParRight" in walk(2)["derivation"]
    impossible = ask("step", "threads", RACE, steps=(1, 9, 1))
    assert impossible["walk"]["steps"] == [1]
    assert "step 2 is not possible" in printed(impossible)


def test_continuing_ends_at_a_choice_an_end_or_a_cycle(ask):
    walk = ask("continue", "threads", f"y := 0; ({RACE})")["walk"]
    assert (walk["steps"], len(walk["choices"])) == ([1, 1], 2)
    walk = ask("continue", "stlc", "[[(1 + 2) + x]] -->* ?e", is_query=True)["walk"]
    assert (text_of(walk["states"][-1]), walk["choices"]) == (["3", " + x"], [])
    assert "Add" in walk["why"]
    assert "cycle" in printed(ask("continue", "while", "while true do skip"))


def test_a_large_state_shows_what_changed(ask):
    walk = ask("step", "while", "; ".join(["x := 1"] * 50), steps=(1,))["walk"]
    assert text_of(walk["states"][-1]) == ['S: x := 1  →  skip\ns: + {"x": 1}']
    assert walk["whole"] == f'([[skip{"; x := 1" * 49}]], {{"x": 1}})'


def test_a_counterexample_is_a_case_that_can_be_run(ask):
    reply = ask("check", "calculator", variant="overlapping", cases=2000)
    claim = reply["claims"][-1]
    assert (reply["status"], claim["verdict"]) == (1, "refuted")
    assert claim["title"].startswith("natural = denotational")
    assert claim["case"]["program"] in claim["details"]
    assert "replay" not in claim["details"]
    case = claim["case"]
    again = ask("run", "calculator", case["program"], variant="overlapping", semantics="*")
    assert "disagree" in printed(again)


def test_a_case_keeps_its_lines_and_its_givens():
    command = """semantics run spec.sem -e 'if a:\n  --given' --given 's={}' --given n=1 --all"""
    report = f"refuted  a = b\n    why\n\n    replay: {command.replace(chr(10), chr(10) + '    ')}"
    first, second = claims(f"{report}\ntested  c", [command])
    assert (first["details"], second["verdict"], second["case"]) == ("why", "tested", None)
    assert first["case"] == {"program": "if a:\n  --given", "givens": "s={}, n=1", "semantics": "*"}


def test_a_missing_module_is_asked_for(ask, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "sympy", None)
        assert ask("run", "while", "y := x * x", givens='s = {"x": ?n}') == {"needs": "sympy"}
    assert "n**2" in printed(ask("run", "while", "y := x * x", givens='s = {"x": ?n}'))


def test_requests_and_replies_are_json(spec, monkeypatch):
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    request = {
        "action": "step",
        "spec": spec("threads"),
        "text": RACE,
        "steps": [2],
        "seconds": 600,
    }
    assert json.loads(service.start()(json.dumps(request)))["walk"]["steps"] == [2]


@pytest.mark.parametrize(
    "code", ['__import__ "os"', 'eval "1"', 'exec "1"', "js.fetch", '"".__class__']
)
def test_a_spec_can_name_nothing_of_python(ask, code):
    assert ask("load", f"language L\nfunction f\n  f 0 = {code}\n")["status"] == 2


@pytest.mark.parametrize(
    "text", ["'+str(1/0)+'", '"""\n1/0 #', "\\", "{1/0}", "</pre><script>1</script>"]
)
def test_a_string_of_a_spec_stays_a_string(ask, text):
    """The loop is long enough to be compiled, and so to reach generated Python."""
    literal = json.dumps(text)
    spec = (
        "language L\ndomains\n  Int n\n  Str w\njudgment j: n => w\n"
        f"  Done: 0 => {literal}\n  More: n => w when n > 0, (n - 1) => w, w = f n\n"
        f"function f\n  f n = if n < 0 then error {literal} else {literal}\n"
    )
    assert printed(ask("run", spec, "3000 => ?w", is_query=True)) == f"?w = {literal}\n"
    (page,) = ask("derive", spec, "1 => ?w", is_query=True)["blocks"]
    assert page["kind"] == "page"
    assert "<script" not in page["text"]
    assert literal in html.unescape(page["text"])


def test_a_missing_file_is_named_without_the_folder_of_the_bundled_languages(ask):
    reply = ask("load", 'language L extends "stlk.sem"')
    assert "cannot read stlk.sem" in printed(reply)
    assert reply["marks"][0]["hint"] == "did you mean `stlc.sem`?"


def test_a_query_with_endless_answers_and_no_steps_is_refused_at_once(ask):
    reply = ask("step", "stlc", "{} |- ?e : [[int]]", is_query=True)
    assert "this takes no steps" in printed(reply)

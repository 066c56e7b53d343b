import re
from pathlib import Path

import pytest

from semantics.runtime.explain import why_not

SMALL = """\
language Small
domains
  Int n
  Value v = Int | [[true]] | [[false]] | [[<v, v>]]
syntax
  Exp e ::= n | "(" e ")" | "true" -> Yes | "false" -> No | "<" e "," e ">" -> Pair
          | e "+" e -> Plus | e "/" e -> Div | "if" e "then" e "else" e -> If
precedence
  left Div > left Plus > If
program e
semantics small = v when e -->! v
view total = sum e
view halved = half (sum e)
function sum : Exp -> Int
  sum [[n]] = n
  sum [[e1 + e2]] = sum e1 + sum e2
  sum [[if true then e1 else e2]] = sum e1
function half : Int -> Int
  half n = n / 2 when n % 2 == 0
judgment step: e --> e'
  Add:    [[n1 + n2]] --> n1 + n2
  Div:    [[n1 / n2]] --> n1 / n2 when n2 != 0
  Left:   [[e1 + e2]] --> [[e1' + e2]] when e1 --> e1'
  Right:  [[v + e2]] --> [[v + e2']] when e2 --> e2'
  First:  [[<e1, e2>]] --> [[<e1', e2>]] when e1 --> e1'
  Second: [[<v, e2>]] --> [[<v, e2'>]] when e2 --> e2'
  IfTrue: [[if true then e1 else e2]] --> e1
  If:     [[if e then e1 else e2]] --> [[if e' then e1 else e2]] when e --> e'
judgment same: n1 ~ n2
  Same: n ~ n
judgment fine: n fine
  Long:  n fine when n > 0,  n > 1,  n > 2,  n > 100
  Short: n fine
judgment good: n good
  Good: n good when n fine,  n < 0
"""


@pytest.mark.parametrize(
    ("program", "using", "ending"),
    [
        (
            "2 + (1 + true)",
            "small",
            "[[true]] is not of sort Int, as `n2` must be (rule Add, line 21)",
        ),
        ("if 1 then 2 else 3", "small", "1 does not match `[[true]]` (rule IfTrue, line 27)"),
        # The search goes deeper into the value on the left than into the division.
        ("<<<<1, 2>, 3>, 4>, 1 / 0>", "small", "0 != 0 is false (rule Div, line 22)"),
        ("1 + (if false then 2 else 3)", "total", "not match `[[true]]` (equation sum3, line 17)"),
        ("1 + true", "total", "`sum` applies to [[true]] (equation sum2, line 16)"),
        ("1 + 2", "halved", "`n % 2 == 0` fails, since 1 == 0 is false (equation half1, line 19)"),
    ],
)
def test_the_nearest_rule_of_a_new_language(cli, write, program, using, ending):
    finished = cli("run", write(SMALL), "-s", using, "-e", program, "--json")
    assert finished.json["message"].endswith(ending)


@pytest.mark.parametrize(
    ("language", "using", "program", "words"),
    [
        ("stlc", "type", "1 2", ["gives [[int]], not", "in rule Apply", "e1 = 1"]),
        ("stlc", "natural", "(fn x : int => x) + 3", ["not of sort Int (rule Plus"]),
        ("stlc", "reduction", "1 + 2 3 + 4", ["matches [[2 3]] ~>", "in rule Beta"]),
        ("miniml", "type", "fn x => x x", ["cannot contain itself"]),
        ("while", "denotational", "x := 1; y := z", ['no key "z"', "D2 > A2", 'x = "y"']),
        ("while", "structural", "y := 1 + z", ["in rule Assign", "Assign > A4 > A2"]),
        ("while", "natural", "while true do skip", ["so it loops (rule WhileTrue"]),
        ("while", "machine", "y := z", ["in rule Fetch"]),
        ("arith", "attributed", "1 + x", ["in case [[x]]", "a.state = {}", "[[a1 + a2]] > [[x]]"]),
        ("desk", "compiled", "print x", ["stuck: undefined constant x\n", "in case [[x]]"]),
        ("featherweight", "type", "new Object(new Object())", ["differ in length (rule New"]),
    ],
)
def test_every_formalism_is_explained_unasked(cli, language, using, program, words):
    finished = cli("run", language, "-s", using, "-e", program)
    assert finished.status == 1
    assert [word for word in words if word not in finished.err] == []


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("1 ~ 2", "1 ~ ? gives 1, not 2"),
        ("[[1 + 2]] -->* 4", "not among the states that the steps reach (2 in all)"),
        ("[[1 + 2]] -->! 4", "the steps stop at 3, not 4"),
        ("sum [[1 + 2]] = 4", "sum [[1 + 2]] is 3, not 4"),
        ("not 1 ~ 1", "the goal under `not` holds"),
        ("5 good", "5 < 0 is false (rule Good"),  # and not `Long`, whose goal held by `Short`
    ],
)
def test_a_query_with_no_answer(cli, write, goal, words):
    finished = cli("query", write(SMALL), goal)
    assert finished.status == 1
    assert words in finished.err


def test_why_lists_every_rule_with_its_reason(cli, write):
    text = cli("run", write(SMALL), "-e", "1 + true", "--why").err
    rows = dict(line.split(maxsplit=1) for line in text.split("for [[1 + true]]")[1].splitlines())
    assert "conclusion: [[true]] is not of sort Int" in rows["Add"]
    assert "conclusion: [[1 + true]] does not match `[[n1 / n2]]`" in rows["Div"]
    assert "premise on line 24: no rule of `step` matches [[true]]" in rows["Right"]
    assert {"Left", "First", "Second", "IfTrue", "If"} < rows.keys()


def test_the_innermost_redex_of_a_deep_term_is_blamed_in_few_words(cli):
    finished = cli("run", "stlc", "-e", "1 + (" * 5000 + "x" + ")" * 5000)
    assert "matches [[1 + x]]" in finished.err
    assert len(finished.err) < 2000


def test_a_run_too_long_to_trace_says_so(cli, monkeypatch):
    monkeypatch.setattr(why_not, "_LEAST_SECONDS", 0)
    monkeypatch.setattr(why_not, "_SLOWDOWN", 0)
    finished = cli("run", "while", "-e", "n := 900; while 1 <= n do n := n - 1; y := z")
    assert finished.status == 1
    assert "too long to trace" in finished.err


CONTROL = """
language Control
domains
  Int n
  Value v = Int | [[cont E]]
  Context E = hole | [[E + e]] | [[v + E]]
syntax
  Term e ::= n | "(" e ")" | e "+" e -> Plus | "here" -> Here | "cont" E -> Cont internal
precedence
  Cont > left Plus
program e
semantics reduction = v when e -->! v
judgment local: e ~> e'
  Add: [[n1 + n2]] ~> n1 + n2
judgment step: e --> e'
  Inside: E[e] --> E[e'] when e ~> e'
  Here:   E[ [[here]] ] --> E[ [[cont E]] ]
"""


def test_a_redex_that_is_nowhere_in_the_term_is_not_blamed(cli, write):
    message = cli("run", write(CONTROL), "-e", "1 + here", "--json").json["message"]
    assert "[[cont (1 + hole)]] is not of sort Int, as `n2` must be (rule Add" in message


def test_binders_that_differ_only_once_their_bodies_are_known(cli):
    goal = "[[fn a : int => ?e1]] = [[fn b : int => ?e2]], ?e1 = 1, ?e2 = 2"
    assert "[[fn a : int => 1]], not [[fn b : int => 2]]" in cli("query", "stlc", goal).err


SCHEDULER = (Path(__file__).parents[3] / "languages" / "scheduler.sem").read_text()
FINALITY = """
view pattern = s when p = Program(cs),  ([cs], {}) ==>! ([[]], s)
view sorted = s when p = Program(cs),  ([cs], {}) ==>! (ts, s),  ts is Done
view tested = s when p = Program(cs),  ([cs], {}) ==>! (ts, s),  len ts[0] == 0
view applied = result (ts, s) when p = Program(cs),  ([cs], {}) ==>! (ts, s)
view judged = s when p = Program(cs),  ([cs], {}) ==>! (ts, s),  ts over
view negated = s when p = Program(cs),  ([cs], {}) ==>! (ts, s),  not ts = [c :: cs1]
view reached = s when p = Program(cs),  ([cs], {}) ==>* (ts, s),  ts over
view matched = s when p = Program(cs),  ([cs], {}) ==>* ([[]], s)
view hidden = result (last cs) when p = Program(cs)
view looped = loop [cs] {} when p = Program(cs)
view unrelated = s when p = Program(cs),  ([cs], {}) ==>! (ts, s),  len cs == 0
domains
  Done = List[List[Bool]]
function result
  result (ts, s) = s when ts == [ [] ]
function last
  last cs = (ts, s) when ([cs], {}) ==>! (ts, s)
function loop
  loop ts s = s when ts == [ [] ]
  loop ts s = loop ts' s' when (ts, s) ==> (ts', s')
judgment over: ts over
  Over: [ [] ] over
""".replace("[[]]", "[ [] ]")


@pytest.mark.parametrize(
    "using",
    ["machine", *re.findall(r"view (?!unrelated)(\w+)", FINALITY)],
)
def test_the_state_with_no_step_is_reached_however_finality_is_tested(cli, write, using):
    spec = write(SCHEDULER + FINALITY)
    finished = cli("run", spec, "-s", using, "-e", "set a 1 bump b", "--json")
    assert finished.json["message"].endswith('no key "b" in {"a": 1} (rule Increment, line 22)')
    if using != "looped":
        assert finished.json["state"] == [[["bump b"]], {"a": 1}]


def test_a_test_of_something_else_is_not_blamed_on_the_last_state(cli, write):
    finished = cli("run", write(SCHEDULER + FINALITY), "-s", "unrelated", "-e", "bump b", "--json")
    assert finished.json["message"] == "`len cs == 0` fails, since 1 == 0 is false"


@pytest.mark.parametrize(
    "goal", ["not even (1 + 1)", "not even 2", "not (even 4 and even 2)", "not (even 1 or even 2)"]
)
def test_a_negation_is_kept(cli, write, goal):
    spec = write("language Even\nfunction even : Int -> Bool\n  even n = n % 2 == 0\n")
    assert f"`{goal}` fails, since even 2 is true" in cli("query", spec, goal).err


def test_the_part_of_a_configuration_that_is_not_final_is_named(cli):
    spec = Path(__file__).parents[3] / "languages" / "classes.sem"
    document = cli("run", spec, "-e", "do print 1; print y", "--json").json
    assert "where [[print y]] is not of sort Value" in document["message"]
    assert document["state"]["out"] == [1]


@pytest.mark.parametrize("function", [r"\m. m", r"let k = 0 in \m. m + k"])
def test_a_lambda_that_gives_another_value(cli, function):
    finished = cli("query", "while", f"3 = (let g = {function} in g 1)")
    assert finished.status == 1 and "> 1 is 1, not 3" in finished.err

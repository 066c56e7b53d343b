import re

import pytest

import semantics
from semantics.notation import catalog
from semantics.runtime import engines

pytestmark = pytest.mark.usefixtures("slow_clock")


@pytest.mark.parametrize(
    ("name", "more", "kind"),
    [
        ("while", "", "nonreflexive"),
        ("arith", "metarules\n  variant 0 when natural a s > 0\n", "introspective"),
        ("adaptive", "", "adaptive"),
    ],
)
def test_how_far_a_language_reflects(spec, name, more, kind):
    messages = [finding.message for finding in semantics.loads(spec(name) + more).lint()]
    assert any(message.startswith(f"the language is {kind}:") for message in messages)


def test_a_variant_that_no_metarule_reaches(spec):
    language = semantics.loads(spec("adaptive", "  variant 2 when 10 <= interpreted e < 20\n", ""))
    warnings = [finding for finding in language.lint() if finding.severity == "warning"]
    assert [(finding.message, finding.line) for finding in warnings] == [
        ("no metarule reaches variant `2`", 28)
    ]


def warnings(text):
    return [f for f in semantics.loads(text).lint() if f.severity == "warning"]


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_bundled_language_has_no_warning(name):
    language = semantics.load(name)
    for variant in language.variants:
        found = [f.message for f in language.variant(variant).lint() if f.severity != "info"]
        assert len(found) == (variant == "overlapping"), found


def test_overlapping_rules_come_with_a_witness_that_is_true(cli):
    finished = cli("lint", "calculator", "--variant", "overlapping", "--json")
    (finding,) = [f for f in finished.json["findings"] if f["severity"] == "warning"]
    assert finished.status == 0 and finding["line"] == 126
    pattern = r"`Then` and `Else` .* in `(.*)`, one gives (.*) and the other (.*)"
    goal, *results = re.search(pattern, finding["message"]).groups()
    answers = cli("query", "calculator", "--variant", "overlapping", goal, "--json").json["answers"]
    assert sorted(answer["V"] for answer in answers) == sorted(map(int, results))


def test_a_choice_that_an_example_shows_is_no_warning(cli):
    findings = cli("lint", "threads", "--json").json["findings"]
    assert {f["severity"] for f in findings if "`Left` and `Right`" in f["message"]} == {"info"}


MINUS = "  A[[a1 - a2]] s = A[[a1]] s - A[[a2]] s\n"
SIGN = (
    "function sign : Int -> Int\n  sign n = 1 when n > 0\n  sign n = 0 when n {} 0\n  sign n = 2\n"
)


@pytest.mark.parametrize(
    ("name", "old", "new", "message", "place"),
    [
        (
            "while",
            "not B[[b]] s,  (S2",
            "(S2",
            "`IfTrue` and `IfFalse` of `exec` overlap",
            "(S2, s)",
        ),
        ("calculator", "not chooses V1", "V1 <= 1", "`Then` and `Else`", "V1 <= 1"),
        ("while", MINUS, "", "`A` has no equation for `Minus`, as in [[a - a]]", "function A"),
        (
            "while",
            "  CS[[skip]]                 = []\n",
            "",
            "no equation for `Skip`",
            "function CS",
        ),
        ("while", "  Skip:   ([[skip]], s) -> s\n", "", "no rule for `Skip`", "judgment exec"),
        ("while", "  Unfold: ", "  # ", "`step` has no rule for `Loop`", "judgment step"),
        ("stlc", "  Add: ", "  # ", "no rule for `Plus`", "judgment contract"),
        ("arith", "  Number: ", "  # ", "no rule for a number as Aexp", "judgment evaluate"),
        ("arith", "  Variable: ", "  # ", "no rule for a name as Aexp", "judgment evaluate"),
        ("while", MINUS, MINUS + "  A[[a - 0]] s = A[[a]] s\n", "the equation on line", "a - 0"),
        ("while", MINUS, MINUS + "  A a s = 0\n", "the equations on lines", "A a s"),
        ("desk", "env[x] when has env x", "env[x]", "`lookup` is unreachable", "undefined"),
        ("arith", "function A", SIGN.format("<=") + "function A", "unreachable", "sign n = 2"),
        ("desk", "when has env x\n  l", "when 1 > 2\n  l", "guard never holds", "1 > 2"),
        ("arith", "=> n1 - n2", "=> n1 - n3", "nothing binds the output `n3`", "n1 - n3"),
        ("while", "([[skip]], s) -> s\n", "([[skip]], s) -> s'\n", "output `s'`", "Skip:"),
        ("stlc", "e]] : [[T1 -> T2]]", "e]] : [[T1 -> T3]]", "output `T3`", "T3"),
        ("arith", "=> n1 * n2", "=> n1 * n1", "`n2` is used only once", "a2 => n2"),
        ("while", "(S2, s1) -> s2", "(S2, s3) -> s2", "`s3` is used only once, and nothing", "s3"),
        ("while", "s - A[[a2]] s", "s - A[[a1]] s", "`a2` is used only once", "A[[a1 - a2]]"),
        ("calculator", "V :: S[[ss]] V", "L :: S[[ss]] L", "`V` is used only once", "let V"),
        ("while", "Int | Bool", "Int | Bool | Stat", "`Stat` is no sort", "Stat"),
        ("while", "Int | Bool", "Int | Bool | String", "`String` is no sort", "String"),
    ],
)
def test_a_flaw_is_found_on_its_line(spec, name, old, new, message, place):
    text = spec(name, old, new)
    found = warnings(text)
    lines = [text.splitlines()[f.line - 1] for f in found if message in f.message]
    assert any(place in line for line in lines), [f.message for f in found]


def test_a_misspelt_sort_is_named_beside_the_errors_that_it_causes(cli, write, spec):
    finished = cli("lint", write(spec("while", "Int | Bool", "Int | Boool")), "--json")
    last = finished.json["findings"][-1]
    assert finished.status == 2 and (last["line"], last["hint"]) == (119, "did you mean `Bool`?")


@pytest.mark.parametrize(
    "more",
    [
        SIGN.format("<"),
        "judgment larger: (n1, n2) max n\n  L: (n1, n2) max n1 when n1 >= n2\n"
        "  R: (n1, n2) max n2 when n1 <= n2\n",
        "domains\n  Colour = Red | Green | Blue\n",
        "function left\n  left [[a1 + a2]] = a1\n",
        "judgment constant: a constant\n  Number: n constant\n"
        "  Plus: [[a1 + a2]] constant when a1 constant, a2 constant\n",
    ],
)
def test_what_is_meant_has_no_warning(spec, more):
    assert warnings(spec("arith") + more) == []


PAIRS = """language Pairs
domains
  Int n
  Value v = Int | [[(v, v)]] | [[inl v]]
syntax
  Term e ::= n | "(" e "," e ")" -> Pair | "inl" e -> Inl | "[" e "+" e "]" -> Plus
function size
  size n = 1
  size [[({0}1, {0}2)]] = size {0}1 + size {0}2
"""
PROCESSES = """language Processes
domains
  Id a
syntax
  Proc P ::= "0" -> Nil | a "." P -> Prefix | "(" P "+" P ")" -> Sum
program P
semantics next = P' when P -- a --> P'
judgment moves: P -- a --> P'
  Act: [[a.P]] -- a --> P
"""


def forgotten(text):
    return {re.search(r"for `(\w+)`", finding.message)[1] for finding in warnings(text)}


def test_a_function_on_values_is_asked_only_for_values():
    assert forgotten(PAIRS.format("v")) == {"Inl"}
    assert forgotten(PAIRS.format("e")) == {"Inl", "Plus"}


def test_a_constant_needs_no_labelled_transition():
    assert forgotten(PROCESSES) == {"Sum"}


@pytest.mark.parametrize(
    ("conclusion", "is_slip"),
    [
        ("n1 == n3", True),
        ("n3 <= n1", True),
        ("n1 = n3", True),
        ("n1 == n3 + 0", True),
        ("n1 == n2", False),
        ("n1 + n2 == 2 * k", False),
        ("a = n3", False),
        ("n1 == n3, n2 == n3", False),
    ],
)
def test_a_new_variable_in_the_comparison_of_a_property(cli, write, spec, conclusion, is_slip):
    more = f"property Same\n  natural a s = n1, natural a s = n2\n  ---\n  {conclusion}\n"
    findings = cli("lint", write(spec("arith") + more), "--json").json["findings"]
    hints = [f["hint"] for f in findings if "is used only once" in f["message"]]
    assert hints == ["did you mean `n2`?"] * is_slip


CHANNELS = """
language Channels
domains
  Id a, l
syntax
  Top t ::= "main" a P -> Main
  Exp e ::= a | "succ" e -> Succ
  Proc P ::= "0" -> Nil | "goto" l -> Goto | a ":=" e -> Assign | "new" a "in" P -> New binds a in P
program t
"""


def test_a_slot_that_looks_bound_and_is_not(cli, write):
    (found,) = warnings(CHANNELS)
    assert found.message.startswith("`New` does not bind the `a` of `Assign`")
    assert found.line == 8
    finished = cli("lint", write(CHANNELS))
    assert "`Ref ref ::= a`" in finished.out + finished.err


def test_the_hint_for_an_unbound_slot_mends_it():
    text = CHANNELS.replace('a ":="', 'ref ":="').replace("  Exp e", "  Ref ref ::= a\n  Exp e")
    assert not warnings(text)
    language = semantics.loads(text)
    assert list(language.query("[[new x in x := succ x]] = [[new y in y := succ y]]"))
    assert not list(language.query("[[new x in x := succ x]] = [[new y in x := succ y]]"))
    assert list(language.query('[[x := x]]["x" := [[succ y]] ] = [[x := succ y]]'))


WIDE = """language Wide
domains
  Int n
syntax
  Term e ::= n | "a" -> A | "b" -> B | "c" -> C | "d" -> D | "box" e -> Box
"""
OPENS = "function {0} : Term -> Int\n  {0} [[box e]] = {0} e\n  {0} n = n\n"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (OPENS.format("f") + OPENS.format("g"), "`A`, `B`, `C` and `D`; the same goes for `g`"),
        (
            "judgment pick: n ~> n'\n" + "".join(f"  R{k}: n ~> n + {k}\n" for k in range(12)),
            "`R0` and `R1` of `pick` overlap (further overlaps involve `R2`, ",
        ),
        ("function f : Int -> Int\n  f n = 0\n  f 1 = 1\n  f 2 = 2\n", "same goes for line 9"),
        (
            "judgment twice: n ~> n'\n  Twice: n ~> n2 when n once n1,  n3 once n2\n"
            "judgment once: n once n'\n  Once: n once n + 1\n"
            "program e\nsemantics s = n when 1 ~> n\n",
            "`n3` is used only once",
        ),
    ],
)
def test_one_cause_has_one_finding(more, words):
    (found,) = warnings(WIDE + more)
    assert words in found.message


def test_one_rule_that_keeps_several_relations_from_compiling_is_one_finding():
    messages = [finding.message for finding in semantics.load("desk").lint()]
    (message,) = [message for message in messages if "not compiled" in message]
    assert "the same holds back `compiled`" in message


def test_the_search_for_overlaps_is_bounded_by_its_steps(monkeypatch):
    endless = "".join(f"  R{k}: n ~> n' when n + 1 ~> n'\n" for k in range(6))
    sessions, new_session = [], engines.new_session

    def counted(*arguments):
        sessions.append(new_session(*arguments))
        return sessions[-1]

    monkeypatch.setattr(engines, "new_session", counted)
    assert warnings(WIDE + "judgment pick: n ~> n'\n" + endless) == []
    assert 0 < sum(session.steps for session in sessions) < 25_000

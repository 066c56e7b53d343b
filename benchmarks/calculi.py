"""A family of typed calculi that are all sound, written in many conventions.

A calculus is functions and some of `FEATURES`, under one `Style`. In a rule of a feature, `v` is a
value where a constructor or a call is strict and `w` is a value always.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple


class Form(NamedTuple):
    """A production. `strict` are the slots that are evaluated; `{ : T}` is an annotation."""

    name: str
    text: str
    strict: str = ""
    binds: str = ""
    is_value: bool = False


class Feature(NamedTuple):
    """Types, terms, typing rules as `premises / conclusion`, and reductions."""

    types: Sequence[str]
    forms: Sequence[Form]
    typing: Sequence[str]
    reductions: Sequence[str]
    needs: Sequence[str] = ()


FEATURES = {
    "functions": Feature(
        ["fun(T1, T2)", "int"],
        [
            Form("Lambda", "fn(x{ : T1}. e1)", binds="x in e1", is_value=True),
            Form("Apply", "app(e1, e2)", "e1 e2?"),
            Form("Plus", "add(e1, e2)", "e1 e2"),
        ],
        [
            "x:T1 |- e1 : T2 / fn(x{ : T1}. e1) : fun(T1, T2)",
            "e1 : fun(T1, T2); e2 : T1 / app(e1, e2) : T2",
            "e1 : int; e2 : int / add(e1, e2) : int",
        ],
        ["[[app(fn(x{ : T}. e), v)]] ~> e[x := v]", "[[add(n1, n2)]] ~> n1 + n2"],
    ),
    "booleans": Feature(
        ["bool"],
        [
            Form("Yes", "yes", is_value=True),
            Form("No", "no", is_value=True),
            Form("If", "if(e1, e2, e3)", "e1"),
            Form("Less", "less(e1, e2)", "e1 e2"),
        ],
        [
            "/ yes : bool",
            "/ no : bool",
            "e1 : bool; e2 : T; e3 : T / if(e1, e2, e3) : T",
            "e1 : int; e2 : int / less(e1, e2) : bool",
        ],
        [
            "[[if(yes, e1, e2)]] ~> e1",
            "[[if(no, e1, e2)]] ~> e2",
            "[[less(n1, n2)]] ~> if n1 < n2 then Yes else No",
        ],
    ),
    "pairs": Feature(
        ["prod(T1, T2)"],
        [
            Form("Pair", "pair(e1, e2)", "e1? e2?", is_value=True),
            Form("First", "fst(e1)", "e1"),
            Form("Second", "snd(e1)", "e1"),
            Form("Unpair", "split(e1, x y. e2)", "e1", "x in e2  binds y in e2"),
        ],
        [
            "e1 : T1; e2 : T2 / pair(e1, e2) : prod(T1, T2)",
            "e : prod(T1, T2) / fst(e) : T1",
            "e : prod(T1, T2) / snd(e) : T2",
            "e1 : prod(T1, T2); x:T1 y:T2 |- e2 : T / split(e1, x y. e2) : T",
        ],
        [
            "[[fst(pair(v1, v2))]] ~> v1",
            "[[snd(pair(v1, v2))]] ~> v2",
            "[[split(pair(v1, v2), x y. e)]] ~> e<x := v1, y := v2>",
        ],
    ),
    "tuples": Feature(
        ["four(T1, T2, T3, T4)"],
        [
            Form("Tuple", "tuple(e1, e2, e3, e4)", "e1? e2? e3? e4?", is_value=True),
            *(Form(f"Select{i}", f"sel{c}(e1)", "e1") for i, c in enumerate("abcd", 1)),
        ],
        [
            "e1 : T1; e2 : T2; e3 : T3; e4 : T4 / tuple(e1, e2, e3, e4) : four(T1, T2, T3, T4)",
            *(f"e : four(T1, T2, T3, T4) / sel{c}(e) : T{i}" for i, c in enumerate("abcd", 1)),
        ],
        [f"[[sel{c}(tuple(v1, v2, v3, v4))]] ~> v{i}" for i, c in enumerate("abcd", 1)],
    ),
    "sums": Feature(
        ["sum(T1, T2)"],
        [
            Form("Left", "inl(e1{ : T2})", "e1?", is_value=True),
            Form("Right", "inr(e1{ : T1})", "e1?", is_value=True),
            Form("Case", "case(e1, x. e2, y. e3)", "e1", "x in e2  binds y in e3"),
        ],
        [
            "e : T1 / inl(e{ : T2}) : sum(T1, T2)",
            "e : T2 / inr(e{ : T1}) : sum(T1, T2)",
            "e1 : sum(T1, T2); x:T1 |- e2 : T; y:T2 |- e3 : T / case(e1, x. e2, y. e3) : T",
        ],
        [
            "[[case(inl(v{ : T}), x. e1, y. e2)]] ~> e1[x := v]",
            "[[case(inr(v{ : T}), x. e1, y. e2)]] ~> e2[y := v]",
        ],
    ),
    "options": Feature(
        ["option(T1)"],
        [
            Form("Nothing", "none{ : T1}", is_value=True),
            Form("Some", "some(e1)", "e1?", is_value=True),
            Form("Maybe", "maybe(e1, e2, x. e3)", "e1", "x in e3"),
        ],
        [
            "/ none{ : T} : option(T)",
            "e : T / some(e) : option(T)",
            "e1 : option(T1); e2 : T; x:T1 |- e3 : T / maybe(e1, e2, x. e3) : T",
        ],
        [
            "[[maybe(none{ : T}, e1, x. e2)]] ~> e1",
            "[[maybe(some(v), e1, x. e2)]] ~> e2[x := v]",
        ],
    ),
    "lists": Feature(
        ["list(T1)"],
        [
            Form("Nil", "nil", is_value=True),
            Form("Cons", "cons(e1, e2)", "e1? e2?", is_value=True),
            Form("Match", "match(e1, e2, x y. e3)", "e1", "x in e3  binds y in e3"),
        ],
        [
            "/ nil : list(T)",
            "e1 : T; e2 : list(T) / cons(e1, e2) : list(T)",
            "e1 : list(T1); e2 : T; x:T1 y:list(T1) |- e3 : T / match(e1, e2, x y. e3) : T",
        ],
        [
            "[[match(nil, e1, x y. e2)]] ~> e1",
            "[[match(cons(v1, v2), e1, x y. e2)]] ~> e2<x := v1, y := v2>",
        ],
    ),
    "map": Feature(
        [],
        [Form("Each", "map(e1, e2)", "e1 e2"), Form("Filter", "filter(e1, e2)", "e1 e2")],
        [
            "e1 : fun(T1, T2); e2 : list(T1) / map(e1, e2) : list(T2)",
            "e1 : fun(T, bool); e2 : list(T) / filter(e1, e2) : list(T)",
        ],
        [
            "[[map(w, nil)]] ~> [[nil]]",
            "[[map(w, cons(v1, v2))]] ~> [[cons(app(w, v1), map(w, v2))]]",
            "[[filter(w, nil)]] ~> [[nil]]",
            "[[filter(w, cons(v1, v2))]] ~> "
            "[[if(app(w, v1), cons(v1, filter(w, v2)), filter(w, v2))]]",
        ],
        ["lists", "booleans"],
    ),
    "let": Feature(
        [],
        [Form("Let", "let(e1, x. e2)", "e1?", "x in e2")],
        ["e1 : T1; x:T1 |- e2 : T2 / let(e1, x. e2) : T2"],
        ["[[let(v, x. e)]] ~> e[x := v]"],
    ),
    "fix": Feature(
        [],
        [Form("Fix", "fix(e1)", "e1"), Form("Mu", "mu(x{ : T1}. e1)", binds="x in e1")],
        ["e : fun(T, T) / fix(e) : T", "x:T |- e : T / mu(x{ : T}. e) : T"],
        [
            "[[fix(fn(x{ : T}. e))]] ~> e[x := [[fix(fn(x{ : T}. e))]]]",
            "[[mu(x{ : T}. e)]] ~> e[x := [[mu(x{ : T}. e)]]]",
        ],
    ),
    "letrec": Feature(
        [],
        [Form("Letrec", "letrec(x{ : T1}. e1, e2)", binds="x in e1, e2")],
        ["x:T1 |- e1 : T1; x:T1 |- e2 : T2 / letrec(x{ : T1}. e1, e2) : T2"],
        ["[[letrec(x{ : T}. e1, e2)]] ~> [[let(fix(fn(x{ : T}. e1)), x. e2)]]"],
        ["let", "fix"],
    ),
    "recursive functions": Feature(
        [],
        [Form("Define", "def(y x{ : T1}. e1, e2)", binds="y in e1, e2  binds x in e1")],
        ["y:fun(T1, T2) x:T1 |- e1 : T2; y:fun(T1, T2) |- e2 : T / def(y x{ : T1}. e1, e2) : T"],
        ["[[def(y x{ : T}. e1, e2)]] ~> e2[y := [[fn(x{ : T}. def(y x{ : T}. e1, e1))]]]"],
    ),
    "recursors": Feature(
        ["nat"],
        [
            Form("Zero", "zero", is_value=True),
            Form("Succ", "succ(e1)", "e1?", is_value=True),
            Form("Rec", "rec(e1, e2, x y. e3)", "e1", "x in e3  binds y in e3"),
            Form("Iterate", "iter(e1, e2, e3)", "e1 e2 e3"),
        ],
        [
            "/ zero : nat",
            "e : nat / succ(e) : nat",
            "e1 : nat; e2 : T; x:nat y:T |- e3 : T / rec(e1, e2, x y. e3) : T",
            "e1 : nat; e2 : T; e3 : fun(T, T) / iter(e1, e2, e3) : T",
        ],
        [
            "[[rec(zero, e1, x y. e2)]] ~> e1",
            "[[rec(succ(v), e1, x y. e2)]] ~> e2<x := v, y := [[rec(v, e1, x y. e2)]]>",
            "[[iter(zero, w1, w2)]] ~> w1",
            "[[iter(succ(v), w1, w2)]] ~> [[app(w2, iter(v, w1, w2))]]",
        ],
    ),
    "errors": Feature(
        [],
        [Form("Raise", "raise(e1)", "e1"), Form("Divide", "div(e1, e2)", "e1 e2")],
        ["e : int / raise(e) : T", "e1 : int; e2 : int / div(e1, e2) : int"],
        [
            "[[div(n1, n2)]] ~> n1 / n2 when n2 != 0",
            "[[div(n, 0)]] ~> [[raise(n)]]",
        ],
    ),
    "handlers": Feature(
        [],
        [Form("Try", "try(e1, x. e2)", "e1", "x in e2")],
        ["e1 : T; x:int |- e2 : T / try(e1, x. e2) : T"],
        ["[[try(w, x. e)]] ~> w", "[[try(raise(w), x. e)]] ~> e[x := w]"],
        ["errors"],
    ),
}


@dataclass(frozen=True)
class Style:
    """The conventions of one author."""

    order: str  # left, right, parallel, or lazy, which is also by name; name has strict data
    steps: str  # contexts, inline (each reduction in its context), or congruence
    values: str  # sort, judgment or function
    environment: str  # map, function (on a list) or judgment (on a list)
    claim: str  # the key of `CLAIMS`
    is_annotated: bool
    is_simultaneous: bool


CLAIMS = {
    "or": "property Progress\n  EMPTY |- e : T\n  ---\n  DONE(e) or e --> e'\n"
    "property Preservation\n  EMPTY |- e : T,  e --> e'\n  ---\n  EMPTY |- e' : T",
    "unless": "property Preservation\n  e --> e',  EMPTY |- e : T\n  ---\n  EMPTY |- e' : T\n"
    "property Progress\n  EMPTY |- e : T,  not (DONE(e))\n  ---\n  e --> e'",
    "both": "property Soundness\n  EMPTY |- e : T\n  ---\n"
    "  DONE(e) or (e --> e',  EMPTY |- e' : T)",
    "ends": "property Soundness\n  EMPTY |- e : T,  e -->! e'\n  ---\n  DONE(e')",
    "safe": "property Safety\n  EMPTY |- e : T,  e -->* e1\n  ---\n  DONE(e1) or e1 --> e2",
}
_ENVIRONMENTS = {
    "map": ("Map[Id, Type]", "{}", "{G}[{x} := {T}]", "G |- x : G[x]", ""),
    "function": (
        "List[(Id, Type)]",
        "[]",
        "({x}, {T}) :: {G}",
        "G |- x : find G x",
        "function find\n  find ((x, T) :: G) x = T\n  find (_ :: G) x = find G x",
    ),
    "judgment": (
        "Bare | Bind(Env, Id, Type)",
        "Bare",
        "Bind({G}, {x}, {T})",
        "G |- x : T when G holds x as T",
        "judgment holding: G holds x as T\n  Here: Bind(G, x, T) holds x as T\n"
        "  There: Bind(G, y, T1) holds x as T when x != y,  G holds x as T",
    ),
}


class _Writer:
    """Writes one calculus."""

    def __init__(self, features: Sequence[str], style: Style) -> None:
        self.style, self.features = style, [FEATURES[name] for name in features]
        self.forms = [form for feature in self.features for form in feature.forms]
        self.has_errors = "errors" in features

    def _annotated(self, text: str) -> str:
        return re.sub(r"\{( : T\d?)\}", r"\1" if self.style.is_annotated else "", text)

    def _production(self, text: str) -> str:
        words = re.findall(r"\w+|\S", self._annotated(text))
        return " ".join(w if re.fullmatch(r"[eTxy]\d?", w) else f'"{w}"' for w in words)

    def _strict(self, form: Form) -> list[str]:
        order = self.style.order
        is_lazy = order == "lazy" or (order == "name" and not form.is_value)
        slots = [slot.rstrip("?") for slot in form.strict.split() if not (is_lazy and "?" in slot)]
        return slots[::-1] if order == "right" else slots

    def _is_value(self, term: str) -> str:
        forms = {"sort": "{} is Value", "judgment": "{} value", "function": "isValue {}"}
        return forms[self.style.values].format(term)

    def _rule(self, text: str, premises: Sequence[str] = ()) -> str:
        """Without a sort of values, each `v` is a term with a premise."""
        text, _, guard = self._annotated(text).partition(" when ")
        tests = [*premises, *filter(None, [guard])]
        if self.style.values != "sort":
            tests = [*map(self._is_value, dict.fromkeys(re.findall(r"\b[vw]\d?\b", text))), *tests]
        text += f" when {',  '.join(tests)}" if tests else ""
        return text if self.style.values == "sort" else re.sub(r"\b([vw])(\d?)\b", r"e\2_\1", text)

    def _filled(self, form: Form, values: Sequence[str], hole: str = "", filler: str = "") -> str:
        def slot(found: re.Match[str]) -> str:
            return (
                filler if found[0] == hole else f"v{found[1]}" if found[0] in values else found[0]
            )

        return f"[[{re.sub(r'e([0-9])', slot, self._annotated(form.text))}]]"

    def _frames(self, filler: str, but: str = "") -> Iterator[tuple[Form, str, str]]:
        for form in (form for form in self.forms if form.name != but):
            for index, hole in enumerate(strict := self._strict(form)):
                before = [] if self.style.order == "parallel" else strict[:index]
                yield form, hole, self._filled(form, before, hole, filler)

    def _typing(self, rule: str) -> str:
        def judgment(text: str) -> str:
            bindings, _, rest = text.strip().rpartition(" |- ")
            environment, (term, _, type_) = "G", self._annotated(rest).rpartition(" : ")
            for name, bound in re.findall(r"([xy]):(\w+(?:\([^)]*\))?)", bindings):
                extend = _ENVIRONMENTS[self.style.environment][2]
                environment = extend.format(G=environment, x=name, T=f"[[{bound}]]")
            return f"{environment} |- [[{term}]] : [[{type_}]]"

        premises, conclusion = rule.split("/ ")
        above = ",  ".join(map(judgment, filter(str.strip, premises.split(";"))))
        return judgment(conclusion) + (f" when {above}" if above else "")

    def _reduction(self, rule: str) -> str:
        order = self.style.order
        if order == "lazy" or (order == "name" and rule.startswith(("[[app", "[[let("))):
            rule = re.sub(r"\bv(\d?)\b", r"e\1_lazy", rule)
        form = r"[ [x, y] := [\1, \2] ]" if self.style.is_simultaneous else r"[y := \2][x := \1]"
        return re.sub(r"<x := (\w+), y := (.*)>", form, rule)

    def _steps(self) -> Iterator[str]:
        style = self.style
        rules = [self._reduction(rule) for each in self.features for rule in each.reductions]
        if self.has_errors and style.steps == "congruence":
            rules += [f"{frame} ~> [[raise(w)]]" for _, _, frame in self._frames("raise(w)", "Try")]
        elif self.has_errors:
            rules.append("F[ [[raise(w)]] ] ~> [[raise(w)]]")
        if style.steps == "contexts":
            yield "judgment contract: e ~> e'"
            yield from (f"  R{i}: {self._rule(rule)}" for i, rule in enumerate(rules))
            yield "judgment step: e --> e'\n  InContext: E[e] --> E[e'] when e ~> e'"
            return
        yield "judgment step: e --> e'"
        for index, rule in enumerate(rules):
            (redex, result), when, guard = (
                (parts := rule.partition(" when "))[0].split(" ~> "),
                *parts[1:],
            )
            arrow = "E[ {} ] --> E[ {} ]" if style.steps == "inline" else "{} --> {}"
            yield f"  R{index}: {self._rule(arrow.format(redex, result) + when + guard)}"
        for form, hole, frame in self._frames("e") if style.steps == "congruence" else ():
            after = re.sub(r"\be\b", "e'", frame)
            yield f"  {form.name}{hole[1]}: " + self._rule(f"{frame} --> {after}", ["e --> e'"])

    def _values(self) -> Iterator[str]:
        values = [(f, self._filled(f, self._strict(f))) for f in self.forms if f.is_value]
        if self.style.values == "sort":
            yield f"domains\n  Value v w = Int | {' | '.join(text for _, text in values)}"
        elif self.style.values == "judgment":
            yield "judgment valued: e value\n  Number: n value"
            yield from (f"  {form.name}: {self._rule(f'{text} value')}" for form, text in values)
        else:
            yield "function isValue\n  isValue n = true"
            for form, _ in values:
                parts = " and ".join(map(self._is_value, self._strict(form))) or "true"
                yield f"  isValue {self._filled(form, ())} = {parts}"
            yield "  isValue e = false"
        if self.style.steps != "congruence":
            yield f"domains\n  Context E = hole | {' | '.join(t for _, _, t in self._frames('E'))}"
            if self.has_errors:
                yield f"  Frame F = {' | '.join(t for _, _, t in self._frames('hole', 'Try'))}"

    def lines(self) -> Iterator[str]:
        sort, empty, _, variable, lookup = _ENVIRONMENTS[self.style.environment]
        yield f"language Calculus\ndomains\n  Int n\n  Id x y\n  Env G = {sort}\nsyntax"
        types = [text for feature in self.features for text in feature.types]
        yield "  Type T ::= " + "\n    | ".join(
            f"{self._production(t)} -> Type{i}" for i, t in enumerate(types)
        )
        yield "  Term e ::= n | x"
        for form in self.forms:
            yield (
                f"    | {self._production(form.text)} -> {form.name}"
                + f"  binds {form.binds}" * bool(form.binds)
            )
        yield from self._values()
        yield f"{lookup}\njudgment typing: G |- e : T"
        yield f"  Number: G |- n : [[int]]\n  Name: {variable}"
        rules = [rule for feature in self.features for rule in feature.typing]
        yield from (f"  T{index}: {self._typing(rule)}" for index, rule in enumerate(rules))
        yield from self._steps()
        done = self._is_value(r"\1")
        if self.has_errors:
            done += r" or \1 = [[raise(n9)]]"
        yield re.sub(r"DONE\((.*?)\)", done, CLAIMS[self.style.claim].replace("EMPTY", empty))


def calculus(features: Sequence[str], style: Style) -> str:
    """The text of a calculus with these features, and those that they need."""
    wanted = {"functions", *features, *(need for name in features for need in FEATURES[name].needs)}
    return "\n".join(_Writer([name for name in FEATURES if name in wanted], style).lines()) + "\n"


def family(size: int = 120, seed: int = 0) -> Iterator[tuple[str, str]]:
    """Calculi with their descriptions. Most have a few features, and every twentieth has all."""
    random, optional = Random(seed), list(FEATURES)[1:]
    for index in range(size):
        features = optional if index % 20 == 19 else random.sample(optional, random.randint(1, 4))
        steps = random.choice(["contexts", "contexts", "inline", "congruence", "congruence"])
        style = Style(
            random.choice(["left", "right", "parallel", "name", "lazy"]),
            steps,
            random.choice(["sort", "judgment", "function"]) if steps == "congruence" else "sort",
            random.choice(list(_ENVIRONMENTS)),
            random.choice(["or", *CLAIMS]),
            random.random() < 0.5,
            random.random() < 0.5,
        )
        conventions = " ".join(str(value) for value in vars(style).values())
        yield f"{', '.join(features)}: {conventions}", calculus(features, style)

"""A CEK machine, which evaluates by value, by name or by need.

Data. The *control* is a term to evaluate or a value to return. The *environment* maps each name to
a value or a thunk. The *continuation* is a list of frames, each a method that awaits a value, with
the term that it serves and what it has saved. So depth costs no Python stack.

Invariants. The term is closed and holds no unknown, so every name is found and nothing waits. An
environment is never changed once it is made. Data is strict under every strategy: a thunk stands
only in an environment, for an argument or a `let` whose pattern is a plain name.

Shortcuts, and why they are sound:

- A tail call pushes no frame, since all that the frame would do is pass a value on.
- A closure or thunk keeps only the free names of its term, since evaluation reads no others.
- An argument that is a name passes on that name's entry. A new thunk would only force the old one.
- By need, a thunk is overwritten by its value and drops its environment. Evaluation is
  deterministic, so a second one would give the same value.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, Union, final

from grammars.support.budget import MAX_DEPTH, Budget, OutOfBudget
from grammars.terms.lists import List
from grammars.terms.trees import Compound, Node, Pairs, Value, Writer, brief, equal
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.primitives import truth
from lambda_machine.core.terms import (
    Apply,
    Build,
    Const,
    Fix,
    If,
    Lambda,
    Let,
    Name,
    Operation,
    Prim,
    Term,
    free_names,
    is_prim,
)
from lambda_machine.syntax.printer import pretty

Strategy: TypeAlias = Literal["value", "name", "need"]
STRATEGIES = ("value", "name", "need")
_Entry: TypeAlias = Union[Value, "_Thunk"]
Environment: TypeAlias = dict[str, _Entry]


@final
@dataclass(eq=False)
class _Thunk:
    """A delayed term. If it is `shared`, it keeps its value once it has been forced."""

    term: Term
    environment: Environment
    shared: bool
    value: Value | None = None


@final
class Closure(Compound):
    """A function value: a lambda, with the entries of its free names."""

    __slots__ = ("environment", "term")

    def __init__(self, term: Lambda, environment: Environment) -> None:
        self.term, self.environment = term, environment
        self.is_ground, self._digest = True, id(self)

    def parts(self) -> Sequence[Value]:
        return ()

    def pairs(self, other: Value) -> Pairs | None:
        if type(other) is Closure:
            raise Failure("functions cannot be compared")
        return None

    def write(self, out: Writer) -> None:
        out.add(pretty(_read_back(self.term, self.environment)))


def _read_back(term: Term, environment: Environment) -> Term:
    """The term with the environment's values in place of its names. These are closed."""
    if isinstance(term, Name) and term.name in environment:
        entry = environment[term.name]
        if type(entry) is _Thunk and entry.value is not None:
            entry = entry.value
        if type(entry) is _Thunk or type(entry) is Closure:
            return _read_back(entry.term, entry.environment)
        return Const(entry)
    if isinstance(term, Lambda | Let):
        bound = free_names(term.pattern)
        inner = {name: entry for name, entry in environment.items() if name not in bound}
        values = [_read_back(term.value, environment)] if isinstance(term, Let) else []
        return term.with_children([term.pattern, *values, _read_back(term.body, inner)])
    return term.with_children([_read_back(child, environment) for child in term.children])


@dataclass(frozen=True)
class Step:
    """One transition: its name, what it works on, and how many frames wait for it."""

    rule: str
    subject: str
    depth: int


def run(
    term: Term, strategy: Strategy, budget: Budget, observe: Callable[[Step], None] | None = None
) -> Value:
    """The value of a closed term. Raises `Failure` or `OutOfBudget`."""
    return _Machine(strategy, observe).run(term, budget)


# What the machine does next: evaluate a term in an environment, or with None, return a value.
_State: TypeAlias = tuple[Term, Environment] | tuple[Value, None]
# A method, the term that it serves, and its other arguments.
_Frame: TypeAlias = tuple[Callable[..., _State], Term, *tuple[object, ...]]


class _Machine:
    """One run. Each transition returns the next control and environment."""

    def __init__(self, strategy: Strategy, observe: Callable[[Step], None] | None) -> None:
        self.strategy, self.observe = strategy, observe
        self.frames: list[_Frame] = []
        self._captured: dict[Term, tuple[str, ...]] = {}

    def run(self, term: Term, budget: Budget) -> Value:
        state: _State = term, {}
        frames = self.frames
        while True:
            if state[1] is not None:
                budget.spend()
                if len(frames) > MAX_DEPTH:
                    raise OutOfBudget(f"stopped at the depth limit of {MAX_DEPTH:,} nested calls")
                state = self._evaluate(state[0], state[1])
                continue
            if not frames:
                return state[0]
            budget.spend()
            resume, term, *saved = frames.pop()
            try:
                state = resume(state[0], term, *saved)
            except Failure as failure:
                raise failure.located(term.span) from None

    def _trace(self, rule: str, subject: Callable[[], str]) -> None:
        if self.observe is not None:
            self.observe(Step(rule, subject(), len(self.frames)))

    def _keep(self, term: Term, environment: Environment) -> Environment:
        """Only what the term uses, so that a loop holds on to no earlier round."""
        if term not in self._captured:
            self._captured[term] = tuple(free_names(term))
        return {name: environment[name] for name in self._captured[term]}

    def _evaluate(self, term: Term, environment: Environment) -> _State:
        """The transition for a term: return its value, or push a frame and go into a part."""
        push = self.frames.append
        match term:
            case Const(value):
                return value, None
            case Name(name):
                return self._force(environment[name], term)
            case Lambda():
                return Closure(term, self._keep(term, environment)), None
            case Apply(function, argument):
                push((self._pass, term, argument, environment))
                return function, environment
            case Let(pattern, value, body):
                return self._pass(
                    Closure(Lambda(pattern, body), environment), term, value, environment
                )
            case If(condition):
                push((self._choose, term, environment))
                return condition, environment
            case Fix(function):
                push((self._unroll, term))
                return function, environment
            case Operation():
                if not term.args:
                    return self._operate(term, [])
                push((self._collect, term, [], environment))
                return term.args[0], environment
        raise AssertionError(term)

    def _force(self, entry: _Entry, term: Term) -> _State:
        if type(entry) is not _Thunk:
            return entry, None
        if entry.value is not None:
            return entry.value, None
        self._trace("force", lambda: f"{pretty(term)} = {pretty(entry.term)}")
        if entry.shared:
            self.frames.append((self._share, term, entry))
        return entry.term, entry.environment

    def _share(self, value: Value, term: Term, thunk: _Thunk) -> _State:
        self._trace("update", lambda: f"{pretty(term)} = {brief(value)}")
        thunk.value, thunk.environment = value, {}
        return value, None

    def _pass(
        self, function: Value, term: Term, argument: Term, environment: Environment
    ) -> _State:
        if type(function) is not Closure:
            raise Failure("{} is applied to an argument, but is not a function", function)
        if self.strategy == "value" or not isinstance(function.term.pattern, Name):
            self.frames.append((self._enter, term, function))
            return argument, environment
        if isinstance(argument, Name):
            return self._enter(environment[argument.name], term, function)
        thunk = _Thunk(argument, self._keep(argument, environment), self.strategy == "need")
        return self._enter(thunk, term, function)

    def _enter(self, argument: _Entry, term: Term, function: Closure) -> _State:
        pattern, bindings = function.term.pattern, dict[str, Value]()
        shown = argument.term if type(argument) is _Thunk else Const(argument)
        rule = "let" if isinstance(term, Let) else "fix" if isinstance(term, Fix) else "apply"
        self._trace(rule, lambda: f"{pretty(pattern)} = {pretty(shown)}")
        if type(argument) is _Thunk:
            assert isinstance(pattern, Name)
            return function.term.body, function.environment | {pattern.name: argument}
        if not match(pattern, argument, bindings):
            raise Failure(f"{{}} does not match `{literal(pretty(pattern))}`", argument)
        return function.term.body, function.environment | bindings

    def _unroll(self, function: Value, term: Term) -> _State:
        if type(function) is not Closure or not isinstance(function.term.pattern, Name):
            raise Failure("`fix` needs a function of one name, not {}", function)
        return self._enter(_Thunk(Fix(Const(function), span=term.span), {}, False), term, function)

    def _choose(self, condition: Value, term: If, environment: Environment) -> _State:
        self._trace("if", lambda: brief(condition))
        return term.then if truth(condition) else term.otherwise, environment

    def _collect(
        self, value: Value, term: Operation, done: list[Value], environment: Environment
    ) -> _State:
        done.append(value)
        if len(done) == len(term.args):
            return self._operate(term, done)
        self.frames.append((self._collect, term, done, environment))
        return term.args[len(done)], environment

    def _operate(self, term: Operation, values: list[Value]) -> _State:
        if isinstance(term, Build):
            return Node(term.operator, tuple(values)), None
        assert isinstance(term, Prim)
        result = term.operator.apply(*values)
        operands: list[Term] = [Const(value) for value in values]
        self._trace(
            "primitive", lambda: f"{pretty(term.with_children(operands))} = {brief(result)}"
        )
        return result, None


def match(pattern: Term, value: Value, bindings: dict[str, Value]) -> bool:
    """Whether a value with no unknowns matches, extending `bindings` if so."""
    if isinstance(pattern, Name):
        if pattern.sort is not None and not pattern.sort.test(value):
            return False
        if pattern.name == "_":
            return True
        known = bindings.setdefault(pattern.name, value)
        return known is value or equal(known, value)
    if isinstance(pattern, Const):
        return equal(pattern.value, value)
    parts: Sequence[Value]
    if isinstance(pattern, Build) and type(value) is Node and value.con is pattern.operator:
        parts = value.args
    elif not isinstance(pattern, Prim) or type(value) is not List:
        return False
    elif is_prim(pattern, "::") and value.size:
        parts = value.front[0], value.tail()
    elif is_prim(pattern, "list") and value.size == len(pattern.args):
        parts = value.parts()
    else:
        return False
    return all([match(p, part, bindings) for p, part in zip(pattern.children, parts, strict=True)])

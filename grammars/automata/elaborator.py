"""An `automaton` block to a checked `Automaton`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from grammars.automata import ast
from grammars.automata.automaton import Automaton, Function, Pattern
from grammars.automata.parser import parse_block
from grammars.automata.resolver import ANY, FUNCTION, INPUT, STATE, TOKEN, Names, Scope
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import (
    CALLER,
    EMPTY,
    Call,
    Family,
    Symbol,
    Transition,
    family_of,
    group,
    is_local,
    is_text,
    local,
)
from grammars.support.source import Span, did_you_mean


def read_automaton(block: Span) -> Automaton:
    """Read a block, from its header line on. Raises `InvalidInput` with its mistakes."""
    tree = parse_block(block)
    names = Names()
    definitions = [s for s in tree.statements if isinstance(s, ast.Definition)]
    for definition in definitions:
        name = definition.name
        if name.text in names.arities:
            names.report(name.span, f"the function `{name.text}` is defined twice")
        names.arities.setdefault(name.text, len(definition.parameters))
    submachines = _declare(tree, names)
    start, finals = _start_and_finals(tree, names)
    machine = Machine.of(group(_first_transitions(tree, submachines, names)))
    functions = {definition.name.text: _function(definition, names) for definition in definitions}
    names.raise_mistakes()
    return Automaton(
        tree.name.text,
        start,
        finals,
        machine,
        functions,
        submachines,
        names.sets,
        names.tokens,
        tree.name.span,
    )


def _declare(tree: ast.Block, names: Names) -> dict[str, tuple[Symbol, ...]]:
    """Declare the states, tokens and sets, and give the states of each submachine."""
    members: dict[str | None, list[Symbol]] = {}
    # Plain lists come first, so that a set may mention a state that is declared below it.
    for statement in sorted(tree.statements, key=lambda s: not _is_plain_declaration(s)):
        match statement:
            case ast.Declaration(keyword, items, quantifiers, owner) if keyword.text in (
                "states",
                "tokens",
            ):
                kind = STATE if keyword.text == "states" else TOKEN
                scopes = names.scopes(quantifiers, {})
                symbols = [names.declare(w, kind, s) for s in scopes for w in names.words(items)]
                if kind == STATE:
                    members.setdefault(owner, []).extend(symbols)
            case ast.SetDefinition(name, value):
                if name.text in names.sets:
                    names.report(name.span, f"`{name.text}` is already a set")
                names.sets[name.text] = names.evaluate(value, {})
    submachines: dict[str, tuple[Symbol, ...]] = {}
    for name in (s.name for s in tree.statements if isinstance(s, ast.Submachine)):
        if name.text in submachines:
            names.report(name.span, f"the submachine `{name.text}` is defined twice")
        elif name.text not in members:
            hint = "indent a line of `states` below it; the first is its entry"
            names.report(name.span, f"the submachine `{name.text}` has no states", hint)
        submachines[name.text] = tuple(members.get(name.text, ()))
    return submachines


def _is_plain_declaration(statement: ast.Statement) -> bool:
    return isinstance(statement, ast.Declaration) and not statement.quantifiers


def _start_and_finals(tree: ast.Block, names: Names) -> tuple[Symbol, frozenset[Symbol]]:
    states: dict[str, list[Symbol]] = {"start": [], "final": []}
    for line in tree.statements:
        if isinstance(line, ast.Declaration) and line.keyword.text in states:
            for scope in names.scopes(line.quantifiers, {}):
                for word in names.words(line.items):
                    if line.keyword.text == "start" and states["start"]:
                        hint = "add empty moves from one start state to the others"
                        names.report(word.span, "an automaton has one start state", hint)
                    states[line.keyword.text].append(names.resolve(word, [STATE], scope))
    if missing := [keyword for keyword, found in states.items() if not found]:
        message = f"the automaton `{tree.name.text}` has no {' or '.join(missing)} state"
        lines = " and ".join(f"`{keyword} STATE`" for keyword in missing)
        names.report(tree.name.span, message, f"add {lines}")
    return next(iter(states["start"]), EMPTY), frozenset(states["final"])


def _first_transitions(
    tree: ast.Block, submachines: Mapping[str, Sequence[Symbol]], names: Names
) -> Iterable[Transition]:
    owners = {state: name for name, states in submachines.items() for state in states}
    written: list[ast.Production | ast.Abbreviation[ast.Production]] = [
        s for s in tree.statements if isinstance(s, ast.Production | ast.Abbreviation)
    ]
    for production, scope in names.expand(written, {}):
        transition = _transition(production, scope, names)
        here, there = owners.get(transition.source), owners.get(transition.target)
        if here and there and here != there and not transition.pop:
            entry = submachines[there][0]
            if not transition.push or transition.target != entry:
                names.report(
                    production.right.state.span,
                    f"this move from submachine `{here}` into `{there}` is not a call",
                    f"a call pushes the state to return to and enters at `{entry}`: "
                    f"`-> (_ STATE, {entry}, _)`",
                )
        yield transition


def _transition(production: ast.Production, scope: Scope, names: Names) -> Transition:
    def part(word: ast.Word | None, kinds: Sequence[str]) -> Symbol:
        return EMPTY if word is None else names.resolve(word, kinds, scope)

    left, right = production.left, production.right
    returns = _is_return(production, scope, names)
    return Transition(
        source=part(left.state, [STATE]),
        read=part(left.symbol, INPUT),
        target=CALLER if returns else part(right.state, [STATE]),
        unread=part(right.symbol, INPUT),
        pop=CALLER if returns else part(left.top, ANY),
        push=part(right.top, ANY),
        before=_calls(production.before, scope, names),
        after=_calls(production.after, scope, names),
    )


def _is_return(production: ast.Production, scope: Scope, names: Names) -> bool:
    """Whether it pops and enters one undeclared name, which then stands for any state."""
    top, state = production.left.top, production.right.state
    if top is None or top.index or state.index or top.text != state.text:
        return False
    return not (top.text in scope or top.text in names.kinds or is_text(top.text))


def _calls(written: Iterable[ast.Application], scope: Scope, names: Names) -> tuple[Call, ...]:
    calls = []
    for application in written:
        word = application.function
        function = scope.get(word.text, word.text)
        arguments = tuple(names.resolve(a, [*ANY, FUNCTION], scope) for a in application.arguments)
        arity = names.arities.get(function)
        if arity is None and not is_local(function):
            hint = did_you_mean(function, names.arities, f"define it: `{function}(…) = {{ … }}`")
            names.report(word.span, f"undeclared function `{function}`", hint)
        elif arity not in (None, len(arguments)):
            takes = f"{arity} argument{'' if arity == 1 else 's'}"
            names.report(application.span, f"`{function}` takes {takes}, not {len(arguments)}")
        calls.append(Call(function, arguments))
    return tuple(calls)


def _function(definition: ast.Definition, names: Names) -> Function:
    scope: Scope = {}
    for word in definition.parameters + definition.variables + definition.generators:
        scope = names.bind(word, local(word.text), scope)
    actions: dict[str, list[Transition]] = {"?": [], "-": [], "+": []}
    for action, inner in names.expand(definition.actions, scope):
        actions[action.sign].append(_transition(action.pattern, inner, names))
    _check_locals(definition, actions["?"] + actions["-"], names)
    variables = frozenset(local(word.text) for word in definition.variables)
    return Function(
        parameters=tuple(local(word.text) for word in definition.parameters),
        initial=_calls(definition.initial, scope, names),
        generators=tuple(local(word.text) for word in definition.generators),
        inspections=tuple(_pattern(family_of(t), variables) for t in actions["?"]),
        eliminations=_patterns(actions["-"], variables),
        insertions=_patterns(actions["+"], variables),
        final=_calls(definition.final, scope, names),
    )


def _check_locals(definition: ast.Definition, searches: list[Transition], names: Names) -> None:
    bound = {part for transition in searches for part in transition.parts()}
    for word in definition.variables:
        if local(word.text) not in bound:
            hint = f"use it in a `?` or a `-`, or write `{word.text}*` for a new state"
            names.report(word.span, f"nothing gives the variable `{word.text}` a value", hint)
    late = {word.text for word in definition.variables + definition.generators}
    for call in definition.initial:
        for word in (call.function, *call.arguments):
            if word.text in late:
                hint = "an initial call sees only parameters; move it after the elementary actions"
                names.report(word.span, f"`{word.text}` has no value yet", hint)


def _patterns(transitions: list[Transition], variables: frozenset[Symbol]) -> tuple[Pattern, ...]:
    """Gather neighbours into families, unless they hold variables or read an unknown symbol."""
    families: list[Family] = []
    run: list[Transition] = []
    for transition in transitions:
        if is_local(transition.read) or not variables.isdisjoint(transition.parts()):
            families += [*group(run), family_of(transition)]
            run = []
        else:
            run.append(transition)
    return tuple(_pattern(family, variables) for family in families + group(run))


def _pattern(family: Family, variables: frozenset[Symbol]) -> Pattern:
    return Pattern(family, variables.intersection([*family.shape.parts(), *family.symbols]))

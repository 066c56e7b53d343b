from random import Random

import pytest

from grammars.parsing.item_sets import Automaton


def merged_lr1(rules, automaton):
    """The look-aheads of each reduction, by the textbook: all LR(1) states, merged by core."""

    def closure(kernel):
        items = list(kernel)
        for rule, dot, after in items:
            body = rules[rule][1]
            first = automaton.first([*body[dot + 1 :], after]).first
            items += {
                (other, 0, terminal)
                for other, (head, _) in enumerate(rules)
                for terminal, bit in automaton.bits.items()
                if body[dot : dot + 1] == head and first & bit
            }.difference(items)
        return items

    states, found = [(0, frozenset([(0, 0, "$")]))], {}
    for number, kernel in states:
        moves = {}
        for rule, dot, after in closure(kernel):
            if symbol := rules[rule][1][dot : dot + 1]:
                moves.setdefault(symbol, set()).add((rule, dot + 1, after))
            elif rule:
                found[number, rule] = found.get((number, rule), 0) | automaton.bits[after]
        for symbol, items in moves.items():
            target = automaton.states[number].target(symbol)
            assert {item[:2] for item in items} == set(automaton.states[target].kernel)
            if (target, frozenset(items)) not in states:
                states.append((target, frozenset(items)))
    return found


@pytest.mark.parametrize("seed", range(40))
def test_look_aheads_are_those_of_merged_lr1_states(seed):
    random = Random(seed)
    rules = [("S", "P$"), *((head, "z") for head in "PQR")]
    rules += [(h, "".join(random.choices("abPQR", k=random.randint(0, 4)))) for h in "PPQQRR"]
    automaton = Automaton(rules, [0])
    states = enumerate(automaton.states)
    ours = {(n, rule): bits for n, state in states for rule, bits in state.reductions if rule}
    assert ours == merged_lr1(rules, automaton)


def test_transitions_grow_linearly_with_the_productions():
    def transitions(count):
        rules = [("S", ("E", "$")), ("E", ("n",))]
        for n in range(count):
            rules += [("E", ("E", f"op{n}", "E")), ("E", (f"f{n}", "(", "E", ",", "E", ")"))]
        states = Automaton(rules, [0]).states
        return sum(len(row.targets) for row in {r for s in states for r in (s.own, s.shared)})

    assert transitions(200) <= 10 * transitions(20)

"""An automaton's judgment to a clause that also runs backwards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from grammars.support import budget
from grammars.terms.trees import Pairs, Unknown, Value
from lambda_machine.core.terms import Name
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import Body
from semantics.logic.clauses import Invoke, Relation
from semantics.logic.session import Undecidable
from semantics.notation.language import Rule

if TYPE_CHECKING:
    from grammars.automata.accepted_language import Recognizer


def lower(theory: Lowering, recognizer: Recognizer, rule: Rule, relation: Relation) -> None:
    """The rule tests a text. If nothing else supplies one, the automaton's own sentences do."""

    def ways(args: Sequence[Value]) -> Iterator[Pairs]:
        if type(args[0]) is not Unknown:
            yield []
            return
        for sentence in recognizer.sentences(budget.current()):
            yield [(args[0], sentence)]
        if recognizer.grammar is not None:
            raise Undecidable("a text can be spelt and spaced in more ways than can be listed")

    text = (Name("text"),)
    candidates, waiting = Body(theory), Relation(relation.name, 1, 1, waits=1)
    candidates.goals.append(Invoke(Relation(relation.name, 1, 1, foreign=ways), text))
    candidates.add_to(waiting, text)
    body = Body(theory)
    body.goals.append(Invoke(waiting, rule.conclusion))
    for premise in rule.premises:
        body.goal(premise)
    body.add_to(relation, rule.conclusion, rule.name, rule.span)

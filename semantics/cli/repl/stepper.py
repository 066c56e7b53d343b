"""A walk through a reduction, forwards and back, with a choice wherever it branches."""

from __future__ import annotations

from grammars.support.source import invalid
from grammars.terms.trees import Unknown, make_tuple
from semantics.logic.search.tracing import Step
from semantics.logic.session import Answer, Session
from semantics.render import as_text, derivation_layout, derivation_text, steps
from semantics.runtime import traces
from semantics.runtime.explain import why_not
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.traces import Trace

_MAX_LISTED = 20  # choices, which then fit a screen
_MAX_PATH = 1000  # the last steps that `:path` lists, since `:continue` may take millions


def _label(step: Step) -> str:
    return steps.label(traces.with_all_rules(step))


class Stepper:
    """The steps taken so far from a first state.

    It goes on under whatever language is at hand, so a stuck state can be given its rule.
    """

    def __init__(self, judgment: str, fixed: Answer, start: Answer) -> None:
        self.judgment, self.fixed, self.start = judgment, fixed, start
        self.taken: list[Step] = []

    @property
    def state(self) -> Answer:
        return self.taken[-1].target if self.taken else self.start

    def _inputs(self, model: LoadedLanguage) -> Answer:
        if self.judgment not in model.language.judgments:
            raise invalid(None, f"the judgment `{self.judgment}` is gone", "start again: `:step`")
        inputs = self.fixed + self.state
        if self.taken and self.taken[-1].relation is model.theory.relations[self.judgment]:
            return self.taken[-1].fixed + self.state
        return tuple(model.carried(value) for value in inputs)

    def choices(self, model: LoadedLanguage, session: Session) -> list[Step]:
        inputs, count = self._inputs(model), len(self.fixed)
        step = model.theory.relations[self.judgment]
        return traces.steps_from(session, step, inputs[:count], inputs[count:])

    def forward(self, model: LoadedLanguage, session: Session, number: int) -> None:
        choices = self.choices(model, session)
        if choices and not 1 <= number <= len(choices):
            raise invalid(None, f"there is no step {number}", f"choose from 1 to {len(choices)}")
        self.taken += choices[number - 1 : number]

    def back(self, count: int) -> None:
        del self.taken[max(0, len(self.taken) - count) :]

    def advance(self, model: LoadedLanguage, session: Session) -> str:
        """Go on for as long as there is just one way. Says so if that way is a circle."""
        seen = {make_tuple(*self.state)}
        while len(choices := self.choices(model, session)) == 1:
            self.taken += choices
            if (key := make_tuple(*self.state)) in seen:
                return "the steps go round in a cycle"
            seen.add(key)
        return ""

    def view(self, model: LoadedLanguage, session: Session) -> str:
        choices = self.choices(model, session)
        rows = [
            (f"  {number}", _label(step), steps.state_text(step.target))
            for number, step in enumerate(choices[:_MAX_LISTED], 1)
        ]
        lines = [f"state {len(self.taken):,}: {steps.state_text(self.state)}"]
        lines.append(as_text.table(rows) or "  no rule applies (`:why` says why not)")
        if len(choices) > _MAX_LISTED:
            lines.append(f"  ... and {len(choices) - _MAX_LISTED:,} more")
        return "\n".join(lines)

    def path(self) -> str:
        last = self.taken[-_MAX_PATH:]
        start = last[0].source if last else self.start
        first = len(self.taken) - len(last)
        rows = [(str(first), "", steps.state_text(start))]
        rows += [
            (str(number), _label(step), steps.state_text(step.target))
            for number, step in enumerate(last, first + 1)
        ]
        return as_text.table(rows)

    def picture(self, model: LoadedLanguage) -> derivation_layout.Picture:
        """The derivation of the last step."""
        if not self.taken:
            raise invalid(None, "no step has been taken yet", "take one with `:next`")
        trace = Trace(derivations=[[self.taken[-1].derivation]])
        caption = f"step {len(self.taken):,}"
        return derivation_layout.picture(model, self.judgment, trace, [caption])

    def derivation(self, model: LoadedLanguage) -> str:
        return derivation_text.draw(self.picture(model))

    def why(self, model: LoadedLanguage, session: Session) -> str:
        if self.choices(model, session):
            return "this state is not stuck"
        args = *self._inputs(model), *[Unknown() for _ in self.state]
        why = why_not.explain(session, model.theory.relations[self.judgment], args, 0)
        return f"{why.message}\n{as_text.explanation(why, True)}" if why else "no rule applies"

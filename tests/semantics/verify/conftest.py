import time
from types import SimpleNamespace

import pytest

from grammars.support import budget

STEPS_A_SECOND = 50_000
SLOWDOWN = 20


@pytest.fixture
def slow_clock(monkeypatch):
    """Stretches every time limit, for work that ends by itself and must not be cut short."""
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() / SLOWDOWN)
    monkeypatch.setattr(budget, "time", clock)


@pytest.fixture
def step_clock(monkeypatch):
    """Makes time pass only as steps are spent, so a time limit falls alike on every machine."""
    check, spent = budget.Budget.check, [0]

    def counted(self):
        spent[0] += self.steps - getattr(self, "counted", 0)
        self.counted = self.steps
        check(self)

    monkeypatch.setattr(budget.Budget, "check", counted)
    clock = SimpleNamespace(monotonic=lambda: spent[0] / STEPS_A_SECOND)
    monkeypatch.setattr(budget, "time", clock)

"""What many tests share: the specs in `languages/`, and one question put to every engine."""

from pathlib import Path

import semantics

LANGUAGES = Path(__file__).parent / "languages"
ENGINES = ("kanren", "search", "compiled", "specialized")


def load(name):
    return semantics.load(LANGUAGES / f"{name}.sem")


def _agreed(found):
    assert all(each == found["kanren"] for each in found.values()), found
    return found["kanren"]


def results(language, text, using=None, given=None):
    """The results as sorted texts, on which all the engines must agree."""
    outcomes = {e: language.outcome(text, using, given, engine=e) for e in ENGINES}
    assert all(outcome.status != "undecided" for outcome in outcomes.values()), outcomes
    return _agreed({e: sorted(map(str, outcome.results)) for e, outcome in outcomes.items()})


def answers(language, goals):
    """All the answers as sorted texts, on which all the engines must agree."""
    found = {engine: language.query(goals, None, engine=engine) for engine in ENGINES}
    assert all(each.complete for each in found.values()), found
    texts = {
        engine: sorted(", ".join(f"{k} = {v}" for k, v in sorted(a.items())) or "yes" for a in each)
        for engine, each in found.items()
    }
    return _agreed(texts)


def holds(language, goals):
    return bool(answers(language, goals))

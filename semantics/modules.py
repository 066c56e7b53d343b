"""A program as a Python module: its semantics, specialized to it.

The module has the code, and the text of its spec and program. On import, `link` rebuilds from those
the terms and sorts that the code refers to. Modules that users have written out call `link` and
`main`, so their parameters stay as they are.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from grammars.support.budget import Budget, Limit, OutOfBudget
from grammars.support.output import use_utf8, visible
from grammars.support.source import InvalidInput, Source, from_text
from grammars.terms.trees import Value
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core.conversion import to_python
from lambda_machine.core.errors import Failure
from lambda_machine.specializer import FUNCTION, Later, Specialized, specialize
from semantics.logic.compiled.engine import compiled
from semantics.logic.compiled.modes import Unmoded, forwards
from semantics.results import Stuck
from semantics.runtime import engines, running
from semantics.runtime.givens import GivenText
from semantics.runtime.model import LoadedLanguage

_DIGEST_DIGITS = 16  # compiled modules hold this many, so it cannot change
_TEMPLATE = '''\
"""A program, compiled by specializing a semantics to it. `run(...)` takes its givens."""

from semantics.modules import link, main

{code}

def run(*values, **named):
    """The program's result, as plain Python values."""
    return _run(*values, **named)


_run = link(
    globals(),
    program={program},
    semantics={name!a},
    variant={variant!a},
    givens={givens!a},
    digest={digest!a},
    folder={folder!a},
    spec={spec},
)

if __name__ == "__main__":
    main(run)
'''


def _specialized(model: LoadedLanguage, name: str, program: Source) -> Specialized | str:
    """The code, or why there is none."""
    code = compiled(forwards(model.theory.relations[name]))
    if isinstance(code, Unmoded):
        return str(code)
    givens = [Later(given.name, given.sort) for given in model.program.givens]
    args: list[Value | Later] = [model.parse(program.whole), *givens]
    special = specialize(code.compiler, code.entries, code.name, args)
    return special or "the program is too large, or does not decide which rules apply"


def _digest(special: Specialized | str) -> str:
    text = "" if isinstance(special, str) else special.module.source
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_DIGITS]


def _literal(text: str) -> str:
    lines = [ascii(line) for line in text.splitlines(keepends=True)] or ["''"]
    return lines[0] if len(lines) == 1 else "\n        ".join(["(", *lines]) + "\n    )"


def module_text(
    model: LoadedLanguage, name: str, program: Source, givens: Sequence[str]
) -> tuple[str, str]:
    """The module, and why it holds no specialized code, if it does not."""
    special, family = _specialized(model, name, program), model.family
    text = _TEMPLATE.format(
        code="# This semantics is not specialized: `run` uses the engines.\n"
        if isinstance(special, str)
        else "\n" + special.module.source,
        program=_literal(program.text if program.verbatim is None else program.verbatim),
        name=name,
        variant=model.language.variant,
        givens=list(givens),
        digest=_digest(special),
        folder=str(Path(family.source.name).parent.resolve()) if family.files else ".",
        spec=_literal(family.source.text),
    )
    return text, special if isinstance(special, str) else ""


def link(
    namespace: dict[str, Any],
    *,
    program: str,
    semantics: str,
    variant: int | str,
    givens: Sequence[str],
    digest: str,
    folder: str,
    spec: str,
) -> Callable[..., Any]:
    """If this release would write other code than the module has, its `run` uses the engines."""
    with Budget().active():
        model = LoadedLanguage.from_source(from_text("<spec>", spec), Path(folder)).variant(variant)
        special = _specialized(model, semantics, from_text("<program>", program))
        defaults = model.read_givens([GivenText(from_text("<given>", text)) for text in givens])
    is_linked = not isinstance(special, str) and _digest(special) == digest
    if is_linked and not isinstance(special, str):
        namespace |= special.module.namespace
    names = [given.name for given in model.program.givens]

    def run(*values: Any, **named: Any) -> Any:
        if len(values) > len(names):
            raise TypeError(f"run() takes at most {len(names)} givens, not {len(values)}")
        supplied: Mapping[str, Any] = dict(zip(names, values, strict=False)) | named
        inputs = model.givens(defaults | model.import_givens(supplied))
        if is_linked:
            # The engines take over to explain a failure, or to follow several rules.
            with (
                suppress(Failure, NeedsSearch),
                engines.new_session(None, None).active() as session,
            ):
                return to_python(namespace[FUNCTION](session, (None, *inputs)))
        # The givens stay as they are: to Python, the keys `true` and 1 are one.
        text, session = from_text("<program>", program).whole, engines.new_session(None, None)
        found = running.run_text(model, semantics, text, inputs, session)
        if found.results:
            return to_python(found.results[0])
        if found.status == "stuck":
            raise Stuck(found.message)
        raise OutOfBudget(found.message, found.limit or Limit.OTHER)

    return run


def main(run: Callable[[], Any]) -> None:
    """Runs a module as a script, with the default givens."""
    use_utf8()
    try:
        print(visible(str(run())))
    except Stuck as stuck:
        raise SystemExit(visible(f"stuck: {stuck}")) from None
    except (InvalidInput, OutOfBudget) as stop:
        raise SystemExit(visible(str(stop))) from None

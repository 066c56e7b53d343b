"""How names, signs and templates look: as a spec's `typeset` lines say, or else by default."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from grammars.parsing.appearances import Appearance, Appearances, Subject
from grammars.parsing.grammar import Layout
from grammars.terms.trees import Sort
from lambda_machine.core.sorts import TableOf
from lambda_machine.core.values import Map
from semantics.notation.language import CheckedSpec, Form, Part
from semantics.render.typeset.media import Medium
from semantics.render.typeset.templates import Template

_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_COMMON_SIGNS = {
    **{"|-": "⊢", "|=": "⊨", "-|": "⊣", "->": "→", "-->": "⟶", "->>": "↠", "=>": "⇒", "==>": "⟹"},
    **{"~>": "⇝", "<-": "←", "|->": "↦", "<->": "↔", "<=": "≤", ">=": "≥", "!=": "≠"},
}
_SYMBOLS = _COMMON_SIGNS | {"|>": "▷", "<|": "◁", "~": "∼", "<=>": "⇔", "==": "≡", "|-->": "⟼"}
_IN_TEXT = _COMMON_SIGNS | {"==": "="}
# The first terminal of a production that binds, besides the name of a Greek letter.
_BINDERS = {"\\": "λ", "/\\": "Λ", "forall": "∀", "exists": "∃"}
_ENVIRONMENTS = {"G": "Γ", "D": "Δ"}  # the roots that stand for these in ASCII
_LAYOUT = {Layout.NEWLINE: "↵", Layout.INDENT: "⌈", Layout.DEDENT: "⌋"}
_PUNCTUATION = "()[],;:."
_METAVARIABLE = re.compile(r"(.+?)(\d*)(?:_(\w+))?('*)")
_IN_A_TEMPLATE = re.compile(r"\s+|[A-Za-z]\w*'*|[-+*/<>=|~!:&^%@#$?\\]+|.", re.ASCII)
# What stands between an arrow and the state after it.
_OPENING = re.compile(r"(\s|[(⟨\[{]|\\langle|\\left|\\[,; {])*$")

_ENTRY = Appearance((0, ", ", 1, " : ", 2))
_DEFAULTS = {
    Subject.LOOKUP: Appearance((0, "(", 1, ")")),
    Subject.UPDATE: Appearance((0, "[", 1, " ↦ ", 2, "]")),
    Subject.SUBSTITUTION: Appearance((0, "[", 2, "/", 1, "]")),
}


def _greek_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


_GREEK = {_greek_name(letter): letter for letter in _LETTERS}


class Formula(NamedTuple):
    """Something that is set. If it `is_open`, it needs brackets beside an operator."""

    text: str
    is_open: bool = False
    inside: str | None = None  # the text without its brackets, if it has a pair that only groups
    has_commas: bool = False  # as `G, x : T` has, which then needs brackets in a tuple too
    has_script: bool = False  # as a power has, which then needs brackets below another
    signs: frozenset[str] = frozenset()  # a term's operators that stand in no brackets


class Style:
    """The look of one language in one medium.

    Without `has_defaults` only the spec's own lines count, and the rest keeps its spelling.
    """

    def __init__(
        self,
        medium: Medium,
        appearances: Appearances,
        language: CheckedSpec | None = None,
        has_defaults: bool = True,
    ) -> None:
        self.medium, self.appearances = medium, appearances
        self.language, self.has_defaults = language, has_defaults
        self._roots = language.signature.vocabulary.merged.roots if language else {}

    @classmethod
    def of(cls, language: CheckedSpec, medium: Medium, has_defaults: bool = True) -> Style:
        return cls(medium, language.signature.printer.appearances, language, has_defaults)

    @cached_property
    def environments(self) -> frozenset[str]:
        """The sorts of the maps before the turnstile of a judgment such as `G |- e : T`."""
        found = set[str]()
        for judgment in self.language.judgments.values() if self.language else ():
            parts = judgment.form.parts
            turnstiles = [i for i, p in enumerate(parts) if isinstance(p, str) and p[:2] == "|-"]
            if turnstiles and ":" in parts[turnstiles[0] :]:
                slots = [judgment.form.slots[p] for p in parts[: turnstiles[0]] if type(p) is int]
                found.update(slot.sort.name for slot in slots if slot.sort and is_map(slot.sort))
        return frozenset(found)

    def template(self, subject: Subject, name: str = "", arity: int = 0) -> Template | None:
        """The spec's own. That of a function applies only to calls of at least its `arity`."""
        found = self.appearances.get((subject, name))
        if found is None or (subject is Subject.FUNCTION and found.arity > arity):
            return None
        if (own := self.medium.parts(found)) is not None:
            return Template(own, is_own=True)
        return None if found.text is None else Template(found.text)

    def brackets(self, subject: Subject, sort: Sort | None = None) -> Template:
        """The template of a look-up, an update or a substitution."""
        name = sort.name if sort and subject is not Subject.SUBSTITUTION else ""
        default = _ENTRY if subject is Subject.UPDATE and name in self.environments else None
        return self.template(subject, name) or Template((default or _DEFAULTS[subject]).text or ())

    def filled(self, template: Template, args: Sequence[str]) -> str:
        return self.medium.join(self._pieces(template, args))

    def apart(self, formula: Formula, signs: Iterable[str]) -> Formula:
        """In brackets, if it is a term with an operator that looks like a sign beside it."""
        if not formula.is_open or formula.signs.isdisjoint(map(self.look, signs)):
            return formula
        return Formula(self.enclosed("(", [formula.text], ")"))

    def look(self, sign: str, subject: Subject | None = None) -> str:
        """The plain text that a sign is shown as."""
        own = self.appearances.get((subject, sign)) if subject else None
        return self._usual(_SYMBOLS, str(own.text[0]) if own and own.text else sign)

    def in_slot(self, form: Form, index: int, formula: Formula) -> str:
        """`T1 → T2 → T3` would not show which arrow is the judgment's."""
        if template := self.template(Subject.JUDGMENT, form.name):
            places = [i for i, part in enumerate(template.parts) if part == index]
            is_bare = not all(map(template.encloses, places))
            signs = [word for word in template.outermost if isinstance(word, str)]
        else:
            is_bare = index in form.parts
            signs = [self.look(p, Subject.SYMBOL) for p in form.parts if isinstance(p, str)]
        return self.apart(formula, signs if is_bare else ()).text

    def applied(self, template: Template, args: Sequence[Formula]) -> Formula:
        """As `filled`, with the brackets that each argument needs where it stands."""
        parts, texts = list(template.parts), list[str]()
        for index, part in enumerate(parts):
            if isinstance(part, int):
                arg = args[part]
                is_enclosed = template.encloses(index)
                if arg.has_script and template.is_base(index):
                    arg = arg._replace(is_open=True)
                texts.append((arg.inside or arg.text) if is_enclosed else self.closed(arg))
                parts[index] = len(texts) - 1
        text = self.filled(template._replace(parts=tuple(parts)), texts)
        return Formula(text, template.is_open, has_script=template.has_script)

    def _pieces(self, template: Template, args: Sequence[str]) -> Iterator[str]:
        for index, part in enumerate(template.parts):
            if isinstance(part, int) and template.is_own:
                before, after = ("", *template.parts)[index], (*template.parts, "")[index + 1]
                yield self.medium.within_own(str(before), args[part], str(after))
            elif isinstance(part, int):
                yield args[part]
            elif template.is_own:
                yield self.medium.own(part)
            else:
                yield from map(self._word, _IN_A_TEMPLATE.findall(part))

    def _word(self, word: str) -> str:
        """One word or sign of a template in plain text."""
        if word.isspace():
            return self.medium.gap
        if word[0].isalpha() and word.isascii():
            is_variable = self.language and self.language.signature.vocabulary.root_of(word)
            return self.variable(word) if is_variable else self.medium.code(word)
        if word.isdigit() and word.isascii():
            return self.medium.number(word)
        return self.medium.sign(self._usual(_IN_TEXT, word))

    def _usual(self, table: dict[str, str], text: str) -> str:
        return table.get(text, text) if self.has_defaults else text

    def enclosed(self, opening: str, texts: Sequence[str], closing: str) -> str:
        medium = self.medium
        comma = medium.join([medium.sign(","), medium.gap])
        row = [piece for text in texts for piece in (comma, text)][1:]
        return medium.join([medium.sign(opening), *row, medium.sign(closing)])

    def closed(self, formula: Formula) -> str:
        return self.enclosed("(", [formula.text], ")") if formula.is_open else formula.text

    def item(self, formula: Formula) -> str:
        """One of several between commas."""
        return self.closed(formula) if formula.has_commas else formula.text

    def spaced(self, *texts: str) -> str:
        return self.medium.join([piece for text in texts for piece in (self.medium.gap, text)][1:])

    def named(self, name: str) -> str | None:
        """A name as the spec sets it, if it does. Letters are those of a variable."""
        template = self.template(Subject.NAME, name)
        if template is None:
            return None
        text = str(template.parts[0])
        if text.isalpha() and not template.is_own:
            is_variable = name in self._roots or len(text) == 1
            return self.medium.italic(text) if is_variable else self.medium.constant(text)
        bare = Style(self.medium, {}, self.language, self.has_defaults)  # `e as "e'"` must end
        if name in self._roots and not template.is_own and re.fullmatch(r"[^\W\d]\w*'*", text):
            return bare.variable(text)
        return bare.filled(template, ())

    def constant(self, name: str) -> str:
        return self.named(name) or self.medium.constant(name)

    def function(self, name: str) -> str:
        """A function with a capital for a name, as a semantic function has, is set in script."""
        is_script = len(name) == 1 and "A" <= name <= "Z"
        return self.named(name) or (self.medium.script if is_script else self.medium.constant)(name)

    @property
    def hole(self) -> str:
        usual = self.medium.sign("□") if self.has_defaults else "hole"
        return self.named("hole") or usual

    def layout(self, token: Layout, spelling: str) -> str:
        return self.medium.sign(_LAYOUT[token] if self.has_defaults else spelling)

    def variable(self, name: str) -> str:
        """`e1'` and `e_body` have subscripts."""
        parts = _METAVARIABLE.fullmatch(name)
        assert parts is not None
        root, digits, word, primes = parts.groups()
        if name != root and (whole := self.named(name)):
            return whole
        base = self.named(root) or self.medium.italic(self._letter(root))
        return self.medium.scripted(base, ",".join(filter(None, [digits, word])), primes)

    def _letter(self, root: str) -> str:
        is_environment = root in self._roots and self._roots[root].text in self.environments
        letter = self._usual(_ENVIRONMENTS if is_environment and len(root) == 1 else _GREEK, root)
        return root if letter in self._roots else letter

    def terminal(self, text: str, is_binder: bool = False) -> str:
        if template := self.template(Subject.TERMINAL, text):
            return self.filled(template, ())
        shown = self._usual(_BINDERS | _GREEK if is_binder else _COMMON_SIGNS, text)
        is_sign = shown in _PUNCTUATION or (len(shown) == 1 and not shown.isascii())
        return self.medium.sign(shown) if is_sign else self.medium.code(shown)

    def is_prefix(self, text: str) -> bool:
        """Whether the terminal that starts a binder is one sign, as λ, which needs no gap."""
        own = self.template(Subject.TERMINAL, text)
        shown = "".join(map(str, own.parts)) if own else self._usual(_BINDERS | _GREEK, text)
        is_sign = len(shown) == 1 and not shown.isascii()
        return is_sign or bool(own and own.is_own and re.fullmatch(r"\\[A-Za-z]+", shown))

    def symbol(self, text: str, closure: str = "") -> str:
        """A symbol of a judgment. In `=>A` the letter is a subscript."""
        medium, parts = self.medium, re.fullmatch(r"(\W+?)_?([^\W_]\w*)", text)
        if template := self.template(Subject.SYMBOL, text):
            shown = self.filled(template, ())
        elif parts and self.has_defaults:
            shown = medium.subscripted(medium.sign(self._usual(_SYMBOLS, parts[1])), parts[2])
        elif text.isidentifier():
            shown = medium.constant(text)
        else:
            shown = medium.sign(self._usual(_SYMBOLS, text))
        return medium.scripted(shown, above=closure)

    def judgment(self, form: Form, args: Sequence[str], closure: str = "") -> str:
        """A goal, from what is set for each slot. `closure` is the `*` or `!` of many steps."""
        template = self.template(Subject.JUDGMENT, form.name)
        if template is None:
            return self.in_form(form, [self._part(part, args) for part in form.parts], closure)
        outputs = range(len(form.slots) - form.stepping, len(form.slots))
        parts = template.parts
        index = next((i for i, part in enumerate(parts) if part in outputs), 0)
        arrow = parts[index - 1] if index else 0
        if closure and isinstance(arrow, str) and template.is_open:
            opening = _OPENING.search(arrow)
            cut = opening.start() if opening else len(arrow)
            parts = (*parts[: index - 1], arrow[:cut], len(args), arrow[cut:], *parts[index:])
        elif closure:
            parts = (*parts, len(args))
        mark = self.medium.scripted("", above=closure)
        return self.filled(template._replace(parts=parts), [*args, mark])

    def _part(self, part: Part, args: Sequence[str]) -> str:
        if isinstance(part, tuple):
            return self.enclosed("(", [self._part(inner, args) for inner in part], ")")
        return args[part] if isinstance(part, int) else ""

    def in_form(self, form: Form, texts: Sequence[str], closure: str) -> str:
        """A form's own symbols, between a text for each of its other parts."""
        row: list[str] = []
        for index, (part, text) in enumerate(zip(form.parts, texts, strict=True)):
            if isinstance(part, str):
                text = self.symbol(part, closure if index == len(texts) - 2 else "")
            if row and not (part == ";" and self.has_defaults):
                row.append(self.medium.gap)
            row.append(text)
        return self.medium.join(row)

    def table(self, entries: Sequence[tuple[str, str]], sort: Sort | None) -> Formula:
        """A map, as the updates that make it, if its sort has a template for those."""
        medium = self.medium
        empty = medium.sign("∅" if self.has_defaults else "{}")
        if not entries:
            return Formula(empty)
        if not self.lists_entries(sort):
            arrow = medium.sign("↦")
            return Formula(self.enclosed("{", [self.spaced(k, arrow, v) for k, v in entries], "}"))
        template = first = self.brackets(Subject.UPDATE, sort)
        match template.parts:  # `∅, x : T` is just `x : T`
            case (0, str(comma), *rest) if comma.lstrip().startswith((",", ";")):
                first = template._replace(parts=(re.sub(r"^\s*.(\s|\\[,; ])*", "", comma), *rest))
        text = self.filled(first, [empty, *entries[0]])
        for entry in entries[1:]:
            text = self.filled(template, [text, *entry])
        return Formula(text, template.is_open, has_commas=True)

    def lists_entries(self, sort: Sort | None) -> bool:
        """Whether a map of this sort is shown as an environment is, and not in braces."""
        if sort is None or not is_map(sort):
            return False
        return sort.name in self.environments or bool(self.template(Subject.UPDATE, sort.name))


def is_map(sort: Sort | None) -> bool:
    table = sort.only(TableOf) if sort else None
    return table is not None and table.kind is Map

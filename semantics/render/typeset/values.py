"""Values, and goals with their values, in a style."""

from __future__ import annotations

import re
from collections.abc import Sequence

from grammars.parsing.appearances import Subject
from grammars.parsing.printer import Printer
from grammars.support.budget import deep_recursion
from grammars.terms.configurations import Configuration
from grammars.terms.lists import List
from grammars.terms.trees import Kind, Node, Sort, Value, Writer, walk
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import HOLE, ID, STR
from lambda_machine.core.values import Bool, Float, Map, Set
from semantics.logic.clauses import Relation, Role
from semantics.render.typeset.style import Formula, Style
from semantics.render.typeset.templates import Template
from semantics.render.typeset.terms import TermSetter
from semantics.runtime.truncation import Gap

# A stand-in's text is its number between these two, which no token or value is written with.
_STAND_IN = "\ud800{}\ud801"
_STAND_INS = re.compile(_STAND_IN.format(r"(\d+)"))


class Setter:
    """Sets values that are shown together, so that each unknown has one number."""

    def __init__(self, style: Style, out: Writer | None = None) -> None:
        self.style, self.medium, self.out = style, style.medium, out or Writer()
        self._formulas: list[Formula] = []

    def stand_in(self, formula: Formula) -> Gap:
        """A value that is set as this formula, for a metavariable or a computed part."""
        self._formulas.append(formula)
        return Gap(_STAND_IN.format(len(self._formulas) - 1))

    def text(self, text: str) -> str:
        """Notation with stand-ins in it, such as a side condition."""
        pieces = _STAND_INS.split(text)
        parts = tuple(index // 2 if index % 2 else piece for index, piece in enumerate(pieces))
        args = [self._formulas[int(number)].text for number in pieces[1::2]]
        return self.style.filled(Template(parts), args)

    def goal(self, relation: Relation, args: Sequence[Value]) -> str:
        style, name = self.style, relation.name.rstrip("*!")
        if style.language and (judgment := style.language.judgments.get(name)):
            slots = zip(args, judgment.form.slots, strict=True)
            shown = [self.quoted(arg, slot.sort) for arg, slot in slots]
            texts = [style.in_slot(judgment.form, *each) for each in enumerate(shown)]
            return style.judgment(judgment.form, texts, relation.name[len(name) :])
        if relation.role in (Role.FUNCTION, Role.MEANING):
            call = self.call(str(relation.template[0]), args[:-1]).text
            return style.spaced(call, self.medium.sign("="), self.quoted(args[-1]).text)
        texts = [self.quoted(arg).text for arg in args]
        if not relation.template:
            return self.medium.join([style.constant(name), style.enclosed("(", texts, ")")])
        return style.filled(Template(tuple(relation.template)), texts)

    def call(self, name: str, args: Sequence[Value]) -> Formula:
        style = self.style
        if template := style.template(Subject.FUNCTION, name, len(args)):
            arity = style.appearances[Subject.FUNCTION, name].arity
            head = style.applied(template, [self.value(arg) for arg in args[:arity]])
        elif args and self._takes_quote(name, walk(args[0])):
            term = style.enclosed("⟦", [self.value(args[0], ID).text], "⟧")
            arity, head = 1, Formula(self.medium.join([style.function(name), term]))
        else:
            arity, head = 0, Formula(style.function(name))
        if not args[arity:]:
            return head
        rest = [style.closed(self.quoted(arg)) for arg in args[arity:]]
        return Formula(style.spaced(style.closed(head), *rest), is_open=True)

    def _takes_quote(self, name: str, first: Value) -> bool:
        """As in `D⟦S⟧ s`. A number or a name is a term too, if the equations say so."""
        if not name[0].isupper():
            return False
        if printer_of(first) or not (language := self.style.language):
            return bool(printer_of(first))
        function = language.signature.vocabulary.merged.functions.get(name)
        firsts = [e.patterns[0] for e in function.equations if e.patterns] if function else []
        return any(token.kind == "quote" for token in firsts)

    def quoted(self, value: Value, sort: Sort | None = None) -> Formula:
        """As `value`, but a term has the brackets that the spec asks for."""
        shown, template = self.value(value, sort), self.style.template(Subject.QUOTE)
        if template and printer_of(walk(value)):
            return Formula(self.style.filled(template, [shown.text]))
        return shown

    def value(self, value: Value, sort: Sort | None = None) -> Formula:
        """`sort` is that of its place, which tells a name from a string."""
        value, style, medium = walk(value), self.style, self.medium
        if type(value) is Node and (printer := printer_of(value)):
            with deep_recursion():
                phrasing = printer.phrasing(value, self.out)
                setter, root = TermSetter(style, phrasing.book, value, self.leaf), phrasing.root
                return setter.formula(root)._replace(signs=frozenset(setter.signs(root)))
        if type(value) is Node and value.con.kind is not Kind.FUNCTION:
            return self._node(value, sort)
        if type(value) is List:
            element = sort_inference.element(sort)
            items = [style.item(self.quoted(item, element)) for item in value]
            return Formula(style.enclosed("[", items, "]"))
        if isinstance(value, Map | Set):
            return self._table(value, sort)
        if type(value) is str and value.isidentifier() and sort not in (None, STR):
            return Formula(medium.italic(value))
        if type(value) is Bool:
            return Formula(medium.constant(self.out.notation(value)))
        text = self.out.notation(value)
        if type(value) in (int, Float):
            return Formula(medium.number(text), is_open=text.startswith("-"))
        return self.leaf(text)

    def leaf(self, text: str) -> Formula:
        """A token, a stand-in, or a value with no structure to show."""
        if whole := _STAND_INS.fullmatch(text):
            return self._formulas[int(whole[1])]
        if text == "...":
            return Formula(self.medium.sign("…" if self.style.has_defaults else text))
        if _STAND_INS.search(text):
            return Formula(self.text(text))
        if text.isdigit() and text.isascii():
            return Formula(self.medium.number(text))
        is_name = text.rstrip("'").isidentifier()
        return Formula(self.medium.italic(text) if is_name else self.medium.code(text))

    def _node(self, node: Node, sort: Sort | None) -> Formula:
        style, medium, con = self.style, self.medium, node.con
        if node is HOLE:
            return Formula(style.hole)
        sorts = sort_inference.slots(sort, con) if con.kind is Kind.TUPLE else con.slots
        args = [self.quoted(*pair) for pair in zip(node.args, sorts, strict=True)]
        if template := style.template(Subject.CONSTRUCTOR, con.name):
            return style.applied(template, args)
        texts = [style.item(arg) for arg in args]
        if isinstance(con, Configuration):
            labels = [medium.join([medium.constant(name), medium.sign(":")]) for name in con.labels]
            texts = [*map(style.spaced, labels, texts)] or [self.leaf("...").text]
        elif con.kind is not Kind.TUPLE:
            brackets = [style.enclosed("(", texts, ")")] if texts else []
            return Formula(medium.join([style.constant(con.name), *brackets]))
        return Formula(style.enclosed("(", texts, ")"))

    def _table(self, table: Map | Set, sort: Sort | None) -> Formula:
        key_sort, value_sort = sort_inference.entry(sort)
        keys = table.sorted_keys()
        texts = [self.quoted(key, key_sort or ID).text for key in keys]
        if isinstance(table, Set) and keys:
            return Formula(self.style.enclosed("{", texts, "}"))
        values = [self.style.item(self.quoted(table.entries[key], value_sort)) for key in keys]
        return self.style.table(list(zip(texts, values, strict=True)), sort)


def printer_of(value: Value) -> Printer | None:
    printer = value.con.printer if type(value) is Node else None
    return printer if isinstance(printer, Printer) else None

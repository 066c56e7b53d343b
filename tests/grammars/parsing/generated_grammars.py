"""Random grammars, and random texts of them that are written with no help from the printer."""

import json
from dataclasses import dataclass

from grammars.parsing.grammar import Layout
from grammars.parsing.regex_samples import samples

SIGNS = (
    "-",
    "--",
    "->",
    ">",
    ">>",
    "<",
    "*",
    "/",
    ":",
    "::",
    ":=",
    "=",
    ".",
    "..",
    "...",
    "!",
    "|",
)
WORDS = ("do", "done", "in", "int", "x", ":not", "#t", "λ", "not")
BRACKETS = (("(", ")"), ("(", ")"), ("[", "]"), ("{", "}"), ("begin", "end"), ("<", ">"))
COMMENTS = (
    r"/---.*/",
    r"/\/\/.*/",
    r"/\/\*.*?\*\//",
    r"/\(\*.*?\*\)/",
    'nested "{-" "-}"',
    "/!!.*/",
)
TOKENS = ("/[A-Z]+/", "/'[a-z]/", r"/[0-9]+\.[0-9]+/", "/[~:]~+/", "string", "signed", "signed")
# In a shape, P and Q are signs, K and W words, L and R brackets, and a and b any slots.
SHAPES = (
    *("e P e", "e P e", "e P e", "P e", "P e", "K e", "e P", "e e", "e P e Q e", "K a W b"),
    *("K v P e", "L sep(a,P) R", "L a* R", "K a+", "K a? P b", "e L sep(e,P) R", "v L e R"),
    *("L a R e", "P v", "e P v", "K", "L R", "a P b?", "K sep(a,P)+", "P a Q", "e K e"),
)
TOUCHING = ("e nospace L e R", "P nospace e", "v nospace P nospace e")
GAPS = ("", "", " ", " ", "  ", "\n", "\n  ", "\n\n ")


@dataclass
class _Author:
    random: object
    slots: list
    has_templates: bool
    count: int = 0

    def production(self, shape, own="e", has_constructor=True):
        random = self.random
        opener, closer = random.choice(BRACKETS)
        literals = {"L": opener, "R": closer} | {key: random.choice(SIGNS) for key in "PQ"}
        literals |= {key: random.choice(WORDS) for key in "KW"}
        roots = {"e": own, "a": random.choice(self.slots), "b": random.choice(self.slots)}
        written, spelt = [], []
        for word in shape.split():
            if word.startswith("sep"):
                spelt.append(roots.get(word[4], word[4]))
                separator = word[6:].rstrip(")+")
                separator = json.dumps(literals["P"]) if separator == "P" else separator
                written.append(f"sep({spelt[-1]}, {separator}){'+' if word[-1] == '+' else ''}")
            elif word in literals or word[0] == '"':
                spelt.append(literals.get(word, word[1:-1]))
                written.append(f'"{spelt[-1]}"')
            elif word.isalpha() and len(word) > 1:
                written.append(word)
            else:
                spelt.append(roots.get(word[0], word[0]))
                written.append(spelt[-1] + word[1:])
        self.count += 1
        clauses = [f"-> C{self.count}"] if has_constructor else []
        if self.has_templates and random.random() < 0.6:
            template = "".join(text + random.choice(GAPS) for text in spelt)
            clauses.append(f"layout {json.dumps(template, ensure_ascii=False)}")
        return " ".join([*written, *clauses]), (f"C{self.count}" if has_constructor else None)


def random_spec(random):
    """The text of a language whose programs are of the sort Exp, or lines of statements."""
    author = _Author(random, ["e", "e", "e", "q", "v"], random.random() < 0.4)
    make, lines = author.production, []
    shapes = random.choices(SHAPES, k=random.randint(2, 6))
    if random.random() < 0.25:
        shapes += ['"if" e "then" e', '"if" e "then" e "else" e']
    if random.random() < 0.2:
        shapes.append(random.choice(TOUCHING))
    exps = [("n", None), ("v", None), *map(make, shapes)]
    for inner in random.choice(["e", "e", "e", "q", "q", "eq", "ee", ""]):
        exps.append(make(f"L {inner} R" if inner == "q" else "L e R", "e", False))
    if random.random() < 0.4:
        token = random.choice(TOKENS)
        lines.append(f"Token t ::= {token}")
        exps.append(make("t"))
    others = [("e", None) if random.random() < 0.7 else make("K"), make("e P q")]
    others += [make(shape, "q") for shape in random.choices(SHAPES, k=random.randint(0, 2))]
    if random.random() < 0.2:
        others.append(make("L q* R", "q", False))
    sorts = {"Exp e": exps, "Other q": others}
    if random.random() < 0.25:
        sorts |= _statements(random, make)
    for head, productions in sorts.items():
        lines.append(f"{head} ::= " + " | ".join(text for text, _ in productions))
    lines += [f"ignore {comment}" for comment in random.sample(COMMENTS, random.randint(0, 2))]
    names = [name for _, name in (*exps, *others) if name and random.random() < 0.85]
    random.shuffle(names)
    levels = [f"{random.choice(['left', 'right', 'nonassoc', ''])} {name}" for name in names]
    ranks = f"precedence\n  {' > '.join(levels)}\n" if names and random.random() < 0.75 else ""
    syntax = "".join(f"  {line}\n" for line in lines)
    start = "p" if "Program p" in sorts else "e"
    return f"language L\ndomains\n  Int n\n  Id v\nsyntax\n{syntax}{ranks}program {start}\n"


def _statements(random, make):
    """Lines that end with `newline` or are separated by it, in indented blocks or in braces."""
    ends = random.random() < 0.5
    end, body = (" newline", "s+") if ends else ("", "sep(s,newline)+")
    block = random.choice([f'":" newline indent {body} dedent', f'"{{" {body} "}}"{end}'])
    shapes = [f'"say" e{end}', f'"while" e {block}', f'"try" {block} "finally" {block}']
    return {"Stmt s": list(map(make, shapes)), "Program p": [make(body)]}


_TOUCH = object()


def random_text(grammar, sort, random, depth):
    """A derivation of a sort, with a blank between any two tokens that may have one."""
    text, level, gap = "", 0, ""
    for token in _tokens(grammar, sort, random, depth):
        if token is _TOUCH:
            gap = ""
        elif isinstance(token, Layout):
            level += {Layout.INDENT: 1, Layout.DEDENT: -1, Layout.NEWLINE: 0}[token]
            gap = "\n" + " " * level
        else:
            text, gap = text + gap + token, " "
    return text


def _tokens(grammar, sort, random, depth):
    if grammar.is_token(sort):
        texts = {"Int": ["0", "12"], "Id": ["a", "e", "done1", "ot"]}.get(sort)
        if conversion := grammar.conversions.get(sort):
            texts = ["-1", "2"] if conversion.is_signed else ['"a b"', r"'\n'", '"--"']
        return [random.choice(texts or list(samples(grammar.patterns[sort])))]
    productions = grammar.by_sort[sort]
    production = random.choice(productions) if depth > 0 else productions[0]
    if depth > 0 and random.random() < 0.3:  # brackets, so that more texts have one reading
        production = random.choice([p for p in productions if not p.constructor] or productions)
        depth += 0 if production.is_injection or production.constructor else 1
    tokens = []
    for index, symbol in enumerate(production.symbols):
        if index in production.touching:
            tokens.append(_TOUCH)
        if isinstance(symbol, str):
            tokens.append(symbol)
            continue
        counts = {"": [1], "?": [0, 1], "*": [0, 1, 2, 3], "+": [1, 2, 3]}[symbol.repeat]
        for item in range(random.choice(counts)):
            if item and symbol.separator:
                tokens.append(symbol.separator)
            tokens += _tokens(grammar, symbol.sort, random, depth - 1)
    return tokens

// Highlights the notation, with the words that `build.py` takes from the package.
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";
import { words } from "facts";

const NAME = /^(?!λ)[\p{L}_](?:(?!λ)[\p{L}\p{N}_])*['′]*/u;
const UNKNOWN = /^\?[\p{L}_][\p{L}\p{N}_]*['′]*/u;
const PATTERN = /^\/(?:\[(?:[^\]\\]|\\.)*\]|[^/\\[]|\\.)*\//;
const STRING_IN_QUOTE = /^"(?:(?!\]\]|\$\()[^"\\]|\\.)*"/; // whose brackets do not count
const CLOSERS = { "[[": "]]", "⟦": "⟧", "[": "]", "$(": ")", "(": ")" };

// `open` has what closes each quote, and each bracket inside one, from the outside in.
function inQuote(stream, open) {
  const closer = open.at(-1);
  if (stream.match(closer)) open.pop();
  else if (stream.match(UNKNOWN)) return "atom";
  else if (stream.match("$(") || (closer !== "⟧" && stream.match("[")))
    open.push(CLOSERS[stream.current()]);
  else if (!stream.match(STRING_IN_QUOTE)) stream.next();
  return "quote";
}

function word(stream, isFirst) {
  const name = stream.current();
  if (isFirst && words.blocks.includes(name) && !stream.match(/^\s*[=:]/, false)) return "heading";
  if (isFirst && stream.indentation() && stream.match(/^[\w'-]*(?=:\s)/)) return "labelName";
  if (words.keywords.includes(name)) return "keyword";
  if (name === "true" || name === "false") return "number";
  if (words.sorts.includes(name) || /^[A-Z][A-Za-z]/.test(name)) return "typeName";
  return words.library.includes(name) ? "keyword" : null;
}

function token(stream, { open }) {
  if (stream.sol() && !stream.match(/^\s/, false)) open.length = 0; // a new block ends any quote
  if (open.length && open.at(-1) !== ")") return inQuote(stream, open);
  if (stream.eatSpace()) return null;
  const before = stream.string.slice(0, stream.pos).trim();
  if (stream.match(/^#.*/)) return "comment";
  if (/^[-─—–]{3,}$/.test(before) && stream.match(/^[^#]+/)) return "labelName";
  if (stream.match(/^"(?:[^"\\]|\\.)*"?/)) return "string";
  if (/(::=|\bignore)$/.test(before) && stream.match(PATTERN)) return "string";
  if (stream.match(/^(\[\[(?!\[)|⟦)/)) {
    open.push(CLOSERS[stream.current()]);
    return "quote";
  }
  if (stream.match(/^[-─—–]{3,}/)) return null;
  if (stream.match(/^\d+/)) return "number";
  if (stream.match(UNKNOWN)) return "atom";
  if (stream.match(NAME)) return word(stream, !before);
  const character = stream.next();
  if (open.length && character === "(") open.push(")");
  if (open.length && character === ")") open.pop();
  return null;
}

const CLASSES = [
  "heading",
  "keyword",
  "labelName",
  "typeName",
  "comment",
  "string",
  "number",
  "atom",
  "quote",
];

export const notation = [
  StreamLanguage.define({
    startState: () => ({ open: [] }),
    token,
    tokenTable: { quote: tags.quote, heading: tags.heading },
    languageData: { commentTokens: { line: "#" } },
  }),
  syntaxHighlighting(
    HighlightStyle.define(CLASSES.map((name) => ({ tag: tags[name], class: `sem-${name}` }))),
  ),
];

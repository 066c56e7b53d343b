// The state of the page, and its link: `#language=…&program=…`. A link is a stranger's text, so
// each field is checked as it is read. A long text is deflated, under its name with `.z` added.
import { deflateSync, Inflate, strFromU8, strToU8 } from "fflate";
import { first, languages } from "facts";

export const TABS = ["result", "why", "derivation", "steps", "check"];
const TEXTS = ["variant", "semantics", "program", "givens", "query", "steps", "spec"];
const LONGEST_PLAIN = 200; // characters: up to here, a link that can be read is worth its length
const MOST_BYTES = 4 * 2 ** 20; // of one text, since a small link can inflate to a huge one
const MOST_SECONDS = 3600;

export class BadLink extends Error {}

/** A bundled language as it was written, with its first example. */
export function fresh(language = first) {
  const { spec, outline } = languages[language];
  const { program = "", givens = "" } = outline.examples[0] ?? {};
  const rest = { variant: "", semantics: "", query: "", steps: "", seconds: "10", cases: "" };
  return {
    language,
    spec,
    program,
    givens,
    input: "program",
    tab: "result",
    layout: "split",
    ...rest,
  };
}

export const isEdited = (state) => state.spec !== languages[state.language].spec;

/** Only what differs from the fresh language is written. */
export function toLink(state) {
  const usual = fresh(state.language);
  const fields = new URLSearchParams({ language: state.language });
  for (const name of ["tab", "layout", "input", "seconds", "cases", ...TEXTS]) {
    const value = state[name];
    if (value === usual[name]) continue;
    if (value.length > LONGEST_PLAIN) fields.set(`${name}.z`, packed(value));
    else fields.set(name, value);
  }
  return `#${fields}`;
}

export function fromLink(link) {
  const fields = new URLSearchParams(link.slice(1));
  const language = fields.get("language") ?? first;
  if (!Object.hasOwn(languages, language)) {
    throw new BadLink(`there is no language “${language.slice(0, 40)}” here`);
  }
  const state = fresh(language);
  for (const name of TEXTS) {
    const text = fields.has(`${name}.z`) ? unpacked(fields.get(`${name}.z`)) : fields.get(name);
    state[name] = text?.replace(/\r\n?/g, "\n") ?? state[name];
  }
  const take = (name, isValid) => {
    if (fields.has(name) && isValid(fields.get(name))) state[name] = fields.get(name);
  };
  take("tab", (tab) => TABS.includes(tab));
  take("layout", (layout) => layout === "wide");
  take("input", (input) => input === "query");
  take("seconds", (seconds) => seconds > 0 && seconds <= MOST_SECONDS);
  take("cases", (cases) => /^\d{1,9}$/.test(cases));
  if (!/^(\d{1,6}\.)*\d{0,6}$/.test(state.steps)) state.steps = "";
  return state;
}

// A checksum shows when a mail program has cut or changed the link.
const checksum = (bytes) =>
  bytes.reduce((sum, byte) => (sum * 31 + byte) % 1679609, 1).toString(36);

function packed(text) {
  const bytes = strToU8(text);
  const digits = btoa(strFromU8(deflateSync(bytes), true));
  return `${checksum(bytes)}.${digits.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

function unpacked(text) {
  const [sum, digits] = text.split(".");
  const whole = new Uint8Array(MOST_BYTES);
  let size = 0;
  const inflate = new Inflate((chunk) => {
    whole.set(chunk, size); // throws if there is no room
    size += chunk.length;
  });
  try {
    const bytes = strToU8(atob(digits.replaceAll("-", "+").replaceAll("_", "/")), true);
    for (let at = 0; at < bytes.length; at += 1024) {
      inflate.push(bytes.subarray(at, at + 1024), at + 1024 >= bytes.length);
    }
    if (checksum(whole.subarray(0, size)) === sum) return strFromU8(whole.subarray(0, size));
  } catch {
    // reported below
  }
  throw new BadLink("it is cut short, damaged or too large");
}

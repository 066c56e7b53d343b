// Makes the controls show a state, with the choices that the outline of its spec has.
import { languages } from "facts";
import { byId, element, offer } from "./dom.js";
import { isEdited } from "./state.js";
import { draft } from "./storage.js";

const EVERY = "*"; // in place of a semantics
const TIME_LIMITS = ["3", "10", "30", "120"];

const plain = (name) => [name, name];

/** What a link or an edit has left chosen stays in its list, even if the spec does not have it. */
const including = (pairs, chosen) =>
  pairs.some(([value]) => value === chosen) ? pairs : [...pairs, plain(chosen)];

export function showState(state, outline, actions) {
  showLanguage(state, outline);
  showProgram(state, outline);
  showJudgments(outline, actions);
  showLayout(state);
}

function showLanguage(state, outline) {
  const label = (name) =>
    isEdited(name === state.language ? state : draft(name)) ? `${name} (edited)` : name;
  const names = Object.keys(languages).map((name) => [name, label(name)]);
  offer(byId("language"), names, state.language);
  byId("edited").hidden = byId("restore").hidden = !isEdited(state);
  document.title = `${outline.name} · Semantics playground`;

  const variants = including(
    [["", "as written"], ...outline.variants.slice(1).map(plain)],
    state.variant,
  );
  offer(byId("variant"), variants, state.variant);
  byId("variant-field").hidden = variants.length < 2;
}

function showProgram(state, { semantics, views, examples, givens }) {
  const meanings = [...semantics.map(plain), ...views.map((name) => [name, `${name} (view)`])];
  if (semantics.length > 1) meanings.push([EVERY, "compare all"]);
  const meaning = state.semantics || (meanings[0]?.[0] ?? "");
  offer(byId("semantics"), including(meanings, meaning), meaning);

  const titles = examples.map(({ program }, n) => [
    `${n}`,
    `Example ${n + 1}: ${program.slice(0, 60)}`,
  ]);
  const chosen = examples.findIndex(
    (each) => each.program === state.program && each.givens === state.givens,
  );
  offer(byId("examples"), [["-1", "Examples…"], ...titles], chosen);
  byId("examples").hidden = !examples.length;

  const field = byId("givens");
  byId("givens-field").hidden = !givens.length && !state.givens && document.activeElement !== field;
  field.placeholder = givens.map((name) => `${name} = …`).join(", ");
  if (field.value !== state.givens) field.value = state.givens;
}

function showJudgments({ judgments }, actions) {
  const button = (query) =>
    element("button", { onclick: () => actions.ask(query) }, element("code", {}, query));
  const buttons = judgments.flatMap((query) => [" ", button(query)]);
  const line = element("p", {}, buttons.length > 0 && "Start from a judgment:", buttons);
  // If they are the same, the buttons stay, and so does the focus.
  if (line.textContent !== byId("judgments").textContent) byId("judgments").replaceChildren(line);
}

function showLayout({ layout, input, tab, seconds }) {
  byId("widen").textContent = layout === "wide" ? "Show spec" : "Hide spec";
  Object.assign(document.querySelector("main").dataset, { layout, input });
  for (const radio of document.getElementsByName("input")) radio.checked = radio.value === input;
  for (const each of byId("tabs").children) {
    each.ariaSelected = each.value === tab;
    each.tabIndex = each.value === tab ? 0 : -1;
  }
  byId("output").setAttribute("aria-labelledby", `tab-${tab}`);
  const limits = [...new Set([...TIME_LIMITS, seconds])].map((limit) => [limit, `${limit} s`]);
  offer(byId("seconds"), limits, seconds);
}

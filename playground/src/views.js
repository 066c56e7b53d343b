// What each tab shows of a reply. `actions` are what its buttons do.
import { element, plural } from "./dom.js";

export const SPEC = "spec.sem";
const YES = 0;
const TONES = ["good", "bad", "bad", "unsure"]; // by exit status
const VERDICT_TONES = { proved: "good", tested: "good", refuted: "bad" };
const LONGEST_TEXT = 200_000; // characters: the layout of more would freeze the page
const MOST_BLOCKS = 500;
const SMALLEST_ZOOM = 0.65; // of a derivation that is made to fit; a wider one scrolls

const ENDINGS = {
  stopped: "Stopped.",
  late: "This ran far beyond its time limit, and was stopped.",
  exhausted:
    "This needs more stack or memory than the browser gives. Try a smaller input, or the command line.",
  unloadable: "Python could not be loaded. Check the connection, and press Run to try again.",
  fault: "This is a fault in the workbench, not in your input. Please report it, with the link.",
};

export const note = (text) => element("p.note", {}, text);

/** A message, with what stands between backquotes as code. */
const prose = (text) =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? element("code", {}, part) : part));

export function ending({ reason, message }) {
  const isLocal = reason === "unloadable" && location.protocol === "file:";
  const text = isLocal
    ? "A browser will not run this page from a file. Serve its folder over HTTP."
    : ENDINGS[reason];
  const details =
    message &&
    element("details", {}, element("summary", {}, "Details"), element("pre", {}, message));
  return [element(`div.message.${reason === "stopped" ? "unsure" : "bad"}`, {}, text, details)];
}

/** Plain text, in which each place in the spec is a button that goes there. */
function text(kind, whole, actions) {
  const parts = whole.slice(0, LONGEST_TEXT).split(/^(spec\.sem:\d+:\d+)/m);
  const place = (name) => {
    const onclick = () => actions.goTo(name.split(":").slice(1).map(Number));
    return element("button.link", { onclick }, name);
  };
  const more = whole.length - LONGEST_TEXT;
  const rest = more > 0 && `\n... and ${plural(more, "more character")}`;
  return element(
    kind,
    {},
    parts.map((part, index) => (index % 2 ? place(part) : part)),
    rest,
  );
}

function fit(scroller) {
  const { style } = scroller.firstElementChild;
  style.zoom = 1;
  if (scroller.scrollWidth <= scroller.clientWidth) return;
  style.zoom = Math.max(SMALLEST_ZOOM, (0.98 * scroller.clientWidth) / scroller.scrollWidth);
  scroller.scrollLeft = (scroller.scrollWidth - scroller.clientWidth) / 2; // where the root is
}

/** A page of the command line's. Its frame runs no script, whatever the page holds. */
function frame(html) {
  const made = element("iframe", {
    title: "Derivation",
    sandbox: "allow-same-origin",
    srcdoc: html,
  });
  made.onload = () => {
    const page = made.contentDocument;
    page.head.append(
      element("style", {}, "body { margin: 0 1em 7em !important } h2 { display: none }"),
    );
    page.onkeydown = (event) => document.dispatchEvent(new KeyboardEvent("keydown", event));
    made.contentWindow.onresize = () => page.querySelectorAll(".scroll:has(> *)").forEach(fit);
    made.contentWindow.onresize();
  };
  return made;
}

/** The first remark is a command's verdict, and those after it explain that. */
function blocks({ blocks, status }, actions) {
  const verdict = blocks.find(({ kind }) => kind === "remark");
  const shown =
    blocks.length > MOST_BLOCKS
      ? [...blocks.slice(0, MOST_BLOCKS - 1), null, blocks.at(-1)]
      : blocks;
  return shown.map((block) => {
    if (!block) return note(`... and ${plural(blocks.length - MOST_BLOCKS, "more result")}`);
    if (block.kind === "page") return frame(block.text);
    if (block.kind === "error") return text("pre.message.bad", block.text, actions);
    if (block !== verdict) return text(`pre.${block.kind}`, block.text, actions);
    if (status === YES) return note(block.text);
    const [first, ...others] = block.text.split("\n");
    const head = element(`p.message.${TONES[status]}`, {}, prose(first.slice(0, LONGEST_TEXT)));
    return element(
      "div",
      {},
      head,
      others.length > 0 && text("pre.remark", others.join("\n"), actions),
    );
  });
}

function why(reply, actions) {
  const intro =
    reply.status === YES &&
    note("Nothing failed, so there is nothing to explain. This is what came out:");
  return [intro, ...blocks(reply, actions)];
}

function check(reply, actions) {
  const entry = ({ verdict, title, details, case: found }) =>
    element(
      `li.${VERDICT_TONES[verdict] ?? "unsure"}`,
      {},
      element("h3", {}, element("span.badge", {}, verdict), " ", title),
      details && text("pre", details, actions),
      found && element("button", { onclick: () => actions.runCase(found) }, "Run this case"),
    );
  return [element("ul.claims", {}, (reply.claims ?? []).map(entry)), ...blocks(reply, actions)];
}

function steps(reply, actions) {
  const { walk, status } = reply;
  if (!walk) {
    const intro =
      "No semantics of this language takes steps to choose from. This is the trace of the run:";
    return [status === YES && note(intro), ...blocks(reply, actions)];
  }
  const taken = walk.steps.length;
  const skipped = taken + 1 - walk.states.length;
  const row = (label, { rules, pieces }, properties) =>
    element(
      "button.state",
      properties,
      element("span.number", {}, label),
      element("span.rules", {}, rules),
      element(
        "code",
        {},
        pieces.map(([piece, isNew]) => (isNew ? element("mark", {}, piece) : piece)),
      ),
    );
  const backTo = (count) => () => actions.step(walk.steps.slice(0, count));
  const past = walk.states.map((state, index) =>
    row(skipped + index, state, {
      onclick: backTo(skipped + index),
      ariaCurrent: skipped + index === taken ? "step" : null,
    }),
  );
  const next = walk.choices.map((state, index) =>
    row("→", state, { onclick: () => actions.step([...walk.steps, index + 1]) }),
  );
  const button = (id, label, isOn, onclick) =>
    element("button", { id, disabled: !isOn, onclick }, label);
  const details = (id, summary, content) => {
    const made = element("details", { id }, element("summary", {}, summary));
    made.addEventListener("toggle", () => made.append(content()), { once: true });
    return made;
  };
  const heading = ["No rule applies, so the reduction ends here", "Click to take the next step"][
    next.length
  ];
  return [
    element(
      "div.bar.stepping",
      {},
      button("restart", "Start again", taken, backTo(0)),
      button("back", "Back", taken, backTo(taken - 1)),
      button("continue", "Continue", next.length === 1, () => actions.step(walk.steps, true)),
      element(
        "span.note.end",
        {},
        plural(taken, "step"),
        walk.semantics && prose(` of \`${walk.semantics}\``),
      ),
    ),
    skipped > 0 && note(`${plural(skipped, "earlier state")} left out`),
    element("div.states", { role: "group", ariaLabel: "States so far" }, past),
    ...reply.blocks.map((block) => text("p.message.unsure", block.text, actions)),
    element(
      "h3",
      {},
      heading ?? `Choose one of ${plural(next.length + walk.more_choices, "step")}`,
    ),
    element("div.choices", { role: "group", ariaLabel: "Next steps" }, next),
    walk.more_choices > 0 && note(`... and ${plural(walk.more_choices, "more step")}`),
    walk.whole &&
      details("whole-state", `All of state ${taken}`, () => text("pre.whole", walk.whole, actions)),
    walk.why &&
      details("why-stuck", "Why no rule applies", () => text("pre.remark", walk.why, actions)),
    walk.derivation &&
      details("last-step", `Derivation of step ${taken}`, () => frame(walk.derivation)),
  ];
}

export const VIEWS = { result: blocks, why, derivation: blocks, steps, check };

export function problem(mark, actions) {
  const isHere = mark.file === SPEC;
  const place =
    mark.start && `${isHere ? "" : `${mark.file.split("/").at(-1)}, `}line ${mark.start[0]}`;
  const parts = [
    element("b", {}, place ?? mark.severity),
    " ",
    ...prose(mark.message),
    element("span.note", {}, prose(mark.hint)),
  ];
  const entry = isHere
    ? element("button", { onclick: () => actions.goTo(mark.start) }, parts)
    : element("p", {}, parts);
  return element(`li.${mark.severity === "error" ? "bad" : "unsure"}`, {}, entry);
}

// Joins the controls, the link and the worker. All that the user has chosen or typed is in `state`,
// which only `change` and `open` replace.
import { languages } from "facts";
import { showState } from "./controls.js";
import { byId, element, makeDivider, plural } from "./dom.js";
import { Editor, snippet, WHOLE_FILE } from "./editor.js";
import { Ended, Engine } from "./engine.js";
import { notation } from "./highlighting.js";
import { BadLink, fresh, TABS } from "./state.js";
import * as storage from "./storage.js";
import { ending, note, problem, SPEC, VIEWS } from "./views.js";

const LANES = { load: 0, work: 1, lint: 2 };
const ACTIONS = { result: "run", why: "why", derivation: "derive", steps: "step", check: "check" };
const UNDECIDED = 3; // a status
const MS_AFTER_TYPING = 400; // before the spec is read again
const SECONDS_FOR_LINT = 3; // since a run has to wait for it
const SECONDS_TO_LOAD = 60; // a spec: ample even for a slow machine

let state, outline;
let job = null; // the request whose reply the user is waiting for
let shown = null; // the request whose reply is on show
let typing = null; // the timer after which the spec is read again
let isUnread = false; // whether reading it was cut short, so that Run tries again
const replies = new Map(); // for each tab, its last request and reply

const engine = new Engine(showStatus);
const editors = {
  spec: new Editor(byId("spec"), "Spec", [WHOLE_FILE, notation], (spec) => change({ spec })),
  program: new Editor(
    byId("program"),
    "Program",
    snippet("A program in this language"),
    (program) => change({ program, steps: "" }),
  ),
  query: new Editor(
    byId("query"),
    "Query",
    [snippet("Goals, with unknowns such as ?x"), notation],
    (query) => change({ query, steps: "" }),
  ),
};

const actions = {
  goTo(place) {
    change({ layout: "split" });
    editors.spec.goTo(place);
  },
  ask(query) {
    editors.query.replace(query);
    show();
  },
  step(numbers, goesOn = false) {
    change({ steps: numbers.join(".") });
    run(goesOn ? "continue" : "step");
  },
  runCase({ program, ...rest }) {
    storage.saveAsNew(state);
    editors.program.replace(program);
    choose({ input: "program", tab: "result", ...rest });
  },
};

// The state

function open(next) {
  state = next;
  outline = languages[state.language].outline;
  for (const [name, editor] of Object.entries(editors)) editor.open(state[name]);
  byId("notice").hidden = true;
  showProblems(null);
  showControls();
  analyse();
  show();
}

function openLink() {
  if (state) storage.keepDraft(state);
  try {
    open(storage.load());
  } catch (error) {
    if (!(error instanceof BadLink)) throw error;
    open(state ?? fresh());
    Object.assign(byId("notice"), {
      hidden: false,
      textContent: `This link cannot be opened: ${error.message}.`,
    });
  }
}

function change(fields) {
  const before = state;
  state = { ...state, ...fields };
  storage.save(state);
  if (state.spec !== before.spec || state.variant !== before.variant) {
    clearTimeout(typing);
    typing = setTimeout(analyse, MS_AFTER_TYPING);
  }
  showControls();
}

/** A change by a click takes effect at once. Typing waits for Run. */
function choose(fields) {
  change(fields);
  show();
}

// Work

function request() {
  const { spec, variant, semantics, givens, input, steps, tab } = state;
  const common = { action: ACTIONS[tab], spec, variant, seconds: Number(state.seconds) };
  if (tab === "check") return { ...common, cases: state.cases ? Number(state.cases) : null };
  const taken = tab === "steps" ? steps.split(".").filter(Boolean).map(Number) : [];
  return {
    ...common,
    semantics,
    givens,
    is_query: input === "query",
    text: state[input],
    steps: taken,
  };
}

const isCurrent = (asked) => JSON.stringify(asked) === JSON.stringify(request());

/** Shows the chosen tab, with its last reply if that still holds. */
function show() {
  const last = replies.get(state.tab);
  job = null;
  engine.cancel(LANES.work);
  if (last && isCurrent(last.asked))
    return showOutput(last.asked, VIEWS[state.tab](last.reply, actions));
  if (state.input === "query" && !state.query.trim() && state.tab !== "check") {
    return showOutput(null, [note("Write a query above, and press Run.")]);
  }
  showOutput(null, []);
  run();
}

async function run(action = ACTIONS[state.tab]) {
  const { tab } = state;
  let asked = request();
  const mine = (job = { started: performance.now() });
  showStatus();
  try {
    const reply = await engine.ask(LANES.work, { ...asked, action });
    if (reply.walk && job === mine && isCurrent(asked)) {
      change({ steps: reply.walk.steps.join(".") });
      asked = request();
    }
    replies.set(tab, { asked, reply });
    if (job !== mine) return;
    job = null;
    showOutput(asked, VIEWS[tab](reply, actions));
    if (isCurrent(asked) && tab !== "check") {
      editors[state.input].mark(reply.marks.filter(({ file }) => file === `<${state.input}>`));
    }
  } catch (error) {
    if (!(error instanceof Ended)) throw error;
    if (job !== mine) return;
    job = null;
    showOutput(null, ending(error));
  }
}

/** Marks the mistakes of the spec, and then its warnings, which take longer to find. */
async function analyse() {
  const { spec, variant } = state;
  const isLatest = () => spec === state.spec && variant === state.variant;
  isUnread = false;
  for (const [action, seconds] of [
    ["load", SECONDS_TO_LOAD],
    ["lint", SECONDS_FOR_LINT],
  ]) {
    try {
      const reply = await engine.ask(LANES[action], { action, spec, variant, seconds });
      if (!isLatest()) return;
      outline = reply.outline ?? outline;
      const isWhole = reply.status !== UNDECIDED;
      if (isWhole || reply.marks.length) {
        showProblems(
          reply.marks,
          action === "lint" && isWhole ? "No mistakes or warnings" : "No mistakes",
        );
      } else if (action === "load") return showProblems(null, reply.blocks[0].text);
      showControls();
    } catch (error) {
      if (!(error instanceof Ended)) throw error;
      if (isLatest() && action === "load" && error.reason !== "replaced") {
        isUnread = true;
        showProblems(null, "The spec has not been read.");
      }
      return;
    }
  }
}

// Display

function showControls() {
  showState(state, outline, actions);
  showStatus();
}

function showStatus() {
  const isStale = !job && shown !== null && !isCurrent(shown);
  const loading = engine.loading && `Loading ${engine.loading}…`;
  const busy =
    job &&
    (loading || (state.tab === "check" ? `Checking, for up to ${state.seconds} s…` : "Running…"));
  const status =
    busy ||
    (isStale ? "Changed since this was run. Press Run, or Ctrl+Enter." : loading || "Ready");
  if (byId("status").textContent !== status) byId("status").textContent = status;
  Object.assign(byId("output"), { ariaBusy: Boolean(job), className: isStale ? "stale" : "" });
  byId("output").dataset.status = engine.loading
    ? `${status} This takes a moment the first time.`
    : status;
  if (!job && document.activeElement === byId("stop")) byId("run").focus();
  byId("stop").disabled = !job;
}

/** A button that had the focus hands it on to its successor, so that Enter takes step after step. */
function showOutput(asked, parts) {
  const output = byId("output");
  const focused = output.contains(document.activeElement) && document.activeElement;
  const unfolded = [...output.querySelectorAll("details[id][open]")].map(({ id }) => id);
  shown = asked;
  output.replaceChildren(...parts.filter(Boolean));
  for (const id of unfolded) byId(id)?.toggleAttribute("open", true);
  output.scrollTo(0, 0);
  scrollToChoices(output);
  if (focused) {
    const successors = [
      focused.id && byId(focused.id),
      output.querySelector(".choices button"),
      output,
    ];
    successors.find((each) => each && !each.disabled).focus({ preventScroll: true });
  }
  showStatus();
}

/** In a reduction, shows as many of the next steps as leave the current state in sight. */
function scrollToChoices(output) {
  const [bar, current, choices] = [".stepping", "[aria-current]", ".choices"].map((each) =>
    output.querySelector(each),
  );
  if (!current) return;
  const toTheirEnd =
    choices.offsetTop + choices.offsetHeight + bar.offsetHeight - output.clientHeight;
  output.scrollTop = Math.min(toTheirEnd, current.offsetTop - bar.offsetHeight);
}

function showProblems(marks, otherwise = "Reading the spec…") {
  const errors = marks?.filter(({ severity }) => severity === "error").length;
  const counts = Object.entries({ mistake: errors, warning: marks?.length - errors }).filter(
    ([, count]) => count,
  );
  byId("problem-count").textContent =
    counts.map(([noun, count]) => plural(count, noun)).join(", ") || otherwise;
  byId("problem-count").className = !marks ? "" : errors ? "bad" : marks.length ? "unsure" : "good";
  byId("problem-list").replaceChildren(...(marks ?? []).map((mark) => problem(mark, actions)));
  editors.spec.mark((marks ?? []).filter(({ file }) => file === SPEC));
}

// Controls

function runNow() {
  if (isUnread) analyse();
  run();
}

byId("language").onchange = ({ target }) => {
  const next = {
    ...storage.draft(target.value),
    tab: state.tab,
    layout: state.layout,
    seconds: state.seconds,
    cases: state.cases,
  };
  storage.keepDraft(state);
  storage.saveAsNew(next);
  open(next);
};
byId("variant").onchange = ({ target }) => choose({ variant: target.value, steps: "" });
byId("semantics").onchange = ({ target }) => choose({ semantics: target.value, steps: "" });
byId("seconds").onchange = ({ target }) => change({ seconds: target.value });
byId("examples").onchange = ({ target }) => {
  const { program, givens } = outline.examples[target.value] ?? state;
  storage.saveAsNew(state);
  editors.program.replace(program);
  choose({ givens });
};
byId("givens").oninput = ({ target }) => change({ givens: target.value, steps: "" });
byId("givens").onkeydown = (event) => {
  if (event.key === "Enter" && !event.ctrlKey && !event.metaKey) runNow();
};
for (const radio of document.getElementsByName("input"))
  radio.onchange = () => choose({ input: radio.value, steps: "" });
for (const tab of byId("tabs").children) {
  tab.onclick = () => {
    if (tab.value !== state.tab) choose({ tab: tab.value });
  };
}
byId("tabs").onkeydown = (event) => {
  const here = TABS.indexOf(document.activeElement.value);
  const there = { ArrowLeft: here - 1, ArrowRight: (here + 1) % TABS.length, Home: 0, End: -1 }[
    event.key
  ];
  if (there === undefined) return;
  event.preventDefault();
  byId(`tab-${TABS.at(there)}`).focus();
};
byId("widen").onclick = () => change({ layout: state.layout === "wide" ? "split" : "wide" });
byId("run").onclick = runNow;
byId("stop").onclick = () => engine.stop(LANES.work);
document.onkeydown = (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  runNow();
};

byId("restore").onclick = () => {
  storage.saveAsNew(state);
  editors.spec.replace(languages[state.language].spec);
  editors.spec.goTo([1, 1]);
  show();
};
byId("download").onclick = () => {
  const href = URL.createObjectURL(new Blob([state.spec], { type: "text/plain" }));
  element("a", { href, download: `${outline.name.toLowerCase()}.sem` }).click();
};
byId("share").onclick = async ({ target }) => {
  storage.save(state);
  storage.flush();
  try {
    await navigator.clipboard.writeText(location.href);
    target.textContent = "Copied";
    target.focus();
    target.onblur = () => (target.textContent = "Copy link");
  } catch {
    prompt("Copy this link:", location.href); // there is no clipboard without HTTPS
  }
};
byId("help").onclick = () => byId("manual").showModal();
byId("close").onclick = () => byId("manual").close();

makeDivider(byId("divider"));
addEventListener("popstate", openLink);
openLink();

// Uses the page as a person would. Python takes seconds to start, so the tests share one tab, and
// each opens a link in it. tests/playground/test_page.py runs them.
import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { launch } from "./browser.js";

const AMPLE = { seconds: 3600 }; // so that no result depends on the machine's speed
let site, page;

before(async () => {
  site = await launch(process.env.PLAYGROUND, process.env.CHROMIUM);
  page = site.page;
});
after(() => site.close());
afterEach(() => assert.deepEqual(site.faults.splice(0), [], "errors, or requests to elsewhere"));

const link = (fields) => `${site.home}#${new URLSearchParams({ ...AMPLE, ...fields })}`;
const choose = (name, option) => page.getByRole("combobox", { name }).selectOption(option);
const fetches = (name) => site.requests.filter((path) => path.endsWith(name)).length;

/** Follows a link within the tab. The page has opened it by the time that `hashchange` fires. */
const follow = (address) =>
  page.evaluate(async (address) => {
    if (location.href === address) return;
    await new Promise((resolve) => {
      addEventListener("hashchange", resolve, { once: true });
      location.href = address;
    });
  }, address);

async function open(fields) {
  await follow(link(fields));
  return site.output();
}

async function type(editor, text, place = "ControlOrMeta+a") {
  await site.editor(editor).press(place);
  await page.keyboard.type(text);
}

async function run() {
  await page.keyboard.press("ControlOrMeta+Enter");
  return site.output();
}

test("a failed download is a message, and Run tries again", async () => {
  site.missing.add("python/semantics.whl");
  await page.goto(link({}));
  assert.match(await site.output(), /could not be loaded/);
  site.missing.clear();
  await site.button("Run");
  assert.equal(await site.output(), '{"x": 1, "y": 120}');
  await page.getByText("No mistakes").waitFor();
  assert.equal(fetches("sympy.zip") + fetches("kanren.zip"), 0);
});

test("a program with givens, under every semantics, and with a mistake", async () => {
  await open({ language: "while" });
  await type("Program", "y := x * x");
  await page.getByText("Changed since this was run").waitFor();
  await page.getByLabel("Givens").fill('s = {"x": 7}');
  assert.equal(await run(), '{"x": 7, "y": 49}');
  await choose("Semantics", "compare all");
  assert.match(await site.output(), /the 4 semantics agree/);
  await type("Program", "y := * 2");
  assert.match(await run(), /syntax error/);
  assert.equal(await page.locator("#program .cm-lintRange-error").innerText(), "*");
});

test("a query runs backwards", async () => {
  await open({ language: "while" });
  await page.getByRole("radio", { name: "Query" }).check();
  await type("Query", '([[x := y + ?n]], {"y": 3}) -> {"x": 7, "y": 3}');
  assert.equal(await run(), "?n = 4");
});

test("why not leads to its rule, and a derivation folds", async () => {
  await open({ language: "stlc", semantics: "type", program: "fn f : int -> int => f + 1" });
  await site.tab("Why not");
  assert.match(await site.output(), /^stuck: .*rule Variable[^]*\nfor /);
  await page
    .getByRole("button", { name: /^spec\.sem:/ })
    .first()
    .click();
  assert.match(await page.locator("#spec .cm-activeLine").innerText(), /Variable/);

  await type("Program", "1 + 2");
  await site.tab("Derivation");
  const tree = page.frameLocator("iframe");
  const premise = tree.getByText("Number", { exact: true }).first();
  await premise.waitFor();
  await tree.locator("label").last().click();
  await premise.waitFor({ state: "hidden" });
});

test("a reduction is stepped by mouse and by keys", async () => {
  await open({ language: "threads", program: "x := 1 par x := 2", tab: "steps" });
  const current = page.locator("[aria-current] code");
  await page.getByRole("button", { name: /ParRight/ }).click();
  await site.output();
  assert.equal(await current.innerText(), '([[x := 1 par skip]], {"x": 2})');
  await page.keyboard.press("Enter");
  await site.output();
  assert.equal(await current.innerText(), '([[skip par skip]], {"x": 1})');
  await site.button("Start again");
  await site.output();
  await page.getByRole("button", { name: /ParLeft/ }).click();
  await site.output();
  await site.button("Continue");
  await site.output();
  assert.match(await current.innerText(), /"x": 2/);
});

test("mistakes are marked as they are typed, also after an emoji", async () => {
  await open({ language: "stlc" });
  await type("Spec", '\nfunction f\n  f 1 = len "😀" + nope 2', "ControlOrMeta+End");
  await page.getByRole("button", { name: /`?nope`?\b/ }).click();
  assert.equal(await page.locator("#spec .cm-lintRange-error").innerText(), "nope");
  assert.equal(await page.locator("#spec .sem-heading").last().innerText(), "function");
  await site.button("Restore original");
  await page.getByText("No mistakes").waitFor();
});

test("an edit outlasts another language, a reload and a copied link", async () => {
  await open({ language: "stlc", tab: "steps" });
  await type("Spec", "# λ mine\n", "ControlOrMeta+Home");
  await choose("Language", "arith");
  await choose("Language", "stlc (edited)");
  await site.output();
  await page.locator(".choices button").click();
  const stepped = await site.output();
  await site.button("Copy link");
  await page.getByText("Copied").waitFor();
  const copied = await page.evaluate(() => navigator.clipboard.readText());

  await type("Spec", "# last keys\n", "ControlOrMeta+Home");
  await page.reload();
  assert.match(await site.editor("Spec").innerText(), /^# last keys\n# λ mine\n/);
  assert.equal(await site.output(), stepped);

  await open({ language: "arith" });
  await follow(copied);
  assert.match(await site.editor("Spec").innerText(), /^# λ mine\n/);
  assert.equal(await site.output(), stepped);
  await follow(copied.slice(0, -20));
  assert.match(await page.getByRole("alert").innerText(), /cut short/);
  await follow(link({ language: "__proto__" }));
  assert.match(await page.getByRole("alert").innerText(), /no language/);
});

test("what comes from a link stays text", async () => {
  const markup = "</pre><img id=planted src=x onerror=alert(1)>";
  const spec = `language L\ndomains\n  Str w\nprogram w\nsemantics s = w' when w ~>! w'
judgment j: w ~> w'\n  Go: w ~> "${markup}!" when w = "${markup}"\nexample "${markup}" gives 1`;
  for (const tab of ["result", "steps", "derivation"]) {
    await open({ language: "new", spec, program: markup, tab });
    const shown =
      tab === "derivation" ? page.frameLocator("iframe").locator("body") : page.locator("#output");
    await shown.filter({ hasText: `${markup}!` }).waitFor();
    assert.equal(await shown.locator("#planted").count(), 0);
  }
  assert.equal(await page.locator("iframe").getAttribute("sandbox"), "allow-same-origin");
  assert.ok(
    (await open({ language: "new", variant: markup, semantics: markup, givens: markup })).includes(
      markup,
    ),
  );
  assert.equal(await page.locator("#planted").count(), 0);
});

test("the worker is under the page's security policy", async () => {
  const fetched = page
    .workers()
    .at(-1)
    .evaluate(() =>
      fetch("data:,text").then(
        () => "allowed",
        () => "refused",
      ),
    );
  assert.equal(await fetched, "refused");
  site.faults.length = 0;
});

test("3,000 statements give a result, and searches nested too deep a message", async () => {
  const program = Array.from({ length: 3000 }, (_, n) => `x${n % 100} := ${n}`).join("; ");
  assert.match(await open({ language: "while", program }), /"x99": 2999/);
  const spec =
    "language L\ndomains\n  Int n\njudgment e: n even\n  Z: 0 even\n  S: n even when n > 0, not (n - 1) even";
  assert.match(
    await open({ language: "new", spec, input: "query", query: "3000 even" }),
    /^undecided: .* too deep/,
  );
});

test("automata run, though rpds is missing", async () => {
  assert.equal(await open({ language: "anbncn" }), "true");
});

test("a term far deeper than the stack is built and freed", async () => {
  const spec = `language L\ndomains\n  Nest = End | In(Nest)
function nest\n  nest 0 = End\n  nest n = In(nest (n - 1))
function depth\n  depth End = 0\n  depth (In(t)) = 1 + depth t`;
  const query = "?n = depth (nest 20000)";
  assert.equal(await open({ language: "new", spec, input: "query", query }), "?n = 20000");
});

test("Stop ends an endless run, and the next one works", async () => {
  await follow(
    link({ language: "while", program: "while true do x := 1 - x", semantics: "denotational" }),
  );
  await page.getByText("Running…").waitFor();
  await site.button("Stop");
  assert.equal(await site.output(), "Stopped.");
  await type("Program", "x := 2");
  assert.equal(await run(), '{"x": 2}');
});

test("check proves, refutes, and hands over its counterexample", async () => {
  await open({ language: "calculator", cases: 2000 });
  await site.tab("Check");
  assert.match(await site.output(), /proved natural = denotational/);
  await choose("Variant", "overlapping");
  assert.match(await site.output(), /refuted natural = denotational/);
  await page.getByRole("button", { name: "Run this case" }).last().click();
  assert.match(await site.output(), /the semantics disagree/);
});

test("algebra is fetched when it is needed", async () => {
  assert.match(
    await open({ language: "while", program: "y := x * x", givens: 's = {"x": ?n}' }),
    /n\*\*2/,
  );
  assert.ok(fetches("sympy.zip") > 0);
});

test("a phone's screen needs no scrolling sideways", async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  await open({ language: "calculator", variant: "overlapping" });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

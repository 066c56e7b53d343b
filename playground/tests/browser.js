// Serves a built playground on loopback, under a sub-path, and opens it in Chromium.
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { chromium } from "playwright-core";

const SUB_PATH = "/some/course/";
const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};
const PATIENCE = 300_000; // milliseconds, for any one condition

/** `requests` gets the path of every request. A file in `missing` is not found. */
export async function launch(folder, executablePath) {
  const requests = [];
  const missing = new Set();
  const server = createServer(async ({ url }, response) => {
    requests.push(url);
    const name = url.slice(SUB_PATH.length) || "index.html";
    const isThere = url.startsWith(SUB_PATH) && !missing.has(name);
    const body = isThere && (await readFile(join(folder, name)).catch(() => null));
    response.writeHead(body ? 200 : 404, {
      "content-type": TYPES[extname(name)] ?? "application/octet-stream",
    });
    response.end(body || "");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const home = `http://127.0.0.1:${server.address().port}${SUB_PATH}`;

  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic"],
    timeout: PATIENCE,
  });
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await browser.newContext({
    viewport: { width: 1280, height: 760 },
    reducedMotion: "reduce",
    permissions,
  });
  context.setDefaultTimeout(PATIENCE);
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (message) => message.text().includes("Content Security Policy") && faults.push(message.text()),
  );
  context.on(
    "request",
    (request) =>
      request.url().startsWith(home) ||
      request.url().startsWith("blob:") ||
      faults.push(request.url()),
  );

  return {
    page,
    home,
    requests,
    missing,
    faults,
    /** The text of the output, once no job is running. */
    output: () => page.locator('#output[aria-busy="false"]').innerText(),
    tab: (name) => page.getByRole("tab", { name }).click(),
    button: (name) => page.getByRole("button", { name, exact: true }).click(),
    editor: (name) => page.getByRole("textbox", { name, exact: true }),
    async close() {
      await browser.close();
      server.close();
    },
  };
}

// Runs `semantics.playground` on Pyodide. A request reaches Python as JSON, and never as code.
import { loadPyodide } from "pyodide";
import { onDemand } from "facts";

// Python allows 10,000 levels of C calls, but a worker's stack in Chromium ends near 1,200, and an
// overflow is fatal. Held to fewer, Python raises RecursionError instead, and it frees a deep term
// in pieces. Python 3.14 no longer counts these levels, which is why Pyodide is the one with 3.13.
const C_LEVELS = 700;

function limitRecursion({
  _Py_EnterRecursiveCall: enter,
  _Py_LeaveRecursiveCall: leave,
  _PyErr_Clear,
}) {
  while (!enter(0));
  _PyErr_Clear();
  for (let level = 0; level < C_LEVELS; level++) leave();
}

class Unloadable extends Error {}

async function fetched(path) {
  const response = await fetch(self.home + path).catch(() => null);
  const bytes = response?.ok && (await response.arrayBuffer().catch(() => null));
  if (!bytes) throw new Unloadable(`${path} could not be fetched`);
  return new Uint8Array(bytes);
}

// Pyodide only logs a file that fails to load, and then waits for ever. So they are tried first,
// which also fetches them side by side into the browser's cache.
const PYODIDE = ["pyodide.asm.wasm", "python_stdlib.zip"].map((name) => `pyodide/${name}`);

async function start() {
  const [wheel] = await Promise.all(["python/semantics.whl", ...PYODIDE].map(fetched));
  importScripts(`${self.home}pyodide/pyodide.asm.js`);
  const python = await loadPyodide({ indexURL: `${self.home}pyodide/`, jsglobals: {} });
  python.setStdin({ error: true });
  python.unpackArchive(wheel, "zip", { extractDir: "/site" });
  python.pyimport("sys").path.append("/site");
  limitRecursion(python._module);
  const respond = python.pyimport("semantics.playground.service").start();

  // A module is imported before the request is made again, so that its time limit is for the work.
  const absent = new Set(onDemand);
  return async function answer(request) {
    const reply = JSON.parse(respond(JSON.stringify(request)));
    if (!reply.needs) return reply;
    if (!absent.delete(reply.needs)) throw new Error(`the playground has no module ${reply.needs}`);
    postMessage({ loading: reply.needs });
    python.FS.writeFile(`/${reply.needs}.zip`, await fetched(`python/${reply.needs}.zip`));
    python.pyimport("sys").path.append(`/${reply.needs}.zip`);
    python.pyimport(reply.needs);
    postMessage({ loading: "" });
    return answer(request);
  };
}

function report(ended, error) {
  postMessage({ ended, detail: String(error.message ?? error) });
}

start().then(
  (answer) => {
    self.onmessage = ({ data }) =>
      answer(data).then(
        (reply) => postMessage({ reply }),
        (error) => {
          if (error instanceof Unloadable) report("unloadable", error);
          else report(error.pyodide_fatal_error ? "exhausted" : "fault", error);
        },
      );
    postMessage({ loading: "" });
  },
  (error) => report("unloadable", error),
);

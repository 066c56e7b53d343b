// Python, in a worker that takes one request at a time. A busy worker hears no message, so the only
// way to stop it is to end it and start another.

const MOST_MS_TO_WAIT = 4000; // for an unwanted job, since a first start includes the download
const SECONDS_OF_GRACE = 30; // beyond a job's own limit, which it may be too slow to look at

/** A job ended with no reply. `reason` is a key of `ENDINGS` in views.js, or "replaced". */
export class Ended extends Error {
  constructor(reason, detail = "") {
    super(detail);
    this.reason = reason;
  }
}

export class Engine {
  #worker = null;
  #waiting = new Map(); // a job for each lane
  #running = null;
  #deadline = null;
  #startedAt = 0; // the worker
  #msToStart = 0;
  #onChange;

  /** What is being loaded: "Python", a module's name, or "" when requests are being answered. */
  loading = "";

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** A request takes the place of an earlier one in its lane. The lowest lane goes first. */
  ask(lane, request) {
    this.cancel(lane);
    return new Promise((resolve, reject) => {
      this.#waiting.set(lane, { lane, request, resolve, reject });
      this.#next();
    });
  }

  /** A lane's job is no longer wanted. If it runs, it may take as long as a new start would. */
  cancel(lane) {
    this.#drop(lane, "replaced");
    if (this.#running?.lane !== lane) return;
    this.#running.isUnwanted = true;
    if (!this.loading) this.#watch();
  }

  /** Ends a lane's job, and whatever job is in its way. */
  stop(lane) {
    this.#drop(lane, "stopped");
    if (this.#running) this.#end(new Ended("stopped"));
  }

  #drop(lane, reason) {
    this.#waiting.get(lane)?.reject(new Ended(reason));
    this.#waiting.delete(lane);
  }

  #start() {
    this.#startedAt = performance.now();
    this.#setLoading("Python");
    // A worker from a blob inherits the page's content security policy. One from a file does not.
    const script = `self.home = ${JSON.stringify(new URL(".", location).href)};
      importScripts(home + "worker.js");`;
    const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    const worker = (this.#worker = new Worker(address));
    worker.onmessage = ({ data }) => worker === this.#worker && this.#hear(data);
    worker.onerror = ({ message }) =>
      worker.onmessage({ data: { ended: "unloadable", detail: message } });
  }

  #next() {
    if (!this.#worker) this.#start();
    if (this.loading || this.#running || !this.#waiting.size) return;
    this.#running = this.#waiting.get(Math.min(...this.#waiting.keys()));
    this.#waiting.delete(this.#running.lane);
    this.#running.since = performance.now();
    this.#worker.postMessage(this.#running.request);
    this.#watch();
  }

  #hear({ loading, reply, ended, detail }) {
    clearTimeout(this.#deadline);
    if (ended) return this.#end(new Ended(ended, detail));
    if (this.loading === "Python")
      this.#msToStart = Math.min(performance.now() - this.#startedAt, MOST_MS_TO_WAIT);
    if (this.loading && this.#running) this.#running.since = performance.now();
    if (reply) {
      this.#running.resolve(reply);
      this.#running = null;
    }
    this.#setLoading(loading ?? "");
    if (this.#running && !loading) this.#watch();
    this.#next();
  }

  #setLoading(what) {
    this.loading = what;
    this.#onChange();
  }

  #watch() {
    const { request, since, isUnwanted } = this.#running;
    const ms = isUnwanted ? this.#msToStart : 1000 * (request.seconds + SECONDS_OF_GRACE);
    const end = () => this.#end(new Ended(isUnwanted ? "replaced" : "late"));
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(end, since + ms - performance.now());
  }

  #end(error) {
    clearTimeout(this.#deadline);
    this.#worker.terminate();
    this.#running?.reject(error);
    const hasStarted = this.loading !== "Python";
    this.#worker = this.#running = null;
    if (hasStarted) return this.#next();
    // A new start would fail too, so it waits for the next request.
    for (const job of this.#waiting.values()) job.reject(error);
    this.#waiting.clear();
    this.#setLoading("");
  }
}

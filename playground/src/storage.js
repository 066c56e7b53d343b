// Where the state is kept: in the address, and for the other languages, in the tab's storage.
import { fresh, fromLink, toLink } from "./state.js";

const MS_BETWEEN_WRITES = 350; // of the address: Safari refuses more than 100 in 30 seconds
const ADDRESSES_KEPT = 8; // those of the few seconds that a slow reload takes to begin

// A browser may deny storage or run out of it. What is kept then lasts until the next reload.
const kept = new Map();

function keep(key, value) {
  kept.set(key, value);
  try {
    sessionStorage.setItem(location.pathname + key, JSON.stringify(value));
  } catch {}
}

function recall(key) {
  try {
    return kept.get(key) ?? JSON.parse(sessionStorage.getItem(location.pathname + key));
  } catch {
    return null;
  }
}

let unwritten = null;
let timer = null;
let replaced = []; // the last addresses that a newer state took the place of

/** Puts the state in the address, at once unless it was written just now. */
export function save(state) {
  unwritten = state;
  if (timer === null) writeAndRest();
}

function writeAndRest() {
  timer = unwritten && setTimeout(writeAndRest, MS_BETWEEN_WRITES);
  flush();
}

export function flush() {
  if (unwritten) {
    replaced = [...replaced, location.hash].slice(-ADDRESSES_KEPT);
    history.replaceState(null, "", toLink(unwritten));
  }
  unwritten = null;
}

/** Saves a state as a new entry of the history, so that Back returns to the one before. */
export function saveAsNew(state) {
  flush();
  history.pushState(null, "", toLink(state));
}

// A reload takes the address as it is, which may be a few keys behind, and the page may still write
// a newer one before it goes.
addEventListener("pagehide", () => {
  const link = unwritten ? toLink(unwritten) : location.hash;
  keep(":late", { addresses: [...replaced, location.hash], link });
});

/** The state that the address stands for. Throws `BadLink`. */
export function load() {
  const late = recall(":late");
  keep(":late", null);
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  const addresses = (isReload ? late?.addresses : late?.addresses?.slice(-1)) ?? [];
  const isBehind = addresses.includes(location.hash) && late.link !== location.hash;
  unwritten = isBehind ? fromLink(late.link) : null;
  flush();
  return fromLink(location.hash);
}

export const keepDraft = (state) => keep(`:draft:${state.language}`, state);

/** A language as it was when the user left it. */
export const draft = (language) => ({ ...fresh(language), ...recall(`:draft:${language}`) });

// The view, kept in the address: `#timeline&node=ann&zoom=0.2~0.3`. A part with no value is the place.

const SUBJECTS = ["node", "group", "role", "value", "search", "list"];
const watchers = [];

export function parsed(hash) {
  const parts = [...new URLSearchParams(hash.slice(1))];
  return Object.fromEntries(parts.map(([key, value]) => (value === "" ? ["at", key] : [key, value])));
}

export function currentState() {
  return parsed(location.hash);
}

/** Return the kind and the key of what the panel shows, if anything. */
export function subjectOf(state) {
  const kind = SUBJECTS.find((name) => name in state);
  return kind ? [kind, state[kind]] : [];
}

/** Change some parts of the address, and drop those given as empty. A new subject replaces the old one. */
export function go(changes, { replace = false } = {}) {
  const state = currentState();
  if (subjectOf(changes).length) for (const name of SUBJECTS) delete state[name];
  const { at, ...others } = { ...state, ...changes };
  const query = new URLSearchParams(Object.entries(others).filter(([, value]) => value));
  const hash = `#${[at && encodeURIComponent(at), String(query)].filter(Boolean).join("&")}`;
  const url = location.href.split("#")[0] + hash;
  if (replace || hash === location.hash) {
    history.replaceState(null, "", url);
  } else {
    history.replaceState({ scroll: scrollY }, "");
    history.pushState(null, "", url);
  }
  announce();
}

/** Call back with the state whenever one of these parts changes. */
export function watch(keys, callback) {
  watchers.push({ keys: keys.flatMap((key) => (key === "subject" ? SUBJECTS : key)), callback });
}

export function announce() {
  const state = currentState();
  for (const watcher of watchers) {
    const seen = JSON.stringify(watcher.keys.map((key) => state[key]));
    if (seen === watcher.seen) continue;
    watcher.seen = seen;
    watcher.callback(state);
  }
}

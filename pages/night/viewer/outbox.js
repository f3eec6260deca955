// The edits that the server has yet to save. They are sent in order to engine/hosting/edit_route.py, and sent
// again until it answers, which is safe as the store refuses a repeat. Meanwhile the browser's storage keeps
// them through a reload or a sign-in. This module outlives the Night page, so a change of page loses none.

// This module's address is BASE/scripts/VERSION/night/viewer/outbox.js.
export const BASE_URL = new URL("../../../../", import.meta.url);
const STORAGE_PREFIX = `somnoscope edit ${BASE_URL.pathname} `;
const BATCH_SIZE = 10;
const RETRY_MS = 1000;
const SLOW_MS = 4000;
const TIMEOUT_MS = 30_000;
// After this long the user may have scored the same epochs elsewhere, so they are asked first.
const ASK_AFTER_MS = 3_600_000;

export const outbox = {
  author: null,
  // The author's unsaved edits, oldest first.
  edits: [],
  isSending: false,
  // Why they cannot be saved just now: null, or a `kind` of "signed out", "offline", "slow", "old" or "error".
  problem: null,
  // Edits that this user will never get saved, each with the `reason`.
  refused: [],
  // Whether the browser's storage has taken every edit.
  isStored: true,
  onSaved: () => {},
  onChange: () => {},
};

let retryTimer = null;
let confirmedAt = 0;

export function newId() {
  const numbers = crypto.getRandomValues(new Uint32Array(3));
  return Array.from(numbers, (number) => number.toString(16).padStart(8, "0")).join("");
}

/** Use the browser's storage, which can be switched off or full. */
function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    outbox.isStored = false;
  }
}

/** Return the edits that any tab of this browser has left unsaved, oldest first. */
function storedEdits() {
  const edits = [];
  withStorage((storage) => {
    for (const key of Object.keys(storage)) {
      if (key.startsWith(STORAGE_PREFIX)) edits.push(JSON.parse(storage.getItem(key)));
    }
  });
  return edits.sort((first, second) => first.made - second.made);
}

function forget(edit) {
  outbox.edits = outbox.edits.filter((each) => each !== edit);
  withStorage((storage) => storage.removeItem(STORAGE_PREFIX + edit.id));
}

/** Send some edits, and return their `outcomes` or else the `problem`. */
async function post(edits) {
  try {
    const response = await fetch(new URL("edits", BASE_URL), {
      method: "POST",
      body: JSON.stringify(edits),
      // A proxy with single sign-on redirects a user who is signed out.
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.ok) return { outcomes: await response.json() };
    if (response.status === 401 || response.type === "opaqueredirect") {
      return { problem: { kind: "signed out" } };
    }
    if (response.headers.get("content-type")?.startsWith("text/plain")) {
      return { problem: { kind: "error", text: await response.text() } };
    }
  } catch {
    // There was no answer. A proxy's own error page, above, means the same.
  }
  return { problem: { kind: "offline" } };
}

async function sendBatch() {
  const batch = outbox.edits.slice(0, BATCH_SIZE);
  outbox.isSending = true;
  const slowTimer = setTimeout(() => {
    outbox.problem ??= { kind: "slow" };
    outbox.onChange();
  }, SLOW_MS);
  const { outcomes = [], problem = null } = await post(batch);
  clearTimeout(slowTimer);
  outbox.isSending = false;
  outbox.problem = problem;
  outcomes.forEach(({ refusal, revised }, index) => {
    const edit = batch[index];
    forget(edit);
    if (refusal) outbox.refused.push({ edit, reason: refusal });
    else outbox.onSaved(edit, revised);
  });
}

async function send() {
  if (outbox.isSending || !outbox.edits.length) return;
  clearTimeout(retryTimer);
  if (Date.now() - Math.max(outbox.edits[0].made, confirmedAt) > ASK_AFTER_MS) {
    outbox.problem = { kind: "old" };
    outbox.onChange();
    return;
  }
  await sendBatch();
  outbox.onChange();
  if (outbox.problem) retryTimer = setTimeout(send, RETRY_MS);
  else send();
}

/** Take up the edits that this user left unsaved. Another user's stay in the storage for that user. */
export function openOutbox(author) {
  if (author === outbox.author) return;
  outbox.author = author;
  outbox.edits = [];
  outbox.problem = null;
  for (const edit of storedEdits()) {
    const other = edit.target.author;
    if (other === author) outbox.edits.push(edit);
    else outbox.refused.push({ edit, reason: `This browser keeps that work until ${other} signs in.` });
  }
  send();
}

/** Queue an `Edit` of engine/scoring/edits.py, and give it its id. */
export function addEdit(fields) {
  // The storage has no order, so no two edits may share a time.
  const made = Math.max(Date.now(), (outbox.edits.at(-1)?.made ?? 0) + 1);
  const edit = { ...fields, id: newId(), made };
  outbox.edits.push(edit);
  withStorage((storage) => storage.setItem(STORAGE_PREFIX + edit.id, JSON.stringify(edit)));
  send();
}

export function saveOldEdits() {
  confirmedAt = Date.now();
  outbox.problem = null;
  send();
  outbox.onChange();
}

/** Forget the edits that had waited too long, and save those made since. */
export function discardOldEdits() {
  for (const edit of oldEdits()) forget(edit);
  saveOldEdits();
}

export function oldEdits() {
  return outbox.edits.filter(({ made }) => Date.now() - made > ASK_AFTER_MS);
}

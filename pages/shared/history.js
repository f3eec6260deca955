// Streamlit adds an entry to the browser's history for every change of the address. With this module, one
// key or click adds at most one entry, and paging through a night adds none.

// "paging" or "other", or null if the user has done nothing since the last entry.
let lastInput = null;
// The number of the epoch on the Night page's screen while the server has yet to hear of it, or null.
let heldEpoch = null;

/** Tell the history that the current key or click pages through a night. */
export function markAsPaging() {
  lastInput = "paging";
}

function withHeldEpoch(address) {
  const url = new URL(address, location.href);
  if (heldEpoch !== null && url.pathname.endsWith("/night")) url.searchParams.set("epoch", heldEpoch);
  return url.href;
}

function replaceAddress(state, address) {
  // Browsers limit how often a page may do this.
  if (address !== location.href) history.replaceState(state, "", address);
}

/** Keep this epoch's number in the address, whatever the server writes, so that a reload returns to it. */
export function holdEpoch(number) {
  heldEpoch = number;
  replaceAddress(history.state, withHeldEpoch(location.href));
}

/** Leave the address to the server again, which has arrived at the epoch with this number. */
export function releaseEpoch(number) {
  if (heldEpoch === null) return;
  holdEpoch(number);
  heldEpoch = null;
}

function withoutPaging(address) {
  const url = new URL(address, location.href);
  url.searchParams.delete("job"); // Starting a job is no step to go back from.
  if (url.pathname.endsWith("/night")) {
    url.searchParams.delete("epoch");
    // The viewer's first key also writes the night, or the user's own copy of its scoring, into the address.
    if (lastInput === "paging") {
      url.searchParams.delete("night");
      url.searchParams.delete("scoring");
    }
  }
  url.searchParams.sort();
  return url.href;
}

function pushOrReplaceState(state, title, requested) {
  const address = withHeldEpoch(requested);
  if (!lastInput || withoutPaging(address) === withoutPaging(location.href)) {
    replaceAddress(state, address);
    return;
  }
  // By this mark the server tells Back from a stale address that is sent along with a quick click.
  const previous = new URL(location.href);
  previous.searchParams.set("back", Date.now());
  history.replaceState(history.state, "", previous);
  lastInput = null;
  History.prototype.pushState.call(history, state, title, address);
}

function onInput() {
  lastInput = "other";
}

window.addEventListener("pointerdown", onInput, true);
window.addEventListener("keydown", onInput, true);
window.addEventListener("popstate", () => {
  lastInput = null;
});
history.pushState = pushOrReplaceState;

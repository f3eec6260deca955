// The banner that says which edits are not saved, why, and what the user can do. It lies outside Streamlit's
// elements, so that it stays on every page and works without the server. pages/style.css styles it.

import { BASE_URL, discardOldEdits, oldEdits, outbox, saveOldEdits } from "./outbox.js";

const MAX_RANGES_NAMED = 4;
const CAUSES = { offline: "The server cannot be reached.", slow: "The server has not answered yet." };
const banner = document.createElement("div");
banner.className = "unsaved";
banner.role = "alert";
// Without this, Streamlit's dialog about the lost connection would make the banner inert.
banner.dataset.reactAriaTopLayer = "true";
let shownHtml = "";

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

/** Return the edits' epochs as on the screen, such as "epochs 3 to 5, 9". */
function epochsText(edits) {
  const ranges = [];
  for (const { first, last } of edits.toSorted((one, other) => one.first - other.first)) {
    const previous = ranges.at(-1);
    if (previous && first <= previous.last + 1) previous.last = Math.max(previous.last, last);
    else ranges.push({ first, last });
  }
  const texts = ranges.map(({ first, last }) => (first === last ? first + 1 : `${first + 1} to ${last + 1}`));
  if (texts.length > MAX_RANGES_NAMED) texts.splice(MAX_RANGES_NAMED, texts.length, "and others");
  const noun = ranges[0].first === ranges.at(-1).last ? "epoch" : "epochs";
  return `${noun} ${texts.join(", ")}`;
}

function line(edits, explanation, ...controls) {
  const nights = new Set(edits.map(({ target }) => target.night));
  const places = Array.from(nights, (night) => {
    const ofNight = edits.filter(({ target }) => target.night === night);
    return `${epochsText(ofNight)} of ${night}`;
  });
  const text = element("span", ` ${explanation}`);
  text.prepend(element("b", `Not saved: ${places.join("; ")}.`));
  const paragraph = document.createElement("p");
  paragraph.append(text, ...controls);
  return paragraph;
}

/** Return a link that leads through the sign-in form to the last edited epoch. */
function signInLink() {
  const { target, last } = outbox.edits.at(-1);
  const page = new URL("night", BASE_URL);
  if (location.pathname === page.pathname) page.search = location.search;
  page.searchParams.set("night", target.night);
  page.searchParams.set("epoch", last + 1);
  const form = new URL("sign-in", BASE_URL);
  form.searchParams.set("next", page.pathname + page.search);
  // Without the browser's storage, the edits last only as long as this tab's page.
  return element("a", "Sign in and save", { href: form, target: outbox.isStored ? "_self" : "_blank" });
}

function problemLine({ kind, text }) {
  const { edits, author, isStored } = outbox;
  if (kind === "signed out") return line(edits, `You are not signed in as ${author}.`, signInLink());
  if (kind === "old") {
    const date = new Date(edits[0].made).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    return line(
      oldEdits(),
      `This work is from ${date}. Saving it replaces any stages that you have given those epochs elsewhere.`,
      element("button", "Save it", { onclick: saveOldEdits }),
      element("button", "Discard it", { onclick: discardOldEdits }),
    );
  }
  const cause = CAUSES[kind] ?? text;
  const keeper = isStored ? "This browser keeps your work" : "Leave this tab open: it keeps your work";
  return line(edits, `${cause} ${keeper}, and saves it as soon as it can.`);
}

function refusalLine(reason) {
  const edits = outbox.refused.filter((each) => each.reason === reason).map(({ edit }) => edit);
  const dismiss = () => {
    outbox.refused = outbox.refused.filter((each) => each.reason !== reason);
    showBanner();
  };
  return line(edits, reason, element("button", "Close", { onclick: dismiss }));
}

export function showBanner() {
  const reasons = new Set(outbox.refused.map(({ reason }) => reason));
  const lines = Array.from(reasons, refusalLine);
  if (outbox.problem && outbox.edits.length) lines.push(problemLine(outbox.problem));
  // Each retry calls this, and must not replace a link under the pointer or be announced again.
  const html = lines.map(({ outerHTML }) => outerHTML).join("");
  if (html === shownHtml) return;
  shownHtml = html;
  banner.replaceChildren(...lines);
  if (lines.length) document.body.append(banner);
  else banner.remove();
}

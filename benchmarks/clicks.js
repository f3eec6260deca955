// Timed clicks on the Features page, by turns keeping or dropping a type and looking at another.
// A click is over when its result, which the page draws last, has been painted.

const TIMEOUT_MS = 120_000;
const POLL_MS = 4;

function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Return a generator of numbers between 0 and 1, by Park and Miller's method. */
function seededRandom(seed) {
  const modulus = 2147483647;
  let state = seed;
  return () => {
    state = (state * 16807) % modulus;
    return state / modulus;
  };
}

function component(key) {
  const elements = [...document.querySelectorAll(`.st-key-${key} *`)];
  return elements.find((element) => element.shadowRoot)?.shadowRoot;
}

function liveScoreText() {
  return document.querySelector("[data-testid=stSidebar]").textContent.match(/ on \d+ features/)?.[0];
}

function anovaText() {
  // Release d8bade0 draws its charts with Streamlit's own elements.
  const charts = component("charts") ?? document.querySelector("[data-testid=stMain]");
  return charts.textContent.match(/F = [\d,]+/)?.[0];
}

const CLICKS = [
  { kind: "keep", selector: "input", readResult: liveScoreText },
  { kind: "look", selector: "button", readResult: anovaText },
];

async function timeClick({ kind, selector, readResult }, card) {
  const before = readResult();
  const targets = component("gallery").querySelectorAll(selector);
  const started = performance.now();
  targets[card % targets.length].click();
  while ([before, undefined].includes(readResult())) {
    if (performance.now() - started > TIMEOUT_MS) throw new Error(`A click to ${kind} had no effect.`);
    await sleep(POLL_MS);
  }
  await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}

/** Click `count` times, about `pause` milliseconds apart, and return the seconds of each kind of click. */
export default async function timeClicks({ count, pause, seed }) {
  const random = seededRandom(seed);
  const firstCard = 1 + (seed % 7);
  const seconds = { keep: [], look: [] };
  for (let index = 0; index < count; index++) {
    await sleep(pause * (0.5 + random()));
    const click = CLICKS[index % 2];
    seconds[click.kind].push(await timeClick(click, firstCard + Math.floor(index / 2)));
  }
  return seconds;
}

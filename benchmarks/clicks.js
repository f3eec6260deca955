// Clicks on the Features page, by turns keeping or dropping a type and looking at another.
// A click is over when its result, which the page draws last, has been painted.
async ({ count, pause, seed }) => {
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const text = (selector, pattern) => document.querySelector(selector).textContent.match(pattern)?.[0];
  const score = () => text("[data-testid=stSidebar]", /LDA on \d+ features/);
  const anova = () => text("[data-testid=stMain]", /F = [\d,]+/);
  const random = () => (seed = (seed * 16807) % 2147483647) / 2147483647;
  const seconds = { keep: [], look: [] }, first = 1 + (seed % 7);
  for (let at = 0; at < count; at++) {
    await sleep(pause * (0.5 + random()));
    const kind = at % 2 ? "look" : "keep", result = kind === "keep" ? score : anova, before = result();
    const host = [...document.querySelectorAll(".st-key-gallery *")].find((element) => element.shadowRoot);
    const cards = host.shadowRoot.querySelectorAll(kind === "keep" ? "input" : "button");
    const started = performance.now();
    cards[(first + (at >> 1)) % cards.length].click();
    while ([before, undefined].includes(result())) {
      if (performance.now() - started > 120000) throw new Error(`a click to ${kind} had no effect`);
      await sleep(10);
    }
    await new Promise(requestAnimationFrame);
    seconds[kind].push((performance.now() - started) / 1000);
  }
  return seconds;
}

// Runs before a page's own scripts, and lets a test ask whether the browser still has work to do.
{
  // Streamlit holds back the edits of tables, charts and sliders for up to this long before it sends them.
  const LONGEST_DEBOUNCE_MS = 200;
  const { setTimeout, clearTimeout } = window;
  const timers = new Set();

  window.setTimeout = (callback, delay = 0, ...values) => {
    if (delay > LONGEST_DEBOUNCE_MS) return setTimeout(callback, delay, ...values);
    const timer = setTimeout(() => {
      timers.delete(timer);
      callback(...values);
    }, delay);
    timers.add(timer);
    return timer;
  };

  window.clearTimeout = (timer) => {
    timers.delete(timer);
    clearTimeout(timer);
  };

  const isComponentBusy = ({ shadowRoot }) =>
    !shadowRoot?.querySelector("[data-version]") || shadowRoot.querySelector("[aria-busy=true]");

  /** Resolve, once the next frame is drawn and no task waits, to what is still going on, or to null. */
  window.currentActivity = async () => {
    await new Promise(requestAnimationFrame);
    await new Promise((resolve) => requestIdleCallback(resolve, { timeout: 500 }));
    if (!document.querySelector("[data-test-script-state=notRunning]")) return "the page's script is running";
    if (document.body.textContent.includes("Something unexpected")) return null;
    if (!document.querySelector("[data-testid=stMain] h3")) return "the page has no heading";
    if (document.querySelector("[data-stale=true], [data-testid=stSkeleton]")) return "elements are loading";
    if (timers.size) return "a timer is pending";
    const hosts = [...document.querySelectorAll("[data-testid=stBidiComponentIsolated]")];
    if (hosts.some(isComponentBusy)) return "a component is loading, or has keys or clicks to send";
    return null;
  };
}

// Ask for a rerun whenever the page has found its server again. reconnection.py says why.

const CONNECTION_STATE = "data-test-connection-state";
let observer = null;

export default function render({ setTriggerValue }) {
  const app = document.querySelector(`[${CONNECTION_STATE}]`);
  observer?.disconnect();
  observer = new MutationObserver(() => {
    if (app.getAttribute(CONNECTION_STATE) === "CONNECTED") setTriggerValue("reconnected", true);
  });
  observer.observe(app, { attributeFilter: [CONNECTION_STATE] });
}

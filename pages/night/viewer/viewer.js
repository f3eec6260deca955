// The signal viewer. Streamlit calls the default export with the data from `show_viewer` on every rerun.

import { showBanner } from "./banner.js";
import { listenToPointer } from "./input.js";
import { listenToKeys, releaseFocus } from "./keys.js";
import { openOutbox, outbox } from "./outbox.js";
import { receive, synchronise } from "./requests.js";

const viewers = new WeakMap();

function createViewer(canvases, hint, data) {
  return {
    canvases,
    hint,
    data,
    // The place on the screen, which can be ahead of the server's. A short page shows one part of its epoch.
    epoch: null,
    part: 0,
    rangeStart: null,
    ruler: null,
    // Whether the server has yet to be told of the place, and whether it is to choose the next one.
    hasMoved: false,
    seeksLeastCertain: false,
    // The request that the server has yet to acknowledge.
    request: null,
    // Since when the lanes have been blank with no answer from the server, in ms, or null.
    blankSince: null,
    // The edits that were saved after `data` was requested.
    savedEdits: [],
  };
}

function listenToOutbox(viewer) {
  outbox.onSaved = (edit, revised) => viewer.savedEdits.push({ ...edit, revised });
  outbox.onChange = () => {
    showBanner();
    if (viewer.canvases.traces.isConnected) synchronise(viewer);
  };
}

export default function render({ parentElement, data, setStateValue }) {
  const [overview, spectrum, traces] = parentElement.querySelectorAll("canvas");
  let viewer = viewers.get(traces);
  if (!viewer) {
    viewer = createViewer({ overview, spectrum, traces }, parentElement.querySelector("#hint"), data);
    viewers.set(traces, viewer);
    listenToKeys(viewer);
    listenToPointer(viewer);
    listenToOutbox(viewer);
  }
  // After a jump that was typed into a field, the keys belong to the viewer again.
  if (data.typedJumps !== viewer.data.typedJumps) releaseFocus();
  viewer.setStateValue = setStateValue;
  receive(viewer, data);
  openOutbox(data.user);
  showBanner();
  synchronise(viewer);
}

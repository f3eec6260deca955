// The signal viewer. Streamlit calls the default export with the data from `show_viewer` on every rerun.

import { synchronise } from "./actions.js";
import { listen } from "./input.js";

const viewers = new WeakMap();

function createViewer(canvases, data) {
  return {
    canvases,
    data,
    // The epoch in view, which can be ahead of the server's, and the part of it that a short page shows.
    epoch: null,
    part: 0,
    isPagingBack: false,
    ruler: null,
    pending: [],
    lastNumber: data.acknowledged,
    lastSentNumber: 0,
  };
}

export default function render({ parentElement, data, setStateValue }) {
  const [overview, spectrum, traces] = parentElement.querySelectorAll("canvas");
  let viewer = viewers.get(traces);
  if (!viewer) {
    viewer = createViewer({ overview, spectrum, traces }, data);
    viewers.set(traces, viewer);
    listen(viewer);
  }
  // After a jump that was typed into a field, the keys belong to the viewer again.
  if (data.typedJumps !== viewer.data.typedJumps) document.activeElement?.blur();
  viewer.data = data;
  viewer.setStateValue = setStateValue;
  synchronise(viewer);
}

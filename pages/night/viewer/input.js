// Clicks and drags on the viewer's canvases.

import { perform } from "./actions.js";
import { draw } from "./draw.js";
import { DOUBLE_CLICK_MS } from "./keys.js";
import { fractionOfAxis, pageStart } from "./layout.js";

const MIN_DRAG_PIXELS = 4;

/** A drag draws the ruler. A click removes the ruler, or on a long page opens the epoch under it. */
function listenToTraces(viewer) {
  const canvas = viewer.canvases.traces;
  let dragStart = null;
  let hadRuler = false;
  let lastJumpTime = 0;
  canvas.onpointerdown = (event) => {
    dragStart = { x1: event.offsetX, y1: event.offsetY };
    canvas.setPointerCapture(event.pointerId);
    hadRuler = Boolean(viewer.ruler);
    viewer.ruler = null;
  };
  canvas.onpointermove = (event) => {
    if (!dragStart) return;
    const distance = Math.hypot(event.offsetX - dragStart.x1, event.offsetY - dragStart.y1);
    if (!viewer.ruler && distance < MIN_DRAG_PIXELS) return;
    viewer.ruler = { ...dragStart, x2: event.offsetX, y2: event.offsetY };
    draw(viewer);
  };
  canvas.onpointerup = (event) => {
    dragStart = null;
    // The second half of a double click would count from the page that the first has opened.
    const isRepeat = event.timeStamp - lastJumpTime < DOUBLE_CLICK_MS;
    const { epochSeconds, signalWindow } = viewer.data;
    const fraction = fractionOfAxis(canvas, event);
    const epoch = Math.floor((pageStart(viewer) + fraction * signalWindow.pageSeconds) / epochSeconds);
    const isOnOtherEpoch = fraction >= 0 && fraction < 1 && epoch !== viewer.epoch;
    if (isOnOtherEpoch && !viewer.ruler && !hadRuler && !isRepeat) {
      lastJumpTime = event.timeStamp;
      perform(viewer, "go", epoch);
    } else draw(viewer);
  };
}

function listenToOverview(viewer) {
  const canvas = viewer.canvases.overview;
  canvas.onclick = (event) => {
    const fraction = fractionOfAxis(canvas, event);
    if (fraction >= 0) perform(viewer, "go", Math.floor(fraction * viewer.data.epochCount));
  };
}

export function listenToPointer(viewer) {
  listenToTraces(viewer);
  listenToOverview(viewer);
  const { traces } = viewer.canvases;
  const redrawIfResized = () => {
    if (viewer.drawnWidth !== traces.clientWidth) draw(viewer);
  };
  new ResizeObserver(redrawIfResized).observe(traces);
}

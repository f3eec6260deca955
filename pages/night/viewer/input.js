// The viewer's keys, clicks and drags.

import { queueAction } from "./actions.js";
import { draw } from "./draw.js";
import { fractionOfAxis, pageStart, partsPerEpoch } from "./layout.js";

const MIN_DRAG_PIXELS = 4;
const TAKES_KEYS =
  "textarea, input:not([type=checkbox]), [role=slider], [role=grid] *, [data-testid=stPopoverBody] *";

function onKey(viewer, event) {
  const [action, value] = viewer.data.keys[event.key.toLowerCase()] ?? [];
  const isTyping = event.composedPath()[0].matches?.(TAKES_KEYS);
  if (!action || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  const isMove = action === "move";
  // A key that is held down only pages, and no faster than the server follows.
  if (event.repeat && (!isMove || viewer.pending.length)) return;
  const part = viewer.part + value;
  if (isMove && part >= 0 && part < partsPerEpoch(viewer.data)) {
    viewer.part = part;
    viewer.ruler = null;
    draw(viewer);
    return;
  }
  viewer.isPagingBack = isMove && value < 0;
  queueAction(viewer, action, value);
}

function listenToKeys(viewer) {
  const listener = (event) => {
    if (viewer.canvases.traces.isConnected) onKey(viewer, event);
    else window.removeEventListener("keydown", listener, true);
  };
  window.addEventListener("keydown", listener, true);
}

/** A drag draws the ruler. A click removes the ruler, or on a long page opens the epoch under it. */
function listenToTraces(viewer) {
  const canvas = viewer.canvases.traces;
  let dragStart = null;
  let hadRuler = false;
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
    const { epochSeconds, signalWindow } = viewer.data;
    const fraction = fractionOfAxis(canvas, event);
    const epoch = Math.floor((pageStart(viewer) + fraction * signalWindow.pageSeconds) / epochSeconds);
    const isOnOtherEpoch = fraction >= 0 && fraction < 1 && epoch !== viewer.epoch;
    if (isOnOtherEpoch && !viewer.ruler && !hadRuler) queueAction(viewer, "go", epoch);
    else draw(viewer);
  };
}

function listenToOverview(viewer) {
  const canvas = viewer.canvases.overview;
  canvas.onclick = (event) => {
    const fraction = fractionOfAxis(canvas, event);
    if (fraction >= 0) queueAction(viewer, "go", Math.floor(fraction * viewer.data.epochCount));
  };
}

export function listen(viewer) {
  listenToKeys(viewer);
  listenToTraces(viewer);
  listenToOverview(viewer);
  const { traces } = viewer.canvases;
  const redrawIfResized = () => {
    if (viewer.drawnWidth !== traces.clientWidth) draw(viewer);
  };
  new ResizeObserver(redrawIfResized).observe(traces);
}

// The queue of the user's actions. An action changes the picture at once if the signals that it needs are
// here, and stays pending until the server acknowledges its number.

import { clamp } from "../../shared/drawing.js";
import { markAsPaging } from "../../shared/history.js";
import { draw } from "./draw.js";
import { partsPerEpoch } from "./layout.js";

/** Return by how many epochs an action moves the page, or null if only the server knows. */
function epochsMovedBy({ action, value }, data) {
  if (action === "move") return value;
  if (action === "stage" && data.reviewsInOrder && data.rangeStart === null) return 1;
  return null;
}

/** Return the epoch that the server will show once it has caught up, or null if that cannot be told. */
function expectedEpoch({ data, pending }) {
  let epoch = data.epoch;
  for (const action of pending) {
    const step = epochsMovedBy(action, data);
    if (step === null) return null;
    epoch = clamp(epoch + step, 0, data.epochCount - 1);
  }
  return epoch;
}

function showExpectedEpoch(viewer) {
  const { data } = viewer;
  const epoch = clamp(
    expectedEpoch(viewer) ?? data.epoch,
    data.signalWindow.firstEpoch,
    data.signalWindow.lastEpoch,
  );
  const lastPart = partsPerEpoch(data) - 1;
  if (epoch !== viewer.epoch) {
    viewer.epoch = epoch;
    viewer.ruler = null;
    viewer.part = viewer.isPagingBack ? lastPart : 0;
    viewer.isPagingBack = false;
  }
  viewer.part = Math.min(viewer.part, lastPart);
  draw(viewer);
}

/** Send one batch at a time, as another message would interrupt the server in the middle of the last. */
function sendPending(viewer) {
  const isAwaitingServer = viewer.lastSentNumber > viewer.data.acknowledged;
  if (!viewer.pending.length || isAwaitingServer) return;
  viewer.lastSentNumber = viewer.lastNumber;
  const batch = viewer.pending.map(({ number, action, value }) => ({ number, action, value }));
  viewer.setStateValue("actions", batch);
}

/** Forget the actions that the server has acknowledged, draw the effect of the others, and send them. */
export function synchronise(viewer) {
  viewer.pending = viewer.pending.filter(({ number }) => number > viewer.data.acknowledged);
  viewer.canvases.traces.ariaBusy = viewer.pending.length > 0;
  showExpectedEpoch(viewer);
  sendPending(viewer);
}

/** Queue an action for `perform` in pages/night/actions.py. */
export function queueAction(viewer, action, value) {
  markAsPaging();
  viewer.lastNumber += 1;
  viewer.pending.push({ number: viewer.lastNumber, action, value, epoch: expectedEpoch(viewer) });
  synchronise(viewer);
}

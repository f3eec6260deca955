// Keeping the viewer and its Streamlit session in step. The viewer moves at once, and then requests the data
// for its new place from `follow_browser`. A request names that place, and never changes a scoring.

import { holdEpoch, releaseEpoch } from "../../shared/history.js";
import { draw } from "./draw.js";
import { lacksSignals, partsPerEpoch } from "./layout.js";
import { newId, outbox } from "./outbox.js";

const STALLED_MS = 2000;

/** Return whether the user has moved, or asked to, since the server's data were made. */
function isAheadOfServer({ hasMoved, request }) {
  return hasMoved || Boolean(request?.place);
}

/** Return whether the server has stopped answering, as opposed to being a moment behind a quick scorer. */
export function isStalled({ blankSince }) {
  const isConnected = document.querySelector("[data-test-connection-state=CONNECTED]");
  if (outbox.problem || !isConnected) return true;
  return blankSince !== null && performance.now() - blankSince > STALLED_MS;
}

export function showPage(viewer, epoch, part = 0) {
  if (epoch !== viewer.epoch || part !== viewer.part) viewer.ruler = null;
  viewer.epoch = epoch;
  viewer.part = part;
}

/** Send one request at a time, as another would interrupt the server in the middle of the last. */
function sendRequest(viewer) {
  const { data, hasMoved, savedEdits, epoch, rangeStart, seeksLeastCertain } = viewer;
  if (viewer.request || outbox.isSending || !(hasMoved || savedEdits.length)) return;
  // Which epoch is the least certain depends on the edits.
  if (seeksLeastCertain && outbox.edits.length) return;
  const lastSaved = savedEdits.at(-1);
  viewer.request = {
    id: newId(),
    connection: data.connection,
    night: data.night,
    place: hasMoved ? { epoch, rangeStart, seeksLeastCertain } : null,
    saved: lastSaved ? { copy: lastSaved.copy, revised: lastSaved.revised, count: savedEdits.length } : null,
  };
  viewer.hasMoved = false;
  viewer.setStateValue("request", viewer.request);
}

/** Draw the viewer, and tell the server of whatever it has yet to hear. */
export function synchronise(viewer) {
  if (isAheadOfServer(viewer)) holdEpoch(viewer.epoch + 1);
  else releaseEpoch(viewer.epoch + 1);
  if (lacksSignals(viewer)) viewer.blankSince ??= performance.now();
  else viewer.blankSince = null;
  sendRequest(viewer);
  const isWaiting = Boolean(viewer.request || viewer.hasMoved || outbox.edits.length);
  // Old edits wait for the user, and not for the server.
  viewer.canvases.traces.ariaBusy = isWaiting && outbox.problem?.kind !== "old";
  document.body.classList.toggle("viewer-is-ahead", viewer.epoch !== viewer.data.epoch);
  draw(viewer);
}

function closeRequest(viewer, data) {
  const { request } = viewer;
  if (request.id === data.acknowledged) {
    viewer.savedEdits.splice(0, request.saved?.count ?? 0);
    viewer.blankSince = null;
    viewer.request = null;
  } else if (request.connection !== data.connection) {
    // The server ignores a request from an earlier connection, so it is made again.
    viewer.hasMoved = isAheadOfServer(viewer);
    viewer.request = null;
  }
}

/** Take the data of a rerun, and go to their place unless the user has moved on. */
export function receive(viewer, data) {
  if (data.night !== viewer.data.night) {
    Object.assign(viewer, { epoch: null, hasMoved: false, request: null, savedEdits: [] });
  }
  if (viewer.request) closeRequest(viewer, data);
  viewer.data = data;
  if (!isAheadOfServer(viewer)) {
    if (data.epoch !== viewer.epoch) showPage(viewer, data.epoch);
    viewer.rangeStart = data.rangeStart;
    viewer.seeksLeastCertain = false;
  }
  viewer.part = Math.min(viewer.part, partsPerEpoch(data) - 1);
}

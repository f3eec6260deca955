// What the viewer's keys and clicks do. Each acts at once, on the epoch that is on the screen.

import { clamp } from "../../shared/drawing.js";
import { markAsPaging } from "../../shared/history.js";
import { latestStep, undrawnEditOf } from "./edits.js";
import { lacksSignals, partsPerEpoch } from "./layout.js";
import { addEdit } from "./outbox.js";
import { isStalled, showPage, synchronise } from "./requests.js";

const HINT_MS = 4000;

/** Say why a key did nothing. An empty text removes the hint. */
function showHint(viewer, text) {
  clearTimeout(viewer.hintTimer);
  viewer.hint.textContent = text;
  if (text) viewer.hintTimer = setTimeout(() => showHint(viewer, ""), HINT_MS);
}

function go(viewer, epoch, part = 0) {
  showPage(viewer, clamp(epoch, 0, viewer.data.epochCount - 1), part);
  viewer.hasMoved = true;
  viewer.seeksLeastCertain = false;
}

/** Turn by a number of pages, of which an epoch can have several. */
function move(viewer, pages) {
  const parts = partsPerEpoch(viewer.data);
  const page = clamp(viewer.epoch * parts + viewer.part + pages, 0, viewer.data.epochCount * parts - 1);
  const epoch = Math.floor(page / parts);
  if (epoch === viewer.epoch && !viewer.seeksLeastCertain) showPage(viewer, epoch, page % parts);
  else go(viewer, epoch, page % parts);
}

function seekLeastCertain(viewer) {
  if (viewer.seeksLeastCertain) return;
  viewer.hasMoved = true;
  viewer.seeksLeastCertain = true;
}

function toggleRange(viewer) {
  viewer.rangeStart = viewer.rangeStart === null ? viewer.epoch : null;
  go(viewer, viewer.epoch, viewer.part);
}

function edit({ data }, fields) {
  addEdit({ target: data.editing.target, copy: data.editing.copy, ...fields });
}

/** Give a stage to this epoch or the open range, and go on. */
function restage(viewer, stage, agrees = false) {
  const first = Math.min(viewer.epoch, viewer.rangeStart ?? viewer.epoch);
  const last = Math.max(viewer.epoch, viewer.rangeStart ?? viewer.epoch);
  edit(viewer, { first, last, stage, agrees });
  viewer.rangeStart = null;
  if (viewer.data.reviewsInOrder) go(viewer, last + 1);
  else seekLeastCertain(viewer);
}

function agree(viewer) {
  const { epoch, rangeStart, data } = viewer;
  const undrawn = undrawnEditOf(viewer, epoch);
  const stage = undrawn ? undrawn.stage : data.editing.stages[epoch];
  if (rangeStart !== null && rangeStart !== epoch) showHint(viewer, "Choose a stage for the range.");
  else if (undrawn?.undoes) showHint(viewer, "That key was ignored, as the stage was not on the screen yet.");
  else if (stage < 0) showHint(viewer, "This epoch has no stage to agree with.");
  else restage(viewer, stage, true);
}

function setStage(viewer, stage) {
  if (viewer.seeksLeastCertain) {
    showHint(viewer, "That key was ignored, as the next epoch was not on the screen yet.");
  } else if (lacksSignals(viewer) && isStalled(viewer)) {
    showHint(viewer, "That key was ignored, as this epoch's signals have not arrived.");
  } else if (stage === null) agree(viewer);
  else restage(viewer, stage);
}

function undo(viewer) {
  const step = latestStep(viewer);
  if (!step) {
    showHint(viewer, "There is nothing to undo.");
    return;
  }
  edit(viewer, { first: step.first, last: step.last, undoes: step.id });
  go(viewer, step.first);
}

const ACTIONS = { go, move, next: seekLeastCertain, range: toggleRange, stage: setStage, undo };

/** Carry out an action, as `key_bindings` in pages/night/review_panel.py names it. */
export function perform(viewer, action, value) {
  markAsPaging();
  showHint(viewer, "");
  ACTIONS[action](viewer, value);
  synchronise(viewer);
}

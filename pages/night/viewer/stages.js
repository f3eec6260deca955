// The strip above the traces, which names the stage of each epoch on the page.

import { drawBox, drawLine, drawText, UNSCORED_COLOUR } from "../../shared/drawing.js";
import { undrawnEditOf } from "./edits.js";
import { AXIS_HEIGHT, LEFT_MARGIN, partsPerEpoch } from "./layout.js";
import { outbox } from "./outbox.js";

export const STRIP_HEIGHT = 20;
const MIN_WIDTH_FOR_TITLE = 150;

/** Return the sign after an edit's stage. Only a saved one gets a tick. */
function signOf(edit) {
  if (!outbox.edits.includes(edit)) return "✓";
  return outbox.problem ? "(not saved)" : "…";
}

/** Return an epoch's stage as text and colour, including a stage that the server's data do not show yet. */
function stageOf(viewer, epoch) {
  const { hypnograms, marks } = viewer.data;
  const [hypnogram] = hypnograms;
  if (!hypnogram) return { text: "", colour: UNSCORED_COLOUR };
  const edit = undrawnEditOf(viewer, epoch);
  if (edit?.undoes) return { text: `Undone ${signOf(edit)}`, colour: UNSCORED_COLOUR };
  const row = edit ? hypnogram.rowOfStage[edit.stage] : hypnogram.rows[epoch];
  const name = hypnogram.stages[row];
  const colour = hypnogram.colours[row] ?? UNSCORED_COLOUR;
  if (edit) return { text: `${name ?? "Artefact"} ${signOf(edit)}`, colour };
  const isReviewed = marks.some(({ kind, epochs }) => kind === "reviewed" && epochs.includes(epoch));
  return { text: isReviewed ? `${name ?? "Artefact"} ✓` : (name ?? "?"), colour };
}

function titleOf({ data, part }, epoch, stageText) {
  const pieces = [`Epoch ${(epoch + 1).toLocaleString("en")}`];
  if (stageText) pieces.push(stageText);
  if (partsPerEpoch(data) > 1) pieces.push(`part ${part + 1} of ${partsPerEpoch(data)}`);
  return pieces.join(" · ");
}

function drawNeighbours(context, viewer, width) {
  const { data, epoch } = viewer;
  const y = STRIP_HEIGHT / 2;
  if (epoch > 0) {
    drawText(context, `before: ${stageOf(viewer, epoch - 1).text}`, LEFT_MARGIN + 6, y, "left", 200);
  }
  if (epoch + 1 < data.epochCount) {
    drawText(context, `after: ${stageOf(viewer, epoch + 1).text}`, LEFT_MARGIN + width - 6, y, "right", 200);
  }
}

/** Draw the strip. On a page of several epochs, also part them and dim all but the current one. */
export function drawStages(context, viewer, { x, start, seconds, width, height }) {
  const { epochSeconds, epochCount, hypnograms } = viewer.data;
  const isLongPage = seconds > epochSeconds;
  const bottom = height - AXIS_HEIGHT;
  const firstEpoch = Math.max(0, Math.floor(start / epochSeconds));
  const stopEpoch = Math.min(epochCount, (start + seconds) / epochSeconds);
  for (let epoch = firstEpoch; epoch < stopEpoch; epoch++) {
    const left = Math.max(x(epoch * epochSeconds), LEFT_MARGIN);
    const right = Math.min(x((epoch + 1) * epochSeconds), LEFT_MARGIN + width);
    const { text, colour } = stageOf(viewer, epoch);
    const isCurrent = epoch === viewer.epoch;
    const title = right - left > MIN_WIDTH_FOR_TITLE ? titleOf(viewer, epoch, text) : text;
    if (isCurrent) viewer.canvases.traces.ariaDescription = titleOf(viewer, epoch, text);
    drawBox(context, left, 1, right - left - 1, STRIP_HEIGHT - 3, colour, isCurrent ? 0.5 : 0.22);
    context.font = isCurrent ? "bold 12px sans-serif" : "12px sans-serif";
    drawText(context, title, (left + right) / 2, STRIP_HEIGHT / 2, "center", Math.max(right - left - 2, 1));
    if (!isLongPage) continue;
    drawLine(context, left, 0, left, bottom, { alpha: 0.5 });
    if (!isCurrent) {
      drawBox(context, left, STRIP_HEIGHT, right - left, bottom - STRIP_HEIGHT, context.fillStyle, 0.05);
    }
  }
  context.font = "12px sans-serif";
  if (!isLongPage && hypnograms.length) drawNeighbours(context, viewer, width);
}

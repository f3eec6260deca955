// The overview of the whole night: hypnograms, rows of marked epochs, hypnodensity and spectrogram.

import {
  ACCENT_COLOUR,
  decodeBytes,
  drawBox,
  drawLine,
  drawText,
  resetCanvas,
} from "../../shared/drawing.js";
import { unsavedEdits } from "./edits.js";
import { AXIS_HEIGHT, LEFT_MARGIN, plotWidth } from "./layout.js";
import { outbox } from "./outbox.js";

const STAGE_HEIGHT = 10;
const MARKS_HEIGHT = 10;
const HYPNODENSITY_HEIGHT = 32;
const SPECTROGRAM_HEIGHT = 42;
const MAX_IMAGE_WIDTH = 4000;
const LABEL_X = LEFT_MARGIN - 6;
const MARK_COLOURS = { differ: "#D55E00", reviewed: "#009E73", revised: "#8F6BC9", notes: ACCENT_COLOUR };
const UNSAVED_COLOUR = "#E69F00";
const COLOUR_MAP = [
  [13, 8, 60],
  [84, 25, 120],
  [170, 50, 110],
  [240, 110, 60],
  [252, 230, 130],
];

function drawHypnogram(context, { name, stages, colours, rows }, top, x) {
  const y = (row) => top + 15 + (row + 0.5) * STAGE_HEIGHT;
  drawText(context, name, LEFT_MARGIN, top + 7, "left", 700);
  stages.forEach((stage, row) => {
    drawText(context, stage, LABEL_X, y(row));
    drawLine(context, x(0), y(row), x(rows.length), y(row), { alpha: 0.08 });
  });
  let boutStart = 0;
  for (let epoch = 1; epoch <= rows.length; epoch++) {
    const row = rows[boutStart];
    const nextRow = rows[epoch];
    if (nextRow === row) continue;
    if (row >= 0) {
      if (nextRow >= 0) drawLine(context, x(epoch), y(row), x(epoch), y(nextRow), { alpha: 0.3, width: 0.6 });
      drawLine(context, x(boutStart), y(row), x(epoch), y(row), { colour: colours[row], width: 6 });
    }
    boutStart = epoch;
  }
}

/** Draw a row of marked epochs. If some are highlighted, the others are dimmed. */
function drawMarks(context, { kind, label, epochs, highlighted }, top, x) {
  const colour = MARK_COLOURS[kind];
  const width = Math.max(x(1) - x(0), 1);
  const alpha = highlighted.length ? 0.35 : 1;
  drawText(context, label, LABEL_X, top + MARKS_HEIGHT / 2);
  for (const epoch of epochs) drawBox(context, x(epoch), top + 2, width, MARKS_HEIGHT - 3, colour, alpha);
  for (const epoch of highlighted) drawBox(context, x(epoch) - 0.5, top, width + 1, MARKS_HEIGHT, colour);
}

/** Draw each epoch's probabilities, stacked in the hypnogram's order. */
function drawHypnodensity(context, { probabilities, colours }, top, width) {
  const levels = decodeBytes(probabilities);
  const epochCount = levels.length / colours.length;
  const image = new OffscreenCanvas(Math.min(epochCount, MAX_IMAGE_WIDTH), 3 * HYPNODENSITY_HEIGHT);
  const imageContext = image.getContext("2d");
  for (let column = 0; column < image.width; column++) {
    const epoch = Math.floor((column * epochCount) / image.width);
    let y = 0;
    colours.forEach((colour, row) => {
      const height = (image.height * levels[epoch * colours.length + row]) / 255;
      imageContext.fillStyle = colour;
      imageContext.fillRect(column, y, 1, height);
      y += height;
    });
  }
  context.drawImage(image, LEFT_MARGIN, top, width, HYPNODENSITY_HEIGHT);
  drawText(context, "Probabilities", LABEL_X, top + HYPNODENSITY_HEIGHT / 2);
}

/** Return the red, green, blue and alpha of a level from 0 to 255. */
function colourOfLevel(level) {
  const position = (level / 256) * (COLOUR_MAP.length - 1);
  const index = Math.floor(position);
  const above = COLOUR_MAP[index + 1];
  const rgb = COLOUR_MAP[index].map((below, part) => below + (position - index) * (above[part] - below));
  return [...rgb, 255];
}

function spectrogramImage({ levels, columns }) {
  const values = decodeBytes(levels);
  const pixels = new ImageData(columns, values.length / columns);
  values.forEach((level, index) => {
    pixels.data.set(colourOfLevel(level), 4 * index);
  });
  const image = new OffscreenCanvas(pixels.width, pixels.height);
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}

function drawSpectrogram(context, viewer, top, width) {
  const { spectrogram } = viewer.data;
  if (viewer.cachedSpectrogram?.levels !== spectrogram.levels) {
    viewer.cachedSpectrogram = { levels: spectrogram.levels, image: spectrogramImage(spectrogram) };
  }
  context.drawImage(viewer.cachedSpectrogram.image, LEFT_MARGIN, top, width, SPECTROGRAM_HEIGHT);
  drawText(context, `${spectrogram.maxHz} Hz`, LABEL_X, top + 6);
  drawText(context, spectrogram.channel, LABEL_X, top + SPECTROGRAM_HEIGHT / 2);
  drawText(context, "0 Hz", LABEL_X, top + SPECTROGRAM_HEIGHT - 6);
}

/** Return the overview's panels from the top, each with its height and a function that draws it. */
function panelsOf(viewer, x, width) {
  const { hypnograms, marks, hypnodensity, spectrogram } = viewer.data;
  const panels = [];
  const add = (height, draw) => panels.push({ height, draw });
  for (const hypnogram of hypnograms) {
    const height = hypnogram.stages.length * STAGE_HEIGHT + 17;
    add(height, (context, top) => drawHypnogram(context, hypnogram, top, x));
  }
  for (const row of marks) {
    add(MARKS_HEIGHT + 1, (context, top) => drawMarks(context, row, top, x));
  }
  if (hypnodensity) {
    add(HYPNODENSITY_HEIGHT + 4, (context, top) => drawHypnodensity(context, hypnodensity, top + 2, width));
  }
  if (spectrogram) {
    add(SPECTROGRAM_HEIGHT + 2, (context, top) => drawSpectrogram(context, viewer, top + 2, width));
  }
  return panels;
}

/** Shade the epochs whose edits cannot be saved just now. */
function drawUnsaved(context, viewer, x, height) {
  for (const { first, last } of unsavedEdits(viewer)) {
    const width = Math.max(x(last + 1) - x(first), 1);
    drawBox(context, x(first), 14, width, height - AXIS_HEIGHT - 12, UNSAVED_COLOUR, 0.45);
  }
}

/** Mark the epoch in view, and the range that the next stage will fill. */
function drawCursor(context, { rangeStart, epoch }, x, height) {
  const top = 14;
  const bottom = height - AXIS_HEIGHT + 2;
  if (rangeStart !== null) {
    const left = x(Math.min(rangeStart, epoch));
    const right = x(Math.max(rangeStart, epoch) + 1);
    drawBox(context, left, top, right - left, bottom - top, ACCENT_COLOUR, 0.25);
  }
  drawLine(context, x(epoch + 0.5), top, x(epoch + 0.5), bottom, { colour: ACCENT_COLOUR, width: 2 });
}

/** Draw the overview, and return its height. */
export function drawOverview(viewer) {
  const { data, canvases } = viewer;
  const width = plotWidth(canvases.overview);
  const x = (epoch) => LEFT_MARGIN + (width * epoch) / data.epochCount;
  const panels = panelsOf(viewer, x, width);
  const height = panels.reduce((sum, panel) => sum + panel.height, AXIS_HEIGHT);
  const context = resetCanvas(canvases.overview, height);
  let top = 0;
  for (const panel of panels) {
    panel.draw(context, top);
    top += panel.height;
  }
  for (const [epoch, time] of data.ticks) {
    drawText(context, time, Math.min(x(epoch), LEFT_MARGIN + width - 4), height - 7, "center");
  }
  if (outbox.problem) drawUnsaved(context, viewer, x, height);
  drawCursor(context, viewer, x, height);
  return height;
}

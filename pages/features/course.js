// A feature's time course through one night, under that night's hypnogram.

import {
  clamp,
  decodeBytes,
  drawBox,
  drawLine,
  drawText,
  resetCanvas,
  UNSCORED_COLOUR,
} from "../shared/drawing.js";
import {
  AXIS_TITLE_Y,
  CHART_HEIGHT,
  formatTick,
  LEFT_MARGIN,
  PLOT_BOTTOM,
  TICK_LABEL_Y,
  ticks,
} from "./axes.js";

const RIGHT_MARGIN = 16;
const HYPNOGRAM_HEIGHT = 74;
const PLOT_TOP = HYPNOGRAM_HEIGHT + 10;
const TIME_LABEL_WIDTH = 45;
const SHADE_COLOUR = "#8A919E";
// Values come as 16-bit levels between the feature's limits, and the highest level means that there is none.
const MISSING_LEVEL = 65535;

function plotWidth(canvas) {
  return canvas.clientWidth - LEFT_MARGIN - RIGHT_MARGIN;
}

function yOfStage(row, { stages }) {
  return (row + 0.5) * (HYPNOGRAM_HEIGHT / stages.length);
}

function yOfFraction(fraction) {
  return PLOT_BOTTOM - (PLOT_BOTTOM - PLOT_TOP) * fraction;
}

function drawAxes(context, { data, feature }, x, width) {
  const fitsEveryTime = width > TIME_LABEL_WIDTH * data.hypnogram.ticks.length;
  data.hypnogram.ticks.forEach(([epoch, time], index) => {
    drawLine(context, x(epoch), 0, x(epoch), PLOT_BOTTOM, { alpha: 0.1 });
    if (fitsEveryTime || index % 2 === 0) drawText(context, time, x(epoch), TICK_LABEL_Y, "center");
  });
  data.stages.forEach((stage, row) => {
    drawText(context, stage, LEFT_MARGIN - 6, yOfStage(row, data));
  });
  const [low, high] = feature.limits;
  for (const value of ticks(feature.limits, 5)) {
    const y = yOfFraction((value - low) / (high - low));
    drawLine(context, LEFT_MARGIN, y, LEFT_MARGIN + width, y, { alpha: 0.1 });
    drawText(context, formatTick(value), LEFT_MARGIN - 6, y, "right", LEFT_MARGIN - 6);
  }
  drawText(context, data.hypnogram.axis, LEFT_MARGIN + width / 2, AXIS_TITLE_Y, "center", width);
}

/** Draw each epoch in its stage's colour: as a piece of the hypnogram, and as a dot at the feature's value. */
function drawEpochs(context, { data, feature }, x) {
  const { first, step, rows } = data.hypnogram;
  const levels = new Uint16Array(decodeBytes(feature.course).buffer);
  const width = x(first + step) - x(first);
  context.save();
  rows.forEach((row, index) => {
    const left = x(first + index * step);
    context.fillStyle = data.colours[row] ?? UNSCORED_COLOUR;
    context.globalAlpha = 1;
    if (row >= 0) context.fillRect(left, yOfStage(row, data) - 4, Math.max(width + 0.3, 0.8), 8);
    if (levels[index] === MISSING_LEVEL) return;
    context.globalAlpha = 0.8;
    context.fillRect(left + width / 2 - 1.5, yOfFraction(levels[index] / (MISSING_LEVEL - 1)) - 1.5, 3, 3);
  });
  context.restore();
}

export function drawCourse(charts) {
  const canvas = charts.canvases.course;
  const context = resetCanvas(canvas, CHART_HEIGHT);
  const { first, last } = charts.data.hypnogram;
  const width = plotWidth(canvas);
  const x = (epoch) => LEFT_MARGIN + (width * (epoch - first)) / (last - first);
  drawAxes(context, charts, x, width);
  drawEpochs(context, charts, x);
  canvas.dataset.shaded = "";
  const shaded = charts.draggedStretch ?? charts.data.stretch;
  if (!shaded) return;
  const [start, stop] = shaded;
  drawBox(context, x(start), 0, x(stop) - x(start), PLOT_BOTTOM, SHADE_COLOUR, 0.28);
  canvas.dataset.shaded = `${start + 1}-${stop}`;
}

/** Name the epoch under the pointer, and report the stretch of epochs that a drag covers. */
export function listenToCourse(charts) {
  const canvas = charts.canvases.course;
  const epochAt = (event) => {
    const { first, last } = charts.data.hypnogram;
    const fraction = clamp((event.offsetX - LEFT_MARGIN) / plotWidth(canvas), 0, 1);
    return Math.round(first + (last - first) * fraction);
  };
  let dragStart = null;
  canvas.onpointerdown = (event) => {
    dragStart = epochAt(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const epoch = epochAt(event);
    canvas.title = `Epoch ${Math.min(epoch + 1, charts.data.hypnogram.last)}`;
    if (dragStart === null) return;
    charts.draggedStretch = [Math.min(dragStart, epoch), Math.max(dragStart, epoch)];
    drawCourse(charts);
  };
  canvas.onpointerup = () => {
    const [start, stop] = charts.draggedStretch ?? [0, 0];
    dragStart = null;
    charts.draggedStretch = null;
    charts.setTriggerValue("stretch", [charts.feature.key, start < stop ? `${start + 1}-${stop}` : null]);
  };
}

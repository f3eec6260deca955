// A feature's histograms, one row for each stage.

import { drawBox, drawLine, drawText, resetCanvas } from "../shared/drawing.js";
import {
  AXIS_TITLE_Y,
  CHART_HEIGHT,
  formatTick,
  LEFT_MARGIN,
  PLOT_BOTTOM,
  TICK_LABEL_Y,
  ticks,
} from "./axes.js";

const RIGHT_MARGIN = 12;
// As fractions of a row. The minimum keeps a bar of a single epoch visible.
const MAX_BAR_HEIGHT = 0.9;
const MIN_BAR_HEIGHT = 0.025;

function plotWidth(canvas) {
  return canvas.clientWidth - LEFT_MARGIN - RIGHT_MARGIN;
}

function sum(counts) {
  return counts.reduce((total, count) => total + count);
}

function drawRow(context, data, row, counts, width) {
  const stage = data.stages[row];
  const rowHeight = PLOT_BOTTOM / data.stages.length;
  const baseline = (row + 1) * rowHeight;
  const barWidth = width / counts.length;
  const maxCount = Math.max(...counts);
  drawText(context, stage, LEFT_MARGIN - 6, baseline - rowHeight / 2 - 7);
  drawText(context, sum(counts).toLocaleString("en"), LEFT_MARGIN - 6, baseline - rowHeight / 2 + 7);
  counts.forEach((count, bin) => {
    if (!count) return;
    const height = rowHeight * Math.max((MAX_BAR_HEIGHT * count) / maxCount, MIN_BAR_HEIGHT);
    const isDimmed = data.bar && !(data.bar[0] === stage && data.bar[1] === bin);
    const left = LEFT_MARGIN + bin * barWidth;
    drawBox(context, left, baseline - height, barWidth + 0.3, height, data.colours[row], isDimmed ? 0.35 : 1);
  });
}

export function drawHistograms({ canvases, data, feature }) {
  const canvas = canvases.histograms;
  const context = resetCanvas(canvas, CHART_HEIGHT);
  const width = plotWidth(canvas);
  const [low, high] = feature.limits;
  for (const value of ticks(feature.limits, Math.max(3, width / 70))) {
    const x = LEFT_MARGIN + (width * (value - low)) / (high - low);
    drawLine(context, x, 0, x, PLOT_BOTTOM, { alpha: 0.1 });
    drawText(context, formatTick(value), x, TICK_LABEL_Y, "center");
  }
  feature.counts.forEach((counts, row) => {
    drawRow(context, data, row, counts, width);
  });
  drawText(context, feature.axis, canvas.clientWidth / 2, AXIS_TITLE_Y, "center", canvas.clientWidth);
}

/** Return the bar under a pointer event, or null if there is none. */
function barAt({ canvases, data, feature }, event) {
  const row = Math.floor((event.offsetY / PLOT_BOTTOM) * data.stages.length);
  const counts = feature.counts[row];
  if (!counts) return null;
  const bin = Math.floor(((event.offsetX - LEFT_MARGIN) / plotWidth(canvases.histograms)) * counts.length);
  if (!counts[bin]) return null;
  return { stage: data.stages[row], bin, count: counts[bin], percent: (100 * counts[bin]) / sum(counts) };
}

/** Describe the bar under the pointer, and report a click on it. */
export function listenToHistograms(charts) {
  const canvas = charts.canvases.histograms;
  canvas.onpointermove = (event) => {
    const bar = barAt(charts, event);
    canvas.title = bar ? `${bar.count} epochs, ${bar.percent.toFixed(1)} % of ${bar.stage}` : "";
  };
  canvas.onclick = (event) => {
    const bar = barAt(charts, event);
    charts.setTriggerValue("bar", [charts.feature.key, bar && `${bar.stage}-${bar.bin + 1}`]);
  };
}

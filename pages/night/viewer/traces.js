// The page of signals: one lane for each channel, a grid of seconds, and the ruler.

import {
  ACCENT_COLOUR,
  clamp,
  decodeBytes,
  drawBadge,
  drawBox,
  drawLine,
  drawText,
  resetCanvas,
} from "../../shared/drawing.js";
import { AXIS_HEIGHT, hasSignals, LEFT_MARGIN, pageStart, plotWidth } from "./layout.js";
import { drawStages, STRIP_HEIGHT } from "./stages.js";

const MISSING_SAMPLE = -32768;
const SLOW_WAVE_MICROVOLTS = 75;
const SLOW_WAVE_COLOUR = "#0072B2";
const MIN_LANE_HEIGHT = 24;
const MAX_LANE_HEIGHT = 240;
// The window's height that the navigation, the page's heading and the help text take.
const RESERVED_HEIGHT = 175;

/** Return the seconds between grid lines, and between those that carry a label. */
function gridSteps(pageSeconds) {
  if (pageSeconds <= 10) return { minor: 1, major: 1 };
  if (pageSeconds <= 30) return { minor: 1, major: 5 };
  if (pageSeconds <= 120) return { minor: 5, major: 15 };
  return { minor: 30, major: 30 };
}

/** Draw the grid, whose seconds count from the current epoch's onset. */
function drawGrid(context, { data, epoch }, { x, start, seconds, width, height }) {
  const onset = epoch * data.epochSeconds;
  const { minor, major } = gridSteps(seconds);
  const firstSecond = minor * Math.ceil((start - onset) / minor);
  for (let second = firstSecond; second <= start - onset + seconds; second += minor) {
    const left = x(onset + second);
    const isMajor = second % major === 0;
    drawLine(context, left, STRIP_HEIGHT, left, height - AXIS_HEIGHT, { alpha: isMajor ? 0.28 : 0.11 });
    if (isMajor)
      drawText(context, `${second} s`, Math.min(left, LEFT_MARGIN + width - 6), height - 7, "center");
  }
}

function drawSignal(context, trace, signalWindow, y, { x, start, seconds }) {
  trace.decoded ??= new Int16Array(decodeBytes(trace.samples).buffer);
  const samples = trace.decoded;
  const interval = (signalWindow.stop - signalWindow.start) / samples.length;
  const first = Math.max(0, Math.floor((start - signalWindow.start) / interval));
  const last = Math.min(samples.length - 1, (start + seconds - signalWindow.start) / interval);
  context.lineWidth = seconds > 60 ? 0.5 : 0.8;
  context.lineJoin = "round";
  context.beginPath();
  for (let index = first; index <= last; index++) {
    if (samples[index] === MISSING_SAMPLE) continue;
    const left = x(signalWindow.start + index * interval);
    const top = y(trace.offset + samples[index] * trace.resolution);
    if (index === first || samples[index - 1] === MISSING_SAMPLE) context.moveTo(left, top);
    else context.lineTo(left, top);
  }
  context.stroke();
}

function drawSlowWaves(context, { data, epoch }, trace, laneTop, { x, width, laneHeight }) {
  for (const [onset, end] of trace.slowWaves) {
    const left = Math.max(x(onset), LEFT_MARGIN);
    const right = Math.min(x(end), LEFT_MARGIN + width);
    if (left < right) drawBox(context, left, laneTop, right - left, laneHeight, SLOW_WAVE_COLOUR, 0.16);
  }
  const percent = Math.round(100 * trace.slowWaveShares[epoch - data.signalWindow.firstEpoch]);
  drawBadge(context, `${percent} % slow`, LEFT_MARGIN + width, laneTop + 9, "right");
}

function amplitudeText({ isCalibrated, lane }, amplitude) {
  return isCalibrated ? `${amplitude} ${lane.unit}` : "uncalibrated";
}

/** Draw the channel's name and a scale bar of half a lane. */
function drawLaneLabel(context, trace, middle, laneHeight) {
  const barSize = Number((trace.lane.span / 2).toPrecision(3));
  context.font = "bold 12px sans-serif";
  drawText(context, trace.name, LEFT_MARGIN - 10, middle - 6, "right", LEFT_MARGIN - 12);
  context.font = "10px sans-serif";
  drawText(context, amplitudeText(trace, barSize), LEFT_MARGIN - 10, middle + 6);
  const barX = LEFT_MARGIN - 4;
  drawLine(context, barX, middle - laneHeight / 4, barX, middle + laneHeight / 4, { width: 2 });
}

function drawLane(context, viewer, trace, index, page) {
  const { laneHeight, width } = page;
  const middle = STRIP_HEIGHT + (index + 0.5) * laneHeight;
  const pixelsPerUnit = laneHeight / trace.lane.span;
  drawLaneLabel(context, trace, middle, laneHeight);
  if (trace.kind === "EEG" && trace.isCalibrated && trace.lane.span >= SLOW_WAVE_MICROVOLTS) {
    const style = { colour: ACCENT_COLOUR, alpha: 0.55, dash: [3, 4] };
    const reach = (SLOW_WAVE_MICROVOLTS / 2) * pixelsPerUnit;
    drawLine(context, LEFT_MARGIN, middle - reach, LEFT_MARGIN + width, middle - reach, style);
    drawLine(context, LEFT_MARGIN, middle + reach, LEFT_MARGIN + width, middle + reach, style);
  }
  if (!hasSignals(viewer)) return;
  const sign = trace.lane.inverted ? -1 : 1;
  const y = (value) => middle - sign * (value - trace.lane.midline) * pixelsPerUnit;
  drawSignal(context, trace, viewer.data.signalWindow, y, page);
  if (trace.slowWaves) drawSlowWaves(context, viewer, trace, middle - laneHeight / 2, page);
}

/** Return the ruler's duration and amplitude, in the scale of the lane in which the drag began. */
function rulerText({ data, ruler }, { laneHeight, width, seconds }) {
  const index = clamp(Math.floor((ruler.y1 - STRIP_HEIGHT) / laneHeight), 0, data.traces.length - 1);
  const trace = data.traces[index];
  const duration = (Math.abs(ruler.x2 - ruler.x1) * seconds) / width;
  const amplitude = (Math.abs(ruler.y2 - ruler.y1) * trace.lane.span) / laneHeight;
  let time = `${duration.toFixed(2)} s`;
  if (duration >= 0.01) time += ` (${(1 / duration).toPrecision(2)} Hz)`;
  return `${trace.name}: ${time} · ${amplitudeText(trace, amplitude.toFixed(0))}`;
}

function drawRuler(context, viewer, page) {
  const { x1, y1, x2, y2 } = viewer.ruler;
  const style = { colour: ACCENT_COLOUR, width: 1.5 };
  drawBox(context, x1, y1, x2 - x1, y2 - y1, ACCENT_COLOUR, 0.18);
  drawLine(context, x1, y1, x2, y1, style);
  drawLine(context, x2, y1, x2, y2, style);
  const text = rulerText(viewer, page);
  const textY = Math.max(9, Math.min(y1, y2) - 11);
  context.font = "12px sans-serif";
  if (x1 < LEFT_MARGIN + page.width / 2) drawBadge(context, text, Math.min(x1, x2), textY, "left");
  else drawBadge(context, text, Math.max(x1, x2), textY, "right");
  viewer.canvases.traces.dataset.ruler = text;
}

/** Draw the page, with lanes that fill the window below the overview. */
export function drawTraces(viewer, overviewHeight) {
  const { traces, signalWindow } = viewer.data;
  const canvas = viewer.canvases.traces;
  if (!traces.length) {
    resetCanvas(canvas, 0);
    return;
  }
  const scorersHeight = document.querySelector(".st-key-scorers")?.offsetHeight ?? 0;
  const freeHeight = window.innerHeight - RESERVED_HEIGHT - scorersHeight - overviewHeight;
  const laneHeight = clamp(freeHeight / traces.length, MIN_LANE_HEIGHT, MAX_LANE_HEIGHT);
  const height = STRIP_HEIGHT + traces.length * laneHeight + AXIS_HEIGHT;
  const width = plotWidth(canvas);
  const start = pageStart(viewer);
  const seconds = signalWindow.pageSeconds;
  const x = (second) => LEFT_MARGIN + (width * (second - start)) / seconds;
  const page = { x, start, seconds, width, height, laneHeight };
  const context = resetCanvas(canvas, height);
  drawGrid(context, viewer, page);
  drawStages(context, viewer, page);
  traces.forEach((trace, index) => {
    drawLane(context, viewer, trace, index, page);
  });
  if (!hasSignals(viewer)) {
    context.font = "14px sans-serif";
    drawText(context, "Waiting for this epoch's signals", LEFT_MARGIN + width / 2, 70, "center", width);
  }
  if (viewer.ruler) drawRuler(context, viewer, page);
}

// The power spectrum of the epoch in view.

import { ACCENT_COLOUR, clamp, drawBox, drawLine, drawText, resetCanvas } from "../../shared/drawing.js";
import { AXIS_HEIGHT } from "./layout.js";

const LEFT = 30;
const TOP = 28;
const BIN_HZ = 0.5;
const RANGE_DB = 50;
const CALIBRATED_MAX_DB = 40;
const BANDS = [
  ["δ", 0.5, 4],
  ["θ", 4, 8],
  ["α", 8, 12],
  ["σ", 12, 16],
  ["β", 16, 30],
];

/** Return the top of the axis in dB. Without true microvolts, it follows the epochs at hand. */
function axisMaximum({ isCalibrated, decibels }) {
  if (isCalibrated) return CALIBRATED_MAX_DB;
  const known = decibels.flat().filter((value) => value !== null);
  return 10 * Math.ceil(Math.max(...known, -200) / 10);
}

export function drawSpectrum({ data, canvases, epoch }, height) {
  const { channel, decibels, isCalibrated, maxHz } = data.spectrum;
  const context = resetCanvas(canvases.spectrum, height);
  const right = canvases.spectrum.clientWidth - 6;
  const bottom = height - AXIS_HEIGHT;
  const maxDb = axisMaximum(data.spectrum);
  const x = (hz) => LEFT + ((right - LEFT) * hz) / maxHz;
  const y = (db) => TOP + (bottom - TOP) * clamp((maxDb - db) / RANGE_DB, 0, 1);

  drawText(context, `This epoch, ${channel} (dB)`, LEFT, 7, "left", right - LEFT);
  BANDS.forEach(([letter, lowHz, highHz], index) => {
    const width = x(highHz) - x(lowHz);
    if (index % 2) drawBox(context, x(lowHz), TOP - 12, width, bottom - TOP + 12, context.fillStyle, 0.07);
    drawText(context, letter, x((lowHz + highHz) / 2), TOP - 6, "center");
  });

  const gridStepDb = bottom - TOP > 90 ? 10 : 25;
  for (let db = maxDb; db >= maxDb - RANGE_DB; db -= gridStepDb) {
    drawLine(context, LEFT, y(db), right, y(db), { alpha: 0.1 });
    if (isCalibrated) drawText(context, db, LEFT - 4, y(db));
  }
  const ticksHz = right - LEFT > 130 ? [0, 10, 20] : [0, 10];
  for (const hz of ticksHz) drawText(context, hz, x(hz), height - 7, "center");
  drawText(context, `${maxHz} Hz`, right, height - 7);

  // The first bin lies one bin's width above 0 Hz.
  const power = decibels[epoch - data.signalWindow.firstEpoch] ?? [];
  const style = { colour: ACCENT_COLOUR, width: 1.5 };
  for (let bin = 1; bin < power.length; bin++) {
    if (power[bin - 1] === null || power[bin] === null) continue;
    drawLine(context, x(bin * BIN_HZ), y(power[bin - 1]), x((bin + 1) * BIN_HZ), y(power[bin]), style);
  }
}

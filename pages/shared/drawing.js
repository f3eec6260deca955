// Drawing on a canvas. A canvas stays in place when its data change, so it never flickers, and it takes a few
// milliseconds to draw. All lengths are in CSS pixels.

export const ACCENT_COLOUR = "#2F7FC1";
export const UNSCORED_COLOUR = "#999999";
const MAX_LABEL_WIDTH = 76;

/** Return the bytes of an array that `encode_array` in drawing.py encoded. */
export function decodeBytes(base64) {
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

export function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** Clear the canvas, give it this height, and return a context that draws in the colour of the text. */
export function resetCanvas(canvas, height) {
  const width = canvas.clientWidth;
  const pixelRatio = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  canvas.width = width * pixelRatio;
  canvas.height = height * pixelRatio;
  const context = canvas.getContext("2d");
  context.scale(pixelRatio, pixelRatio);
  context.font = "11px sans-serif";
  context.textBaseline = "middle";
  context.fillStyle = getComputedStyle(canvas).color;
  context.strokeStyle = context.fillStyle;
  return context;
}

export function drawLine(context, x1, y1, x2, y2, { alpha = 1, colour, width = 1, dash = [] } = {}) {
  context.save();
  context.globalAlpha = alpha;
  context.lineWidth = width;
  if (colour) context.strokeStyle = colour;
  context.setLineDash(dash);
  context.beginPath();
  context.moveTo(x1, y1);
  context.lineTo(x2, y2);
  context.stroke();
  context.restore();
}

export function drawBox(context, x, y, width, height, colour, alpha = 1) {
  context.save();
  context.globalAlpha = alpha;
  context.fillStyle = colour;
  context.fillRect(x, y, width, height);
  context.restore();
}

export function drawText(context, text, x, y, align = "right", maxWidth = MAX_LABEL_WIDTH) {
  context.textAlign = align;
  context.fillText(text, x, y, maxWidth);
}

/** Draw text on a coloured box, so that it stays legible over a trace. */
export function drawBadge(context, text, x, y, align) {
  const width = context.measureText(text).width + 8;
  const left = align === "right" ? x - width : x;
  drawBox(context, left, y - 8, width, 16, ACCENT_COLOUR);
  context.save();
  context.fillStyle = "white";
  drawText(context, text, left + 4, y, "left", width);
  context.restore();
}

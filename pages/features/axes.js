// The sizes and the numeric axes that a feature's two charts share.

export const CHART_HEIGHT = 272;
export const PLOT_BOTTOM = CHART_HEIGHT - 36;
export const LEFT_MARGIN = 52;
export const TICK_LABEL_Y = PLOT_BOTTOM + 10;
export const AXIS_TITLE_Y = CHART_HEIGHT - 9;

/** Return round values between two limits, about `maxCount` of them at most. */
export function ticks([low, high], maxCount) {
  const minStep = (high - low) / maxCount;
  const power = 10 ** Math.floor(Math.log10(minStep));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= minStep);
  const values = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) values.push(index * step);
  return values;
}

export function formatTick(value) {
  const rounded = Number(value.toPrecision(4));
  const size = Math.abs(rounded);
  const needsExponent = size >= 1e5 || (size > 0 && size < 1e-3);
  return needsExponent ? rounded.toExponential() : `${rounded}`;
}

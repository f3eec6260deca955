// Where the time axis lies on the viewer's canvases, and which seconds a page shows.

export const LEFT_MARGIN = 84;
export const AXIS_HEIGHT = 18;
const RIGHT_MARGIN = 12;

export function plotWidth(canvas) {
  return canvas.clientWidth - LEFT_MARGIN - RIGHT_MARGIN;
}

/** Return how far along the time axis a pointer event lies: 0 at its start and 1 at its end. */
export function fractionOfAxis(canvas, event) {
  return (event.offsetX - LEFT_MARGIN) / plotWidth(canvas);
}

/** Return how many pages one epoch takes, which is more than one if the page is shorter than the epoch. */
export function partsPerEpoch({ epochSeconds, signalWindow }) {
  return Math.ceil(epochSeconds / signalWindow.pageSeconds);
}

/** Return the page's start in seconds from the first epoch. A long page centres its epoch. */
export function pageStart({ data, epoch, part }) {
  const onset = epoch * data.epochSeconds;
  const hiddenSeconds = data.epochSeconds - data.signalWindow.pageSeconds;
  if (hiddenSeconds <= 0) return onset + hiddenSeconds / 2;
  return onset + Math.min(part * data.signalWindow.pageSeconds, hiddenSeconds);
}

/** Return whether the server's data hold the signals of the epoch on the screen. */
export function hasSignals({ data, epoch }) {
  return data.signalWindow.firstEpoch <= epoch && epoch <= data.signalWindow.lastEpoch;
}

/** Return whether the lanes are blank until the server sends more. Without lanes, nothing is to come. */
export function lacksSignals(viewer) {
  return viewer.data.traces.length > 0 && !hasSignals(viewer);
}

// Drawing the whole viewer from its state.

import { drawOverview } from "./overview.js";
import { drawSpectrum } from "./spectrum.js";
import { drawTraces } from "./traces.js";

const MIN_SPECTRUM_HEIGHT = 110;

export function draw(viewer) {
  const { canvases, data } = viewer;
  viewer.drawnWidth = canvases.traces.clientWidth;
  canvases.spectrum.hidden = !data.spectrum;
  const overviewHeight = drawOverview(viewer);
  if (data.spectrum) drawSpectrum(viewer, Math.max(overviewHeight, MIN_SPECTRUM_HEIGHT));
  drawTraces(viewer, overviewHeight);
  canvases.traces.dataset.epoch = viewer.epoch + 1;
}

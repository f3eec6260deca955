// One feature's histograms by stage, beside its time course. Streamlit calls the default export on every rerun.
// The best feature of each type is prefetched, so that a click in the gallery is drawn without the server.

import { drawCourse, listenToCourse } from "./course.js";
import { drawHistograms, listenToHistograms } from "./histograms.js";
import { setViewedType, viewed } from "./viewed.js";

const chartsByFigure = new WeakMap();

function draw(charts) {
  const { figure, data, feature } = charts;
  charts.drawnWidth = figure.clientWidth;
  // The list of a clicked bar's epochs takes the place of the time course.
  figure.querySelector(".night").hidden = Boolean(data.bar);
  drawHistograms(charts);
  if (!data.bar) drawCourse(charts);
  figure.querySelector("b").textContent = `${feature.label}.`;
  figure.querySelector("span").textContent = ` ${feature.sentence}`;
  const [caption, , statistics] = figure.querySelectorAll("small");
  caption.textContent = data.caption;
  statistics.textContent = feature.statistics;
  figure.dataset.feature = feature.key;
  setViewedType(feature.type);
}

function showPrefetched(charts, key) {
  const feature = charts.data.prefetched.find((each) => each.key === key);
  if (!feature || charts.data.bar || !charts.figure.isConnected) return;
  charts.feature = feature;
  draw(charts);
}

function createCharts(figure) {
  const [histograms, course] = figure.querySelectorAll("canvas");
  const charts = { figure, canvases: { histograms, course }, draggedStretch: null };
  listenToHistograms(charts);
  listenToCourse(charts);
  viewed.showFeature = (key) => showPrefetched(charts, key);
  const redrawIfResized = () => {
    if (charts.drawnWidth !== figure.clientWidth) draw(charts);
  };
  new ResizeObserver(redrawIfResized).observe(figure);
  return charts;
}

export default function render({ parentElement, data, setTriggerValue }) {
  const figure = parentElement.querySelector("figure");
  if (!chartsByFigure.has(figure)) chartsByFigure.set(figure, createCharts(figure));
  const charts = chartsByFigure.get(figure);
  // Streamlit also calls this with the data that it had, which must not undo a click that it has yet to hear of.
  if (charts.data?.renderId === data.renderId) return;
  charts.data = data;
  charts.feature = data.feature;
  charts.setTriggerValue = setTriggerValue;
  draw(charts);
}

// The page of signals, under a strip with its epochs' stages.

const STRIP = 20, MISSING = -32768;

const partsOfAnEpoch = ({ seconds, stretch }) => Math.ceil(seconds / stretch.page);

// Seconds from the first epoch. A long page centres its epoch; a short one shows a part of it.
function pageStart({ data, epoch, part }) {
  const spare = data.seconds - data.stretch.page;
  return epoch * data.seconds + (spare <= 0 ? spare / 2 : Math.min(part * data.stretch.page, spare));
}

function stageOf({ data, pending }, epoch) {
  const [own] = data.hypnograms, typed = pending.findLast((each) => each.epoch === epoch && each.action === "stage");
  const isReviewed = typed || data.marks.some(({ name, epochs }) => name === "Reviewed" && epochs.includes(epoch));
  if (!own) return { text: "", colour: "#999999" };
  const place = typed && typed.value !== null ? (own.placeOfStage[typed.value] ?? -1) : own.places[epoch];
  const name = own.rows[place] ?? (isReviewed ? "Artefact" : "?");
  return { text: isReviewed ? `${name} ✓` : name, colour: own.colours[place] ?? "#999999" };
}

function drawStrip(viewer, pen, { x, start, width, height }) {
  const { data, epoch } = viewer, { page } = data.stretch, isLong = page > data.seconds;
  const first = Math.max(0, Math.floor(start / data.seconds)), last = Math.min(data.count, (start + page) / data.seconds);
  for (let each = first; each < last; each++) {
    const left = Math.max(x(each * data.seconds), LEFT), right = Math.min(x((each + 1) * data.seconds), LEFT + width);
    const { text, colour } = stageOf(viewer, each), isOwn = each === epoch;
    const part = partsOfAnEpoch(data) > 1 ? ` · part ${viewer.part + 1} of ${partsOfAnEpoch(data)}` : "";
    const title = right - left > 150 ? [`Epoch ${(each + 1).toLocaleString("en")}`, text].filter(Boolean).join(" · ") + part : text;
    box(pen, left, 1, right - left - 1, STRIP - 3, colour, isOwn ? 0.5 : 0.22);
    pen.font = `${isOwn ? "bold " : ""}12px sans-serif`;
    label(pen, title, (left + right) / 2, STRIP / 2, "center", Math.max(right - left - 2, 1));
    if (isLong) line(pen, left, 0, left, height - AXIS, { alpha: 0.5 });
    if (isLong && !isOwn) box(pen, left, STRIP, right - left, height - AXIS - STRIP, pen.fillStyle, 0.05);
  }
  pen.font = "12px sans-serif";
  if (isLong || !data.hypnograms.length) return;
  if (epoch > 0) label(pen, `before: ${stageOf(viewer, epoch - 1).text}`, LEFT + 6, STRIP / 2, "left", 200);
  if (epoch + 1 < data.count) label(pen, `after: ${stageOf(viewer, epoch + 1).text}`, LEFT + width - 6, STRIP / 2, "right", 200);
}

function drawSeconds({ data, epoch }, pen, { x, start, width, height }) {
  const { page } = data.stretch, onset = epoch * data.seconds;
  const [minor, major] = page <= 10 ? [1, 1] : page <= 30 ? [1, 5] : page <= 120 ? [5, 15] : [30, 30];
  for (let second = minor * Math.ceil((start - onset) / minor); second <= start - onset + page; second += minor) {
    line(pen, x(onset + second), STRIP, x(onset + second), height - AXIS, { alpha: second % major ? 0.11 : 0.28 });
    if (second % major === 0) label(pen, `${second} s`, Math.min(x(onset + second), LEFT + width - 6), height - 7, "center");
  }
}

function drawSignal(pen, trace, { start: from, stop: to }, middle, scale, { x, start, page }) {
  const values = (trace.decoded ??= new Int16Array(bytes(trace.values).buffer)), step = (to - from) / values.length;
  const first = Math.max(0, Math.floor((start - from) / step)), last = Math.min(values.length - 1, (start + page - from) / step);
  pen.lineWidth = page > 60 ? 0.5 : 0.8;
  pen.lineJoin = "round";
  pen.beginPath();
  for (let at = first; at <= last; at++) {
    if (values[at] === MISSING) continue;
    const move = at === first || values[at - 1] === MISSING ? "moveTo" : "lineTo";
    pen[move](x(from + at * step), middle - (trace.centre + values[at] * trace.unit) * scale);
  }
  pen.stroke();
}

function drawSlowWaves({ data, epoch }, pen, trace, middle, { x, width, lane }) {
  for (const [first, last] of trace.slowWaves) {
    const left = Math.max(x(first), LEFT), right = Math.min(x(last), LEFT + width);
    if (left < right) box(pen, left, middle - lane / 2, right - left, lane, "#0072B2", 0.16);
  }
  const share = Math.round(100 * trace.slowShares[epoch - data.stretch.first]);
  tag(pen, `${share} % slow`, LEFT + width, middle - lane / 2 + 9, "right");
}

function drawLane(viewer, pen, trace, at, layout) {
  const { data } = viewer, { lane, width } = layout, middle = STRIP + (at + 0.5) * lane;
  const { unit, midline, span: range, inverted } = trace.lane, scale = lane / range;
  pen.font = "bold 12px sans-serif";
  label(pen, trace.name, LEFT - 10, middle - 7, "right", LEFT - 12);
  pen.font = "10px sans-serif";
  label(pen, trace.calibrated ? `${+(range / 2).toPrecision(3)} ${unit}` : "uncalibrated", LEFT - 10, middle + 8);
  line(pen, LEFT - 4, middle - lane / 4, LEFT - 4, middle + lane / 4, { width: 2 });
  for (const side of trace.kind === "EEG" && trace.calibrated && range >= 75 ? [-37.5, 37.5] : []) {
    line(pen, LEFT, middle + side * scale, LEFT + width, middle + side * scale, { colour: ACCENT, alpha: 0.55, dash: [3, 4] });
  }
  const upwards = inverted ? -scale : scale;
  drawSignal(pen, trace, data.stretch, middle + midline * upwards, upwards, layout);
  if (trace.slowWaves) drawSlowWaves(viewer, pen, trace, middle, layout);
}

// It measures in the scale of the lane in which the drag began.
function drawRuler({ data, ruler, traces }, pen, { lane, width, page }) {
  const at = Math.min(data.traces.length - 1, Math.max(0, Math.floor((ruler.y1 - STRIP) / lane))), trace = data.traces[at];
  const seconds = (Math.abs(ruler.x2 - ruler.x1) * page) / width;
  const amplitude = (Math.abs(ruler.y2 - ruler.y1) * trace.lane.span) / lane;
  const time = `${seconds.toFixed(2)} s${seconds >= 0.01 ? ` (${(1 / seconds).toPrecision(2)} Hz)` : ""}`;
  const text = `${trace.name}: ${time} · ${trace.calibrated ? `${amplitude.toFixed(0)} ${trace.lane.unit}` : "no true µV"}`;
  box(pen, ruler.x1, ruler.y1, ruler.x2 - ruler.x1, ruler.y2 - ruler.y1, ACCENT, 0.18);
  line(pen, ruler.x1, ruler.y1, ruler.x2, ruler.y1, { colour: ACCENT, width: 1.5 });
  line(pen, ruler.x2, ruler.y1, ruler.x2, ruler.y2, { colour: ACCENT, width: 1.5 });
  pen.font = "12px sans-serif";
  const isOnTheLeft = ruler.x1 < LEFT + width / 2;
  tag(pen, text, (isOnTheLeft ? Math.min : Math.max)(ruler.x1, ruler.x2), Math.max(9, Math.min(ruler.y1, ruler.y2) - 11), isOnTheLeft ? "left" : "right");
  traces.dataset.ruler = text;
}

function drawTraces(viewer, above) {
  const { data, traces } = viewer, { page } = data.stretch;
  if (!data.traces.length) return prepare(traces, 0);
  const lane = Math.min(240, Math.max(32, (window.innerHeight - 175 - above) / data.traces.length));
  const height = STRIP + data.traces.length * lane + AXIS, [pen, width] = prepare(traces, height);
  const start = pageStart(viewer), x = (second) => LEFT + (width * (second - start)) / page;
  const layout = { x, start, page, width, height, lane };
  drawSeconds(viewer, pen, layout);
  drawStrip(viewer, pen, layout);
  data.traces.forEach((trace, at) => drawLane(viewer, pen, trace, at, layout));
  if (viewer.ruler) drawRuler(viewer, pen, layout);
}

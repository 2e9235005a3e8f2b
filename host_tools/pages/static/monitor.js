// The live page. It asks for the present a few times a second, and says so when none comes.

import { $, dayOf, element, get, lengthOf, onChange, timeOf } from "./page.js";
import { colour, Plot, pointsOf, rangeOf } from "./plot.js";
import { Traces } from "./traces.js";

const POLL_MS = 250;
const PATIENCE_MS = 4000;
const WORDS = { calm: "Calm", unknown: "Unknown", warning: "Warning", detection: "Seizure detected" };
const MEANINGS = {
  calm: "No model raises an alarm.",
  warning: "A model's risk has reached its threshold.",
  detection: "The EEG looks like a seizure to the detector.",
};

const traces = new Traces($("#eeg"), $("#display"), { onChange: () => {} });
const plots = [];

/** Rows of [name, value, state] in one of the lists. */
const filler = (id) => onChange((rows) => $(id).replaceChildren(...rows.map(([name, value, state]) =>
  element("li", state ? { "data-state": state } : {}, element("span", {}, name), element("span", {}, value)))));
const [listModels, listDetections, listElectrodes] = ["#models", "#detections", "#electrodes"].map(filler);

const listNotices = onChange((notices) => {
  $("#notices").hidden = !notices.length;
  $("#notices").replaceChildren(...notices.map((text) => element("li", {}, text)));
});

const showState = onChange(({ state, reason, last }) => {
  $("#state").dataset.state = state;
  $("#state strong").textContent = WORDS[state];
  $("#state span").textContent = (reason || MEANINGS[state]) + (last ? ` The last detection began on ${when(last)}.` : "");
  document.title = `${WORDS[state]} · pec-edge`;
});

const when = (iso) => [dayOf, (clock) => timeOf(clock, true)].map((form) => form(Date.parse(`${iso}Z`) / 1000)).join(" ");
const nameOf = ({ target }) => ({ ictal: "Detector", preictal: "Forecaster" })[target] ?? target;

function showStatus(status) {
  showState({ state: status.state, reason: status.reason, last: status.detections.at(-1)?.[0] });
  const measured = status.measured_hz ? `, measured ${status.measured_hz.toFixed(1)} Hz` : "";
  $("#source").textContent = status.source + (status.stated_hz ? ` · ${status.stated_hz} Hz${measured}` : "");
  $("#simulated").hidden = !status.simulated;
  $("#recording").textContent = status.recording ? `Recording to ${status.recording}` : "Not recording";
  listNotices(status.notices);
  listModels(status.models.map((model) => {
    const [name, value] = model.kind === "detection" ? ["margin", model.margin] : ["risk", model.risk];
    return [nameOf(model), model.state + (value === null ? "" : `, ${name} ${value.toFixed(2)}`), model.state];
  }));
  listDetections(status.detections.map(([at, seconds]) => [when(at), lengthOf(seconds)]).reverse());
  listElectrodes(status.electrodes.map(({ name, fault, size_uv }) =>
    [name, fault || `good, ${Math.round(size_uv)} µV`, fault ? "warning" : "calm"]));
}

function showCurve(index, model, curve, axis) {
  if (!plots[index]) {
    const canvas = element("canvas", { role: "img", "aria-label": nameOf(model) });
    const detects = model.kind === "detection";
    const title = `${nameOf(model)}: its ${detects ? "margin" : "risk"}, and the threshold in dashes`;
    $("#curves").append(element("div", { class: "pane" }, element("h2", {}, title), canvas));
    plots[index] = new Plot(canvas, { top: 17 });
  }
  const known = curve.values.filter((value) => value !== null);
  const [low, high, level] = model.kind === "detection"
    ? [...rangeOf(known), 0]
    : [0, 1, model.threshold];
  const spare = (high - low) * 0.08;
  plots[index].show({
    ...axis, from: axis.to - Math.min(curve.span_s, Math.max(axis.to, curve.span_s / 10)), low: low - spare, high: high + spare,
    ticks: (model.kind === "detection" ? [0] : [0, 1]).map((value) => [value, `${value}`]),
    lines: [{ points: pointsOf(curve.times_s, curve.values), colour: colour("ink") }],
    over: (pen, plot) => {
      pen.lineWidth = 1;
      plot.rule(pen, { value: level }, colour("muted"), [3, 3]);
    },
  });
}

async function refresh() {
  try {
    const now = await get("now", traces.query, PATIENCE_MS);
    showStatus(now.status);
    const spans = (now.detections ?? []).map(([from, to]) => ({ from, to, colour: colour("sz") }));
    const axis = { from: now.from_s ?? 0, to: now.to_s ?? 10, clock: now.clock ?? 0, dated: Boolean(now.eeg), spans };
    if (!document.hidden) {
      now.curves.forEach((curve, index) => showCurve(index, now.status.models[index], curve, axis));
      traces.show(now.eeg, axis, "No samples.");
    }
  } catch {
    // What is on the screen is old now, and must not pass for calm.
    showState({ state: "unknown", reason: "pec-edge monitor has ended, or does not answer." });
    $("#recording").textContent = "";
    listModels([]);
    listElectrodes([]);
  }
  setTimeout(refresh, POLL_MS);
}

refresh();

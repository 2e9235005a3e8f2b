// Draws the review page from its state: the list, the EEG, the margin and the strip.

import { $, dayOf, element, lengthOf, onChange, timeOf } from "./page.js";
import { colour, Plot, pointsOf, rangeOf } from "./plot.js";
import { Traces } from "./traces.js";

export const WORDS = { open: "To review", sz: "Seizure", bckg: "Not a seizure", unsure: "Unsure" };

const DAY_HEADING_PX = 24;

export const same = (a, b) =>
  Boolean(a && b) && a.sheet === b.sheet && a.onset_s === b.onset_s && a.end_s === b.end_s;

const lasting = (item) => (item.end_s > item.onset_s ? lengthOf(item.end_s - item.onset_s) : "no length");
const sourcesOf = (item) => item.sources.join(", ") || "added in review";

export class Panes {
  /** `on` has what to call: select(item), place(seconds), jump(seconds) and change(). */
  constructor(on) {
    this.traces = new Traces($("#eeg"), $("#display"), { onChange: on.change, onPick: on.place });
    this.margin = new Plot($("#margin canvas"), { top: 17, onPick: on.jump });
    this.strip = new Plot($("#strip canvas"), { top: 17, onPick: on.jump });
    this.listItems = onChange(([items, sheets]) => this.#list(items, sheets, on.select));
    this.listSheets = onChange((sheets) => $("#sheet").replaceChildren(
      ...sheets.map(([name, seconds], value) => element("option", { value }, `${name} · ${lengthOf(seconds)}`))));
    this.listNotices = onChange((notices) => {
      $("#notices").hidden = !notices.length;
      $("#notices summary").textContent = `${notices.length} notice${notices.length > 1 ? "s" : ""} about these files`;
      $("#notices ul").replaceChildren(...notices.map((text) => element("li", {}, text)));
    });
  }

  /** All that changes with a verdict, the selection or the cursor. */
  showChoice(state) {
    const { items, sheets, selected, sheet } = state;
    const left = items.filter((item) => item.verdict === "open").length;
    const seizures = items.filter((item) => item.verdict === "sz").length;
    $("#count").textContent = items.length
      ? `${items.length - left} of ${items.length} reviewed · ${seizures} confirmed`
      : "None so far. Page through, and add what you find.";
    Object.assign($("progress"), { max: items.length || 1, value: items.length - left });
    this.listSheets(sheets.map((one) => [one.name, one.duration_s]));
    this.listNotices(state.notices);
    this.listItems([items, sheets.map(({ name, dated }) => ({ name, dated }))]);
    $("#sheet").value = sheet;
    $("#simulated").hidden = !sheets[sheet].simulated;
    const index = items.findIndex((item) => same(item, selected));
    document.querySelectorAll("#items li").forEach((row, i) => row.setAttribute("aria-selected", i === index));
    $("#heading").textContent = selected
      ? `${index + 1}. ${this.#when(selected, sheets)} · ${lasting(selected)} · ${sourcesOf(selected)}`
      : "No candidate is chosen";
    for (const button of document.querySelectorAll(".choices button")) {
      button.setAttribute("aria-pressed", button.dataset.verdict === selected?.verdict);
    }
    for (const name of ["seizure", "dismiss", "unsure", "onset", "end"]) {
      $(`[data-action=${name}]`).disabled = !selected;
    }
    $("[data-action=undo]").disabled = !state.undos.length;
    if (this.shown?.sheet !== sheet) return;
    this.traces.retouch({ spans: this.#spans(state, { edges: true }) });
    this.margin.retouch({ spans: this.#spans(state, { opacity: 0.2 }) });
  }

  /** Bring the chosen row into the list's view, without scrolling the page. */
  reveal() {
    const [list, row] = [$("#items"), $("#items [aria-selected=true]")];
    if (!row) return;
    const least = row.offsetTop + row.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, least), row.offsetTop - DAY_HEADING_PX);
  }

  showPage(state, page) {
    const { dated } = state.sheets[page.sheet];
    const axis = { from: page.from_s, to: page.to_s, clock: page.clock, dated };
    this.shown = { ...axis, sheet: page.sheet };
    const over = (pen, plot) => {
      pen.lineWidth = 1;
      page.notes.forEach(([at, text], i) => {
        plot.rule(pen, { at }, colour("muted"), [2, 3]);
        plot.flag(pen, text, at, plot.area.top + 18 * (1 + (i % 4)), colour("muted"));
      });
      pen.lineWidth = 1.5;
      plot.rule(pen, { at: state.cursor }, colour("accent"), [6, 3]);
      const time = timeOf(page.clock + state.cursor, dated, 1);
      plot.flag(pen, time, state.cursor, plot.area.bottom - 16, colour("accent"));
    };
    const spans = this.#spans(state, { edges: true });
    this.traces.show(page.eeg, { ...axis, spans, over }, "No EEG was kept at this time.");
    this.showMargin(state, page.margin);
    this.strip.retouch({});
    $("#eeg").dataset.from = page.from_s;
  }

  showMargin(state, margin) {
    const { progress, model } = state.sheets[state.sheet];
    const waiting = progress < 1 ? ` (${Math.floor(progress * 100)} % computed)` : "";
    $("#margin h2").textContent = model
      ? `The margin of ${model}: above the dashes, it says yes${waiting}`
      : "No model's margin is shown";
    const scene = { ...this.shown, from: margin.from_s, to: margin.to_s };
    this.#showCurve(this.margin, margin, scene, this.#spans(state, { opacity: 0.2 }));
  }

  showStrip(state, strip) {
    const { clock, dated } = state.sheets[state.sheet];
    const shaded = (spans, name, opacity) => spans.map(([from, to]) => ({ from, to, colour: colour(name), opacity }));
    const spans = [
      ...shaded(strip.without_eeg, "muted", 0.13),
      ...shaded(strip.warnings, "accent", 0.25),
      ...this.#spans(state, { opacity: 1 }),
    ];
    const keys = [strip.without_eeg.length && "grey has no EEG", strip.warnings.length && "blue is a warning"];
    $("#strip h2").textContent = ["The whole recording", ...keys.filter(Boolean)].join("; ");
    this.#showCurve(this.strip, strip, { from: strip.from_s, to: strip.to_s, clock, dated }, spans);
  }

  #showCurve(plot, curve, axis, spans) {
    const known = curve.margins.filter((margin) => margin !== null);
    const [low, high] = rangeOf(known);
    const over = (pen) => {
      pen.lineWidth = 1;
      if (known.length) plot.rule(pen, { value: 0 }, colour("muted"), [3, 3]);
      if (!this.shown) return;
      const [left, right] = [plot.x(this.shown.from), plot.x(this.shown.to)];
      const wide = Math.max(right - left, 9);
      pen.strokeStyle = colour("accent");
      pen.lineWidth = 1.5;
      pen.strokeRect((left + right - wide) / 2, plot.area.top + 1, wide, plot.area.height - 2);
    };
    plot.show({
      ...axis, spans, over, low: low * 1.1, high: high * 1.1, ticks: known.length ? [[0, "0"]] : [],
      lines: [{ points: pointsOf(curve.times_s, curve.margins), colour: colour("ink") }],
    });
  }

  #spans({ items, sheet }, look) {
    return items.filter((item) => item.sheet === sheet).map((item) => ({
      from: item.onset_s, to: item.end_s, colour: colour(item.verdict), opacity: 0.07,
      label: look.edges && WORDS[item.verdict], ...look,
    }));
  }

  #when(item, sheets) {
    const { dated } = sheets[item.sheet];
    return `${dated ? `${dayOf(item.clock)} ` : ""}${timeOf(item.clock, dated, 1)}`;
  }

  #list(items, sheets, select) {
    const groupOf = (item) => item && (sheets[item.sheet].dated ? dayOf(item.clock) : sheets[item.sheet].name);
    $("#items").replaceChildren(...items.flatMap((item, i) => {
      const verdict = element("span", { class: "verdict" }, WORDS[item.verdict]);
      const facts = [lasting(item), sourcesOf(item), !item.has_eeg && "no EEG"];
      const row = element("li", { role: "option", "data-verdict": item.verdict },
        element("p", {}, timeOf(item.clock, sheets[item.sheet].dated), verdict),
        element("p", {}, facts.filter(Boolean).join(" · ")));
      row.addEventListener("click", () => select(item));
      return groupOf(item) === groupOf(items[i - 1]) ? [row] : [element("h3", {}, groupOf(item)), row];
    }));
  }
}

// Lines against time, on Chart.js. Every pane of both pages is one of these.

import { dayOf, timeOf } from "./page.js";

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();

Chart.defaults.font.family = "system-ui, sans-serif";
Chart.defaults.font.size = 11;
Chart.defaults.color = colour("muted");

const STEPS_S = [1, 2, 5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400, 604800];
const LABEL_PX = 70;
export const AXIS_PX = 18;

export class Plot {
  /**
   * `scene` says what to draw: from and to in seconds; `clock`, the recording's clock at second 0,
   * and whether it is `dated`; low and high; `ticks` as [value, label]; `lines` as {points, colour};
   * `spans` as {from, to, colour, opacity, edges, label}; `under` and `over`, functions that draw
   * below and above the spans' labels; and `everySecond` for a rule at each second.
   */
  constructor(canvas, { top = 0, onPick } = {}) {
    this.scene = { from: 0, to: 1, clock: 0, low: 0, high: 1, ticks: [], lines: [], spans: [] };
    const x = {
      type: "linear",
      afterBuildTicks: (axis) => (axis.ticks = this.#times(axis.chart.width - 80)),
      afterFit: (axis) => Object.assign(axis, { paddingLeft: 0, paddingRight: 0, height: AXIS_PX }),
      ticks: { autoSkip: false, maxRotation: 0, padding: 0, callback: (at) => this.#label(at) },
      grid: { color: "#e3e5e0", tickLength: 4, drawBorder: false },
    };
    const y = {
      type: "linear",
      afterBuildTicks: (axis) => (axis.ticks = this.scene.ticks.map(([value]) => ({ value }))),
      afterFit: (axis) => {
        axis.width = Math.max(axis.width, axis.chart.width < 500 ? 54 : 72);
        axis.paddingTop = axis.paddingBottom = 0;
      },
      ticks: { autoSkip: false, color: colour("ink"), callback: (_, i) => this.scene.ticks[i][1] },
      grid: { display: false, drawBorder: false },
    };
    this.chart = new Chart(canvas, {
      type: "line",
      data: { datasets: [] },
      options: {
        animation: false, parsing: false, normalized: true, maintainAspectRatio: false, events: [],
        layout: { padding: { top, right: 10 }, autoPadding: false },
        elements: { point: { radius: 0 }, line: { borderWidth: 1, borderJoinStyle: "round" } },
        plugins: { legend: false, tooltip: false },
        scales: { x, y },
      },
      plugins: [{
        beforeDatasetsDraw: () => this.#clipped((pen) => this.#drawSpans(pen)),
        afterDatasetsDraw: () => this.#clipped((pen) => this.#drawOver(pen)),
      }],
    });
    canvas.addEventListener("click", (click) => {
      const { left, right } = this.area;
      onPick?.(this.chart.scales.x.getValueForPixel(Math.min(Math.max(click.offsetX, left), right)));
    });
  }

  get area() { return this.chart.chartArea; }

  x(seconds) { return this.chart.scales.x.getPixelForValue(seconds); }

  y(value) { return this.chart.scales.y.getPixelForValue(value); }

  show(scene) {
    this.scene = { ticks: [], spans: [], ...scene };
    const { x, y } = this.chart.options.scales;
    Object.assign(x, { min: scene.from, max: scene.to });
    Object.assign(y, { min: scene.low, max: scene.high });
    this.chart.data.datasets = scene.lines.map((line) => ({ data: line.points, borderColor: line.colour }));
    this.chart.update("none");
  }

  /** Change spans or `over`, which costs far less than new lines. */
  retouch(changes) {
    Object.assign(this.scene, changes);
    this.chart.draw();
  }

  /** A line across the plot at a time, or along it at a value. */
  rule(pen, { at, value }, stroke, dash = []) {
    const { left, right, top, bottom } = this.area;
    const y = this.y(value ?? 0);
    pen.strokeStyle = stroke;
    pen.setLineDash(dash);
    pen.beginPath();
    pen.moveTo(...(at === undefined ? [left, y] : [this.x(at), top]));
    pen.lineTo(...(at === undefined ? [right, y] : [this.x(at), bottom]));
    pen.stroke();
    pen.setLineDash([]);
  }

  /** Text on a patch of colour, beside a time and kept within the plot. */
  flag(pen, text, at, y, fill) {
    pen.font = "11px system-ui, sans-serif";
    const width = pen.measureText(text).width + 8;
    const left = Math.max(Math.min(this.x(at), this.area.right - width), this.area.left);
    pen.fillStyle = fill;
    pen.fillRect(left, y, width, 16);
    pen.fillStyle = "#fff";
    pen.fillText(text, left + 4, y + 12);
  }

  #clipped(draw) {
    const pen = this.chart?.ctx;
    if (!pen) return;
    Chart.helpers.clipArea(pen, this.area);
    draw(pen);
    Chart.helpers.unclipArea(pen);
  }

  get #spansInView() {
    return this.scene.spans.filter(({ from, to }) => to >= this.scene.from && from <= this.scene.to);
  }

  #drawOver(pen) {
    this.scene.under?.(pen);
    for (const span of this.#spansInView) {
      if (span.label) this.flag(pen, span.label, span.from, this.area.top, span.colour);
    }
    this.scene.over?.(pen, this);
  }

  #drawSpans(pen) {
    const { top, height } = this.area;
    for (const span of this.#spansInView) {
      const wide = Math.max(this.x(span.to) - this.x(span.from), 3);
      // Only a narrow span may be solid, or it would hide the lines.
      pen.globalAlpha = Math.min(span.opacity ?? 0.12, wide > 10 ? 0.3 : 1);
      pen.fillStyle = span.colour;
      pen.fillRect(this.x(span.from), top, wide, height);
      pen.globalAlpha = 1;
      pen.lineWidth = 2;
      if (span.edges) for (const at of [span.from, span.to]) this.rule(pen, { at }, span.colour);
    }
  }

  #times(widthPx) {
    const { from, to, clock, everySecond } = this.scene;
    const least = ((to - from) * LABEL_PX) / Math.max(widthPx, LABEL_PX);
    this.labelStep = STEPS_S.find((step) => step >= least) ?? Math.ceil(least / 86400) * 86400;
    const step = everySecond ? 1 : this.labelStep;
    const ticks = [];
    for (let at = Math.ceil((from + clock) / step) * step - clock; at <= to; at += step) {
      ticks.push({ value: at });
    }
    return ticks;
  }

  #label(at) {
    const { from, to, dated } = this.scene;
    const clock = Math.round(at + this.scene.clock);
    const cutOff = (to - at) / (to - from) < 18 / this.chart?.width;
    if (clock % this.labelStep || cutOff) return "";
    if (dated && clock % 86400 === 0 && this.labelStep >= 3600) return dayOf(clock);
    return timeOf(clock, dated).slice(0, this.labelStep < 60 ? undefined : -3);
  }
}

// A detector that is warming up gives margins far below all others.
const LOWEST = -8;

/** Points from a list of times and one of values, in which null leaves a gap. */
export const pointsOf = (times, values) =>
  values.map((y, i) => ({ x: times[i], y: y === null ? NaN : Math.max(y, LOWEST) }));

/** The lowest and highest value of a plot of margins, which always shows 0. */
export const rangeOf = (margins) => [Math.max(Math.min(-1, ...margins), LOWEST), Math.max(1, ...margins)];

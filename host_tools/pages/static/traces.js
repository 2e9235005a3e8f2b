// The EEG pane and its controls: a fixed scale, negative up, and a scale bar.

import { element } from "./page.js";
import { AXIS_PX, colour, Plot } from "./plot.js";

const PX_PER_MM = 96 / 25.4;
const LEAST_ROW_PX = 17;
const hertz = (values) => values.map((hz) => [hz, hz ? `${hz} Hz` : "off"]);
const CONTROLS = {
  montage: ["Montage", []],
  scale: ["Scale", [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100, 200, 500].map((uv) => [uv, `${uv} µV/mm`]), 10],
  high_pass_hz: ["High-pass", hertz([0, 0.1, 0.3, 0.5, 1, 1.6, 5]), 1],
  low_pass_hz: ["Low-pass", hertz([15, 30, 35, 70, 100, 0]), 70],
  notch_hz: ["Notch", [["auto", "auto"], ...hertz([0, 50, 60])], "auto"],
  seconds: ["Page", [5, 10, 20, 30].map((s) => [s, `${s} s`]), 10],
};

const options = (pairs) => pairs.map(([value, text]) => element("option", { value }, text));

/** Left of the head is blue and right is red, as on many clinical systems. */
function sideColour(name) {
  const number = /^(?:fp|af|f[ct]?|cp?|tp?|po?|o|a|m)(\d\d?)(?:-|$)/i.exec(name)?.[1];
  return number === undefined ? "#20262e" : number % 2 ? "#17457a" : "#7d2323";
}

export class Traces {
  constructor(pane, bar, { onChange, onPick }) {
    [this.frame, this.notice] = pane.children;
    this.plot = new Plot(pane.querySelector("canvas"), { onPick });
    this.selects = {};
    this.onChange = onChange;
    for (const [name, [label, choices, usual]] of Object.entries(CONTROLS)) {
      const select = element("select", { name }, ...options(choices));
      select.value = sessionStorage.getItem(name) ?? usual;
      select.addEventListener("change", () => this.#changed(name));
      bar.append(element("label", {}, label, (this.selects[name] = select)));
    }
    new ResizeObserver(() => this.last && this.show(...this.last)).observe(pane);
  }

  get seconds() { return +this.selects.seconds.value; }

  /** The choices that the server applies. */
  get query() {
    const { scale, ...selects } = this.selects;
    const chosen = Object.entries(selects).map(([name, select]) => [name, select.value]);
    return { ...Object.fromEntries(chosen), montage: sessionStorage.getItem("montage") ?? "" };
  }

  /** Take a neighbouring choice. Only the montages go round. */
  step(name, by) {
    const select = this.selects[name];
    const index = select.selectedIndex + by;
    select.selectedIndex =
      name === "montage" ? index % select.length : Math.min(Math.max(index, 0), select.length - 1);
    this.#changed(name);
  }

  /** Draw a page from the server, or the words `empty` without one, in a scene of plot.js. */
  show(page, scene, empty) {
    this.last = [page, scene, empty];
    const names = page?.names ?? [];
    this.notice.textContent = page?.uv.some((row) => row.some((uv) => uv !== null)) ? "" : empty;
    this.plot.chart.canvas.setAttribute("aria-label", `EEG of ${names.join(", ") || "no channel"}`);
    if (page) this.#offer(page);
    // A row is free above the traces for flags, and one below them for the scale bar.
    const rows = names.length + 1.7;
    this.frame.style.minHeight = `${rows * LEAST_ROW_PX + AXIS_PX}px`;
    this.plot.chart.resize();
    if (page && !sessionStorage.getItem("scale")) this.#chooseScale(page, this.frame.clientHeight / rows);
    this.plot.show({
      ...scene, lines: [], everySecond: true, low: 1.3 - rows, high: 1.3,
      ticks: names.map((name, row) => [-row, name]),
      under: (pen) => page && this.#drawTraces(pen, page),
      over: (pen, plot) => {
        scene.over?.(pen, plot);
        if (page) this.#drawScaleBar(pen);
      },
    });
  }

  retouch(changes) {
    if (!this.last) return;
    Object.assign(this.last[1], changes);
    this.plot.retouch({ spans: changes.spans });
  }

  get #pxPerUv() { return PX_PER_MM / this.selects.scale.value; }

  #changed(name) {
    sessionStorage.setItem(name, this.selects[name].value);
    this.onChange();
  }

  /** Once, for the first page: the usual scale, or a coarser one if its traces would be a blur. */
  #chooseScale(page, rowPx) {
    const sizes = Float64Array.from(page.uv.flat().filter((uv) => uv !== null), Math.abs).sort();
    if (!sizes.length) return;
    const large = sizes[Math.floor(sizes.length * 0.9)];
    const { scale } = this.selects;
    while (large * this.#pxPerUv > rowPx && scale.selectedIndex < scale.length - 1) scale.selectedIndex++;
    sessionStorage.setItem("scale", scale.value);
  }

  #offer({ montages, montage, notch_hz }) {
    const [auto] = this.selects.notch_hz.options;
    const found = auto.selected ? `auto: ${notch_hz ? `${notch_hz} Hz` : "off"}` : "auto";
    if (auto.text !== found) auto.text = found;
    const select = this.selects.montage;
    if ([...select.options].map((option) => option.value).join() !== montages.join()) {
      select.replaceChildren(...options(montages.map((name) => [name, name])));
    }
    if (select.value !== montage) select.value = montage;
  }

  /** Straight from the numbers. As datasets, a page's 50,000 points would each become an object. */
  #drawTraces(pen, { names, uv, first_s, step_s }) {
    const { from, to } = this.plot.scene;
    const [left, stepPx] = [this.plot.x(first_s), (step_s * this.plot.area.width) / (to - from)];
    const pxPerUv = this.#pxPerUv;
    Object.assign(pen, { lineWidth: 1, lineJoin: "bevel" });
    names.forEach((name, row) => {
      const middle = this.plot.y(-row);
      pen.strokeStyle = sideColour(name);
      pen.beginPath();
      uv[row].forEach((value, i, values) => {
        if (value === null) return;
        pen[values[i - 1] === null ? "moveTo" : "lineTo"](left + i * stepPx, middle + value * pxPerUv);
      });
      pen.stroke();
    });
  }

  #drawScaleBar(pen) {
    const uv = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000].find((one) => one * this.#pxPerUv >= 24);
    const { from, to } = this.plot.scene;
    const [wide, high] = [this.plot.area.width / (to - from), uv * this.#pxPerUv];
    const [right, bottom] = [this.plot.area.right - 6, this.plot.area.bottom - 5];
    const text = `${this.plot.area.width > 500 ? "negative up; " : ""}1 s, ${uv} µV`;
    pen.font = "11px system-ui, sans-serif";
    const textPx = pen.measureText(text).width;
    pen.fillStyle = colour("paper");
    pen.fillRect(right - wide - textPx - 10, bottom - 10, textPx + 8, 14);
    pen.fillStyle = pen.strokeStyle = colour("ink");
    pen.fillText(text, right - wide - textPx - 6, bottom + 1);
    pen.lineWidth = 2;
    pen.beginPath();
    pen.moveTo(right - wide, bottom);
    pen.lineTo(right, bottom);
    pen.lineTo(right, bottom - high);
    pen.stroke();
  }
}

// What the review page's keys and buttons do. The server's table is the only store of verdicts.

import { $, get, post, Refusal } from "./page.js";
import { Panes, same, WORDS } from "./review-panes.js";

const POLL_MS = 2000;
const ADDED_S = 10;
const LEAD = 0.3; // the share of a page that lies before the place that it was opened for

const kept = (name, otherwise) => JSON.parse(sessionStorage.getItem(name)) ?? otherwise;
const state = {
  sheets: [], items: [], notices: [], sheet: 0, from: 0, cursor: 0, selected: null,
  undos: kept("undos", []),
};

// Actions run one after another, so that fast typing meets the state that the typist expects.
let queue = Promise.resolve();
const enqueue = (action) => (queue = queue.then(action).catch(complain));

function say(text, refused = false) {
  $("#said").textContent = text;
  $("#said").classList.toggle("refused", refused);
}

function complain(error) {
  if (error instanceof Refusal) return say(error.message, true);
  $("#lost").textContent = "pec-edge review does not answer, so nothing can be saved now. " +
    "Earlier verdicts are safe. Start it again, and open its new address.";
  $("#lost").hidden = false;
}

const panes = new Panes({
  select: (item) => enqueue(() => select(state.items.find((one) => same(one, item)))),
  place: (seconds) => enqueue(() => moveCursor(Math.round(seconds * 10) / 10 - state.cursor)),
  jump: (seconds) => enqueue(() => go(state.sheet, Math.round(seconds))),
  change: () => enqueue(() => go(state.sheet, state.cursor, state.from)),
});

/** `load` for the newest call only: an answer that was overtaken is dropped. */
function newest(load, show) {
  let calls = 0;
  return () => {
    const call = ++calls;
    load().then((answer) => call === calls && show(state, answer)).catch(complain);
  };
}

const pageQuery = () => ({ sheet: state.sheet, from_s: state.from, ...panes.traces.query });
const loadPage = newest(() => get("page", pageQuery()), (...both) => panes.showPage(...both));
const loadMargin = newest(() => get("margin", pageQuery()), (...both) => panes.showMargin(...both));
const loadStrip = newest(() => get("strip", { sheet: state.sheet }), (...both) => panes.showStrip(...both));

function redraw() {
  sessionStorage.setItem("selected", JSON.stringify(state.selected));
  sessionStorage.setItem("undos", JSON.stringify(state.undos.slice(-500)));
  panes.showChoice(state);
}

/** Put the cursor somewhere, on the page that begins at `from` if that holds it. */
function go(sheet, cursor, from = NaN) {
  const { seconds } = panes.traces;
  const { first_s, last_s } = state.sheets[sheet];
  const other = sheet !== state.sheet;
  cursor = Math.round(Math.min(Math.max(cursor, first_s), last_s) * 1000) / 1000;
  if (!(cursor >= from && cursor <= from + seconds)) from = Math.floor(cursor - LEAD * seconds);
  from = Math.max(Math.min(from, Math.ceil(last_s) - seconds), Math.floor(first_s));
  Object.assign(state, { sheet, cursor, from });
  if (state.selected?.sheet !== sheet) state.selected = null;
  redraw();
  loadPage();
  if (other) loadStrip();
}

function select(item) {
  if (!item) return;
  say("");
  state.selected = item;
  go(item.sheet, item.onset_s);
  panes.reveal();
}

function step(by) {
  const { items, selected, sheet, cursor } = state;
  if (selected) return select(items[items.findIndex((item) => same(item, selected)) + by]);
  const later = (item) => item.sheet > sheet || (item.sheet === sheet && item.onset_s >= cursor);
  select(by > 0 ? items.find(later) : items.findLast((item) => !later(item)));
}

function moveCursor(by) {
  const cursor = Math.round((state.cursor + by) * 1000) / 1000;
  const { from, sheet } = state;
  if (cursor < from || cursor > from + panes.traces.seconds) {
    return go(sheet, cursor, from + Math.sign(by) * Math.ceil(Math.abs(by)));
  }
  state.cursor = Math.min(Math.max(cursor, state.sheets[sheet].first_s), state.sheets[sheet].last_s);
  redraw();
}

function turn(pages) {
  const by = pages * panes.traces.seconds;
  go(state.sheet, state.cursor + by, state.from + by);
}

function openSheet(sheet) {
  if (state.sheets[sheet] && sheet !== state.sheet) go(sheet, 0);
}

/** Take the server's lists, and keep the selection on whatever now lies where it was. */
function adopt(lists, wanted = state.selected) {
  Object.assign(state, lists);
  const meets = (item) => item.sheet === wanted?.sheet && item.onset_s <= wanted.end_s && item.end_s >= wanted.onset_s;
  state.selected = state.items.find((item) => same(item, wanted)) ?? state.items.find(meets) ?? null;
  $("#lost").hidden = true;
  redraw();
}

async function send(path, body, wanted) {
  try {
    const { lists, change } = await post(path, body);
    adopt(lists, wanted);
    return change;
  } catch (error) {
    if (error instanceof Refusal) adopt(await get("lists"));
    throw error;
  } finally {
    loadStrip();
  }
}

/** Save a verdict on what this tab saw. The server refuses it if that has changed since. */
async function decide(seen, changes, words) {
  const wanted = { ...seen, ...changes };
  const change = await send("decide", { seen, wanted }, wanted);
  if (change.removed.length + change.added.length) state.undos.push({ change, seen });
  redraw();
  say(`${words} Saved in ${state.sheets[wanted.sheet].table}.`);
}

function chosen() {
  if (!state.selected) throw new Refusal("Choose a candidate first, or add a seizure with A.");
  return state.selected;
}

function judge(verdict) {
  const item = chosen();
  const hint = verdict === "sz" && item.end_s === item.onset_s ? " Give it an end with E." : "";
  return decide(item, { verdict }, `${verdict === "open" ? "Verdict taken back" : WORDS[verdict]}.${hint}`);
}

function moveEdge(edge) {
  const item = chosen();
  const { cursor } = state;
  if (edge === "end" && cursor < item.onset_s) throw new Refusal("The end cannot come before the onset. Move the onset first.");
  // An onset beyond the end takes the end along.
  const end_s = edge === "end" ? cursor : item.end_s + (cursor > item.end_s ? cursor - item.onset_s : 0);
  const changes = { onset_s: edge === "end" ? item.onset_s : cursor, end_s };
  const verdict = item.verdict === "open" ? "sz" : item.verdict;
  return decide(item, { ...changes, verdict }, `${WORDS[verdict]}, with a new ${edge}.`);
}

async function add() {
  const { sheet, cursor } = state;
  const end_s = Math.min(cursor + ADDED_S, state.sheets[sheet].last_s);
  const words = "Seizure added. Move the cursor to its end, and press E.";
  await decide(null, { sheet, onset_s: cursor, end_s, verdict: "sz" }, words);
  panes.reveal();
}

async function undo() {
  const last = state.undos.at(-1);
  if (!last) throw new Refusal("This tab has nothing to undo.");
  try {
    await send("undo", last.change, last.seen);
    state.undos.pop();
  } catch (error) {
    if (error instanceof Refusal) state.undos.pop();
    throw error;
  }
  select(state.selected);
  redraw();
  say(`Undone. Saved in ${state.sheets[last.change.sheet].table}.`);
}

const ACTIONS = {
  next: [() => step(1), "ArrowDown", "j"],
  previous: [() => step(-1), "ArrowUp", "k"],
  seizure: [() => judge("sz"), "s"],
  dismiss: [() => judge("bckg"), "n"],
  unsure: [() => judge("unsure"), "u"],
  clear: [() => judge("open"), "Delete", "Backspace"],
  onset: [() => moveEdge("onset"), "o"],
  end: [() => moveEdge("end"), "e"],
  add: [add, "a"],
  undo: [undo, "z"],
  secondBack: [() => moveCursor(-1), "ArrowLeft"],
  secondOn: [() => moveCursor(1), "ArrowRight"],
  tenthBack: [() => moveCursor(-0.1), ","],
  tenthOn: [() => moveCursor(0.1), "."],
  pageBack: [() => turn(-1), "PageUp", "Shift ArrowLeft"],
  pageOn: [() => turn(1), "PageDown", "Shift ArrowRight"],
  toOnset: [() => go(state.sheet, chosen().onset_s), "Home"],
  toEnd: [() => go(state.sheet, chosen().end_s), "End"],
  larger: [() => panes.traces.step("scale", -1), "+", "="],
  smaller: [() => panes.traces.step("scale", 1), "-"],
  montage: [() => panes.traces.step("montage", 1), "m"],
  sheetBack: [() => openSheet(state.sheet - 1), "["],
  sheetOn: [() => openSheet(state.sheet + 1), "]"],
  help: [() => ($("#help").open ? $("#help").close() : $("#help").showModal()), "?"],
};

document.addEventListener("keydown", (press) => {
  const letter = press.key.length === 1;
  const key = letter ? press.key.toLowerCase() : `${press.shiftKey ? "Shift " : ""}${press.key}`;
  const browsers = (press.ctrlKey || press.metaKey || press.altKey) && !press.getModifierState("AltGraph");
  const taken = (!letter && press.target.matches("select")) || ($("#help").open && key !== "?");
  const [action] = Object.values(ACTIONS).find((entry) => entry.includes(key)) ?? [];
  if (!action || taken || (browsers && key !== "z")) return;
  press.preventDefault();
  enqueue(action);
});
for (const button of document.querySelectorAll("[data-action]")) {
  button.addEventListener("click", () => enqueue(ACTIONS[button.dataset.action][0]));
}
$("#sheet").addEventListener("change", ({ target: { value } }) => enqueue(() => openSheet(+value)));
// After a choice by mouse, the arrow keys go back to the EEG.
let byMouse = false;
document.addEventListener("pointerdown", () => (byMouse = true));
document.addEventListener("keydown", () => (byMouse = false));
document.addEventListener("change", ({ target }) => byMouse && target.blur());

/** Show what other tabs saved, and what the model has computed meanwhile. */
async function poll() {
  const progress = () => JSON.stringify([state.items, state.sheets[state.sheet]]);
  try {
    const before = progress();
    adopt(await get("lists"));
    if (progress() === before) return;
    loadStrip();
    if (panes.shown) loadMargin();
  } finally {
    setTimeout(() => enqueue(poll), POLL_MS);
  }
}

enqueue(async () => {
  adopt(await get("lists"), kept("selected", null));
  const first = state.selected ?? state.items.find((item) => item.verdict === "open") ?? state.items[0];
  if (first) select(first);
  else go(0, 0);
  loadStrip();
  setTimeout(() => enqueue(poll), POLL_MS / 4);
});

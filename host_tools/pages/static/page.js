// What every script needs: the server, elements that hold only text, and times in words.

export const $ = (selector) => document.querySelector(selector);

/** An element whose children are elements or text. Nothing is ever parsed as HTML. */
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** The server answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {}

async function answer(path, options) {
  const response = await fetch(path, options);
  const body = await response.json();
  if (!response.ok) throw new Refusal(body.error);
  return body;
}

export const get = (path, query = {}, patienceMs = 30000) =>
  answer(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(patienceMs) });

export const post = (path, body) =>
  answer(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });

/** A function that runs `draw` only when its argument differs from the last one. */
export function onChange(draw) {
  let last;
  return (value) => {
    const text = JSON.stringify(value);
    if (text !== last) draw(value);
    last = text;
  };
}

// A `clock` is the recording's own clock in seconds from 1970, so the browser's zone plays no part.
const iso = (clock) => new Date(Math.round(clock * 1000)).toISOString();
const DAY = { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" };

export const dayOf = (clock) => new Date(clock * 1000).toLocaleDateString("en-GB", DAY);

/** The time of day; or, where the recording has no clock, the time since it began. */
export function timeOf(clock, dated, decimals = 0) {
  const text = iso(dated ? clock : Math.abs(clock)).slice(11, decimals ? 20 + decimals : 19);
  if (dated) return text;
  return `${clock < 0 ? "−" : ""}${Math.floor(Math.abs(clock) / 3600)}${text.slice(2)}`;
}

export function lengthOf(seconds) {
  if (seconds < 120) return `${+seconds.toFixed(1)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${+(seconds / 3600).toFixed(1)} h`;
}

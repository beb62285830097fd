// The data, the reader's choices, and the words for both.

const state = {
  scenario: 0,
  day: null,
  period: 1,
  zone: null,
  border: 0,
  direction: 0,
  priceSpan: "range",
  flowSpan: "range",
  tableSpan: "range",
  zoom: "near",
};
const data = { market: null, overviews: null, comparison: null, details: null };
const overview = () => data.overviews[state.scenario];
const detail = () => data.details[state.scenario];

// Each figure is drawn again only when a choice that it depends on changes. `draw` returns nothing to hide it.
const figures = [];
const figure = (id, choices, draw) => figures.push({ id, choices, draw });
const dayFigure = (id, choices, draw) => figure(id, ["scenario", "day", ...choices], () => state.day && draw());

async function unpack(key) {
  const text = atob(document.getElementById(`data-${key}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Gives the rows of a table of columns that have these values.
function rows(table, wanted = {}) {
  const names = Object.keys(table),
    tests = Object.entries(wanted),
    found = [];
  for (let place = 0; place < table[names[0]].length; place++) {
    if (tests.every(([name, value]) => table[name][place] === value)) {
      found.push(Object.fromEntries(names.map((name) => [name, table[name][place]])));
    }
  }
  return found;
}

const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const total = (values) => values.reduce((a, b) => a + b, 0);
const best = (list, score) => list.reduce((a, b) => (score(b) > score(a) ? b : a), list[0]);
const known = (value) => value !== null && value !== undefined;

// Strings among the children become text nodes, so nothing here is ever read as HTML.
function element(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "g", "line", "path", "rect", "text", "title"].includes(tag);
  const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (known(value)) node.setAttribute(name, value);
  }
  node.append(...children.filter(known));
  return node;
}

const formats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
function number(value, digits = 0, signed = false) {
  if (!known(value)) return "–";
  const text = formats[digits].format(Math.abs(value) + 1e-9); // half a cent rounds up, as it does in decimals
  return (!/[1-9]/.test(text) ? "" : value < 0 ? "−" : signed ? "+" : "") + text;
}
const mw = (value) => `${number(value, Math.abs(value) < 100 && !Number.isInteger(value) ? 1 : 0)} MW`;
const perMwh = () => `${data.market.currency}/MWh`;
const price = (value) => `${number(value, 2)} ${perMwh()}`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const DAY_MS = 86400000;
const dayFormat = new Intl.DateTimeFormat("en-GB", {
  weekday: "short",
  day: "numeric",
  month: "short",
  year: "numeric",
  timeZone: "UTC",
});
const dayName = (day) => dayFormat.format(new Date(day)).replace(",", "");
const clock = () => overview().clocks[state.day];
const allDays = () => Object.keys(overview().clocks);
const thatDay = () => dayName(state.day);
const thatPeriod = () => `${thatDay()}, ${clock()[state.period - 1]}`;
const wholeRange = () =>
  allDays().length > 1 ? `${dayName(allDays()[0])} to ${dayName(allDays().at(-1))}` : dayName(allDays()[0]);

const INK = "#1c2430",
  SOFT = "#5a6472",
  GREY = "#c3c8d0",
  BLUE = "#0072b2",
  SKY = "#56b4e9",
  ORANGE = "#e69f00",
  RED = "#d55e00";
const MOST_COLOURED_ZONES = 8;
const zoneNames = () => data.market.places.map(([zone]) => zone);
const zoneColour = (zone) => data.market.zone_colours.find(([name]) => name === zone)?.[1] ?? SOFT;
const faded = (colour, share) => `rgba(${[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16))},${share})`;

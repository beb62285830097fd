// Connects the controls to the figures.

const control = (id) => document.getElementById(id);
const tell = (text) => {
  control("status").textContent = text;
};
let loadedDay = null,
  drawing = false,
  isStale = false;

function choose(choices) {
  Object.assign(state, choices);
  // A new zone brings one of its own borders along.
  if ("zone" in choices && !data.market.borders[state.border]?.includes(state.zone)) {
    const own = data.market.borders.findIndex((pair) => pair.includes(state.zone));
    if (own >= 0) state.border = own;
  }
  if (state.day) state.period = Math.min(state.period, clock().length);
  tell("");
  showChoices();
  redraw();
}

function goTo({ day, period }) {
  if (data.market.detailed.includes(day)) choose(period ? { day, period } : { day });
  else tell(`${dayName(day)} has no detail in this report. To add it: rynok report FOLDER --detail ${day}`);
}

function showChoices() {
  for (const key of ["scenario", "day", "border", "direction"]) if (control(key)) control(key).value = state[key];
  if (control("zone")) control("zone").selectedIndex = zoneNames().indexOf(state.zone);
  if (state.day) {
    Object.assign(control("period"), { max: clock().length, value: state.period });
    control("clock").textContent = `${state.period} · ${clock()[state.period - 1]}`;
  }
  for (const button of document.querySelectorAll(".switch button"))
    button.setAttribute("aria-pressed", state[button.dataset.key] === button.value);
}

async function show(one) {
  const frame = control(one.id),
    body = frame.querySelector(".body");
  frame.hidden = false;
  const shown = one.draw();
  frame.hidden = !shown;
  if (!shown) return;
  const isOfScenario = data.comparison && one.choices.includes("scenario");
  const about = [
    shown.when,
    isOfScenario && data.market.scenarios[state.scenario],
    document.body.dataset.synthetic && "synthetic data",
  ];
  frame
    .querySelector("h3")
    .replaceChildren(element("span", {}, shown.title), element("small", {}, about.filter(Boolean).join(" · ")));
  frame.querySelector("figcaption p").textContent = shown.note ?? "";
  if (shown.traces) return plot(body, shown);
  Plotly.purge(body);
  body.className = "body";
  body.style.height = "";
  body.replaceChildren(shown.node ?? element("p", { class: "empty" }, shown.empty));
}

// Draws what is out of date, nearest the reader first, and starts over whenever a choice changes meanwhile.
async function redraw() {
  isStale = true;
  if (drawing) return;
  drawing = true;
  document.body.dataset.ready = "false";
  try {
    while (isStale) {
      isStale = false;
      if (state.day !== loadedDay) data.details = await unpack((loadedDay = state.day));
      const distance = (one) => Math.abs(control(one.id).getBoundingClientRect().top - innerHeight / 3);
      for (const one of figures.filter(({ id }) => control(id)).sort((a, b) => distance(a) - distance(b))) {
        if (isStale) break;
        const key = JSON.stringify([innerWidth, one.choices.map((choice) => state[choice])]);
        if (key === one.drawn) continue;
        one.drawn = key;
        await show(one);
        await new Promise((resume) => setTimeout(resume));
      }
    }
  } finally {
    drawing = false;
  }
  document.body.dataset.ready = "true";
}

function offer(id, options, read) {
  control(id)?.append(...options.map(([value, text]) => element("option", { value }, text)));
  control(id)?.addEventListener("change", (event) => choose({ [id]: read(event.target) }));
}

function connectControls() {
  const numbered = (texts) => texts.map((text, place) => [place, text]),
    index = (select) => Number(select.value);
  const days = data.market.detailed.toSorted().map((day) => [day, dayName(day)]);
  offer("scenario", numbered(data.market.scenarios), index);
  offer("day", days, (select) => select.value);
  offer(
    "zone",
    zoneNames().map((zone) => [zone, zone]),
    (select) => zoneNames()[select.selectedIndex],
  );
  offer(
    "border",
    numbered(data.market.borders.map((pair) => pair.join(" – "))).sort((a, b) => compareCells(a[1], b[1])),
    index,
  );
  offer("direction", numbered(directions().map((way) => `${way.from_zone} to ${way.to_zone}`)), index);
  control("period")?.addEventListener("input", (event) => choose({ period: Number(event.target.value) }));
  for (const button of document.querySelectorAll(".switch button"))
    button.addEventListener("click", () => choose({ [button.dataset.key]: button.value }));
  addEventListener("resize", redraw);
}

// Opens on the dearest period of the most notable day, in the largest zone or the one that a comparison moves most.
async function firstChoices() {
  const moves = data.comparison
    ? rows(data.comparison.total, { measure: "mean_price" }).filter(
        (row) => row.change && row.item !== data.comparison.whole,
      )
    : [];
  const zone =
    best(moves, (row) => Math.abs(row.change))?.item ??
    best(rows(overview().zones), (row) => row.bought_mwh)?.zone ??
    zoneNames()[0] ??
    null;
  const day = data.market.detailed[0];
  if (!day) return { zone };
  data.details = await unpack((loadedDay = day));
  // Of periods that are equally dear, as at a cap, one with redispatch has more to show.
  const redispatched = new Set(detail().grid?.moves.period);
  const busiest =
    best(rows(detail().cleared), (row) => row.price + 1e-6 * redispatched.has(row.period)) ??
    best(rows(detail().auction), (row) => row.requested) ??
    (detail().imbalances && best(rows(detail().imbalances.prices), (row) => row.price ?? -Infinity));
  return { zone, day, period: busiest?.period ?? 1 };
}

async function start() {
  [data.market, data.overviews] = await Promise.all([unpack("market"), unpack("overview")]);
  if (control("data-comparison")) data.comparison = await unpack("comparison");
  if (control("data-sweep")) data.sweep = await unpack("sweep");
  connectControls();
  choose(await firstChoices());
}

addEventListener("unhandledrejection", (event) =>
  tell(`The charts could not be drawn (${event.reason}). They need a browser from 2024 or later.`),
);
start();

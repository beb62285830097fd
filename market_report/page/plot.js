// What all charts share: their look, their time axes, and keeping names as text.

// Plotly reads tags, entities and %{...} in every label, so each name goes through this.
const safe = (text) => String(text).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shortened = (text, length = 24) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);
const label = (name) => safe(shortened(name));
const hover = (name, unit, digits = 2) => `${safe(name)}: %{y:,.${digits}f} ${safe(unit)}<extra></extra>`;
const isNarrow = () => innerWidth < 600;

const axis = (title, more = {}) => ({
  title: { text: safe(title), font: { size: 12, color: SOFT }, standoff: 8 },
  gridcolor: "#eef0f3", zerolinecolor: "#aab1bb", automargin: true, tickfont: { size: 11.5, color: SOFT },
  ticklabelstandoff: 3, separatethousands: true, exponentformat: "none", ...more,
});
const priceAxis = (more) => axis(`Price, ${perMwh()}`, more);
const line = (name, x, y, style, more = {}) => ({ type: "scatter", mode: "lines", name, x, y, line: style, ...more });

// Gives money in a unit that keeps an axis short.
function moneyScale(values) {
  const [size, word] = [[1e9, "bn "], [1e6, "million "], [1, ""]].find(([one]) => most(values.map(Math.abs)) >= 2 * one || one === 1);
  return { size, unit: word + data.market.currency };
}

// A time axis has a slot for each period or day. `values` lays rows out along it, and leaves gaps where there are none.
function timeAxis(slots, x, layout, more) {
  const places = new Map(slots.map((slot, place) => [`${slot.day} ${slot.period}`, place]));
  const values = (found, pick) => {
    const laid = slots.map(() => null);
    for (const row of found) laid[places.get(`${row.day ?? slots[0].day} ${row.period ?? 0}`)] = pick(row);
    return laid;
  };
  // A value between two gaps would be a line of no length, so it gets a dot.
  const series = (name, y, style, extra = {}) => {
    const sizes = y.map((value, at) => (known(value) && !known(y[at - 1]) && !known(y[at + 1]) ? 6 : 0));
    const dots = sizes.some(Boolean) ? { mode: "lines+markers", marker: { size: sizes, color: style.color, opacity: 1, line: { width: 0 } } } : {};
    return line(name, x, y, { shape: more.shape, ...style }, { ...dots, ...extra });
  };
  return { slots, x, layout, values, series, pick: (point) => slots[point.pointIndex], heading: () => [], ...more };
}

function dayAxis(day = state.day) {
  const labels = overview().clocks[day], every = isNarrow() ? 6 : 3;
  const ticks = labels.filter((text) => text.endsWith(":00") && parseInt(text, 10) % every === 0);
  const layout = axis("Start of period, local time", { type: "category", tickvals: ticks, showgrid: false, range: [-0.5, labels.length - 0.5] });
  const shapes = day === state.day ? [{
    type: "rect", x0: state.period - 1.5, x1: state.period - 0.5, yref: "paper", y0: 0, y1: 1,
    fillcolor: faded(INK, 0.09), line: { width: 0 }, layer: "below",
  }] : [];
  return timeAxis(labels.map((_, place) => ({ day, period: place + 1 })), labels, layout, { shape: "hvh", shapes });
}

function calendar() {
  const days = [];
  for (let at = Date.parse(allDays()[0]); at <= Date.parse(allDays().at(-1)); at += DAY_MS) days.push(new Date(at).toISOString().slice(0, 10));
  return days;
}

// Gives the middle of a period on an axis of local time, where both passes of the repeated hour share its width.
function localMoment(day, labels, text) {
  const [hour, minute] = text.split(/[: ]/).map(Number), again = text.endsWith("again");
  const repeats = again || labels.includes(`${text} again`);
  const middle = minute + (Number(labels[1].slice(3, 5)) || 60) / 2;
  const minutes = 60 * hour + (repeats ? middle / 2 + 30 * again : middle);
  return new Date(Date.parse(day) + 60000 * minutes).toISOString().slice(0, 19);
}

const dateAxis = (title) => axis(title, {
  type: "date", showgrid: false, hoverformat: "%a %-d %b %Y", ticks: "outside", tickcolor: GREY, nticks: isNarrow() ? 5 : 12,
  tickformatstops: [{ dtickrange: [null, DAY_MS - 1], value: "%H:%M\n%-d %b" }, { dtickrange: [DAY_MS, 20 * DAY_MS], value: "%-d %b" }, { dtickrange: [20 * DAY_MS, null], value: "%b %Y" }],
});
const wholeDays = () => (calendar().length <= (isNarrow() ? 4 : 12) ? { dtick: DAY_MS } : {});

function rangeAxis(byPeriod) {
  if (!byPeriod) {
    return timeAxis(calendar().map((day) => ({ day, period: 0 })), calendar(), { ...dateAxis("Day"), ...wholeDays() }, { shape: "linear", shapes: [] });
  }
  if (allDays().length === 1) return dayAxis(allDays()[0]);
  const slots = calendar().flatMap((day) => (overview().clocks[day] ?? ["00:00", "23:00"]).map(
    (text, place, labels) => ({ day, period: place + 1, text, x: localMoment(day, labels, text) }),
  ));
  const x = slots.map((slot) => slot.x);
  const shapes = state.day ? [{
    type: "rect", x0: state.day, x1: `${state.day} 23:59`, yref: "paper", y0: 0, y1: 1,
    fillcolor: faded(INK, 0.045), line: { width: 0 }, layer: "below",
  }] : [];
  // An unseen line puts the exact clock time and period at the head of the hover box.
  const heading = (y) => [line("", x, y, { width: 0 }, {
    showlegend: false, text: slots.map((slot) => `${slot.text}, period ${slot.period}`), hovertemplate: "%{text}<extra></extra>",
  })];
  return timeAxis(slots, x, { ...dateAxis("Local time"), range: [allDays()[0], `${allDays().at(-1)} 23:59`] }, { shape: "hvh", shapes, heading });
}

// Gives the prices and flows of the chosen day or of all days, with their axis.
function overTime(span) {
  const [time, when] = span === "day" ? [detail().time, thatDay()] : [overview().time, wholeRange()];
  return { ...time, when, along: span === "day" ? dayAxis() : rangeAxis(time.by_period) };
}
const timeChart = (along, traces, layout) => ({
  traces, pick: along.pick, layout: { xaxis: along.layout, shapes: along.shapes, hovermode: "x unified", ...layout },
});

async function plot(body, { traces, layout, pick }, id) {
  const height = layout.height ?? 360;
  if (!body.classList.contains("js-plotly-plot")) body.replaceChildren();
  body.style.height = `${height}px`;
  await Plotly.react(body, traces, {
    height, width: body.clientWidth, margin: { l: 10, r: 12, t: 30, b: 10 }, hovermode: "closest", showlegend: true,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", font: { size: 11.5 }, tracegroupgap: 0, traceorder: "normal" },
    hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK } },
    modebar: { orientation: "v" }, dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
  }, {
    displaylogo: false, showTips: false, modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { filename: document.body.dataset.synthetic ? `${id}-synthetic` : id, scale: 2 },
  });
  body.removeAllListeners("plotly_click");
  if (pick) body.on("plotly_click", (event) => goTo(pick(event.points[0])));
}

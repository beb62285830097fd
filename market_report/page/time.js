// Axes of time: one day, a range by period or by day, and days far apart.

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
    const dots = sizes.some(Boolean)
      ? { mode: "lines+markers", marker: { size: sizes, color: style.color, opacity: 1, line: { width: 0 } } }
      : {};
    return line(name, x, y, { shape: more.shape, ...style }, { ...dots, ...extra });
  };
  return { slots, x, layout, values, series, pick: (point) => slots[point.pointIndex], heading: () => [], ...more };
}

function dayAxis(day = state.day) {
  const labels = overview().clocks[day],
    every = isNarrow() ? 6 : 3;
  const ticks = labels.filter((text) => text.endsWith(":00") && parseInt(text, 10) % every === 0);
  const layout = axis("Start of period, local time", {
    type: "category",
    tickvals: ticks,
    showgrid: false,
    range: [-0.5, labels.length - 0.5],
  });
  const shapes = day === state.day ? [band(state.period - 1.5, state.period - 0.5, 0.09)] : [];
  return timeAxis(
    labels.map((_, place) => ({ day, period: place + 1 })),
    labels,
    layout,
    { shape: "hvh", shapes },
  );
}

// Days that are few and far between stand side by side, since a true axis of time would leave them no width.
const isSparse = () => Date.parse(allDays().at(-1)) - Date.parse(allDays()[0]) > 3 * DAY_MS * allDays().length;

function calendar() {
  if (isSparse()) return allDays();
  const days = [];
  for (let at = Date.parse(allDays()[0]); at <= Date.parse(allDays().at(-1)); at += DAY_MS)
    days.push(new Date(at).toISOString().slice(0, 10));
  return days;
}

// Gives the middle of a period on an axis of local time, where both passes of the repeated hour share its width.
function localMoment(day, labels, text) {
  const [hour, minute] = text.split(/[: ]/).map(Number),
    again = text.endsWith("again");
  const repeats = again || labels.includes(`${text} again`);
  const middle = minute + (Number(labels[1].slice(3, 5)) || 60) / 2;
  const minutes = 60 * hour + (repeats ? middle / 2 + 30 * again : middle);
  return new Date(Date.parse(day) + 60000 * minutes).toISOString().slice(0, 19);
}

const dateAxis = (title) =>
  axis(title, {
    type: "date",
    showgrid: false,
    hoverformat: "%a %-d %b %Y",
    ticks: "outside",
    tickcolor: GREY,
    nticks: isNarrow() ? 5 : 12,
    tickformatstops: [
      { dtickrange: [null, DAY_MS - 1], value: "%H:%M\n%-d %b" },
      { dtickrange: [DAY_MS, 20 * DAY_MS], value: "%-d %b" },
      { dtickrange: [20 * DAY_MS, null], value: "%b %Y" },
    ],
  });

// On an axis of whole days, each stands at its midnight and reaches half a day to either side.
const daySpan = (day) =>
  [-0.5, 0.5].map((shift) => new Date(Date.parse(day) + shift * DAY_MS).toISOString().slice(0, 19));

function daysAxis() {
  const room = isNarrow() ? 3 : 10,
    count = calendar().length;
  if (isSparse())
    return axis("Day; those with no results are skipped", {
      type: "category",
      showgrid: false,
      dtick: Math.ceil(count / room),
    });
  return {
    ...dateAxis("Day"),
    range: [daySpan(allDays()[0])[0], daySpan(allDays().at(-1))[1]],
    ...(count <= room ? { dtick: DAY_MS } : {}),
  };
}

function sideBySideAxis() {
  const days = allDays(),
    every = Math.ceil(days.length / (isNarrow() ? 3 : 8)),
    named = days.filter((_, place) => place % every === 0);
  // A slot with no period parts each day from the next.
  const slots = days.flatMap((day) => [
    ...overview().clocks[day].map((text, place) => ({ day, period: place + 1, text })),
    { day, period: 0, text: "" },
  ]);
  const x = slots.map(({ day, text }) => `${dayName(day)}, ${text}`),
    start = (day) => slots.findIndex((slot) => slot.day === day);
  const layout = axis("Local time; days with no results are skipped", {
    type: "category",
    categoryarray: x,
    tickvals: named.map((day) => x[start(day)]),
    ticks: "outside",
    tickcolor: GREY,
    range: [-0.5, x.length - 1.5],
  });
  const shapes = state.day ? [band(start(state.day) - 0.5, start(state.day) + clock().length - 0.5, 0.045)] : [];
  return timeAxis(slots, x, layout, { shape: "hvh", shapes });
}

function rangeAxis(byPeriod) {
  if (!byPeriod) {
    return timeAxis(
      calendar().map((day) => ({ day, period: 0 })),
      calendar(),
      daysAxis(),
      { shape: "linear", shapes: [] },
    );
  }
  if (allDays().length === 1) return dayAxis(allDays()[0]);
  if (isSparse()) return sideBySideAxis();
  const slots = calendar().flatMap((day) =>
    (overview().clocks[day] ?? ["00:00", "23:00"]).map((text, place, labels) => ({
      day,
      period: place + 1,
      text,
      x: localMoment(day, labels, text),
    })),
  );
  const x = slots.map((slot) => slot.x);
  const shapes = state.day ? [band(state.day, `${state.day} 23:59`, 0.045)] : [];
  // An unseen line puts the exact clock time and period at the head of the hover box.
  const heading = (y) => [
    line(
      "",
      x,
      y,
      { width: 0 },
      {
        showlegend: false,
        text: slots.map((slot) => `${slot.text}, period ${slot.period}`),
        hovertemplate: "%{text}<extra></extra>",
      },
    ),
  ];
  return timeAxis(
    slots,
    x,
    { ...dateAxis("Local time"), range: [allDays()[0], `${allDays().at(-1)} 23:59`] },
    { shape: "hvh", shapes, heading },
  );
}

// Gives the prices and flows of the chosen day or of all days, with their axis.
function overTime(span) {
  const [time, when] = span === "day" ? [detail().time, thatDay()] : [overview().time, wholeRange()];
  return { ...time, when, along: span === "day" ? dayAxis() : rangeAxis(time.by_period) };
}
const timeChart = (along, traces, layout) => ({
  traces,
  pick: along.pick,
  slotCount: along.slots.length,
  layout: { xaxis: along.layout, shapes: along.shapes, hovermode: "x unified", ...layout },
});

// The zones as a network, and each border's flow against its capacity.

const MOST_LABELLED_BORDERS = 14;
const borderIndex = (a, b) => data.market.borders.findIndex((pair) => pair[0] === a && pair[1] === b);

figure("flows", ["scenario", "day", "period", "border", "flowSpan"], () => {
  const { along, flows, by_period: byPeriod, when } = overTime(state.flowSpan);
  const [first, second] = data.market.borders[state.border],
    ends = { a: first, b: second };
  // The usual direction of the flow is drawn upward.
  const usual = rows(data.overviews[0].borders, ends)[0],
    isTurned = usual?.backward_mwh > usual?.forward_mwh;
  const turned = (row) => ({
    ...row,
    flow: -row.flow,
    forward: row.backward,
    backward: row.forward,
    relieved: row.relieved && -row.relieved,
  });
  const [a, b] = isTurned ? [second, first] : [first, second],
    own = rows(flows, ends).map((row) => (isTurned ? turned(row) : row));
  const of = (pick) => along.values(own, pick);
  const head = { title: `${byPeriod ? "Flow" : "Daily mean flow"} between ${a} and ${b}, against capacity`, when };
  if (!own.length) return { ...head, empty: "This border has no results here." };
  const wall = { color: "#a9bccd", width: 1 },
    flow = of((row) => row.flow);
  // Plotly would fill straight across a gap.
  const filled = flow.every(known) ? { fill: "tonexty", fillcolor: faded(SKY, 0.1) } : {};
  const fullMarks = {
    type: "scatter",
    mode: "markers",
    name: "Full",
    x: along.x,
    y: of((row) => (row.full ? row.flow : null)),
    marker: { color: RED, size: along.x.length > 100 ? 5 : 8 },
    hoverinfo: "skip",
  };
  // A daily mean seldom touches a limit, so the time spent there gets a strip of its own.
  const fullShares = {
    type: "bar",
    name: "Share of the day full",
    x: along.x,
    y: of((row) => 100 * row.full),
    yaxis: "y2",
    marker: { color: RED, line: { width: 0 } },
    hovertemplate: hover("Full", "% of the day", 0),
  };
  const strip = {
    height: 360,
    bargap: 0,
    hoversubplots: "axis",
    xaxis: { ...along.layout, anchor: "y2" },
    yaxis2: axis("Full, %", { domain: [0, 0.2], range: [0, 100], dtick: 100 }),
  };
  const yaxis = axis(`Flow to ${shortened(b)}, MW`, { domain: [byPeriod ? 0 : 0.27, 1] });
  const traces = [
    ...along.heading(flow),
    along.series(
      "Capacity",
      of((row) => -row.backward),
      wall,
      { legendgroup: "capacity", showlegend: false, hovertemplate: hover(`Limit towards ${a}`, "MW", 0) },
    ),
    along.series(
      "Capacity left for the DAM",
      of((row) => row.forward),
      wall,
      { ...filled, legendgroup: "capacity", hovertemplate: hover(`Limit towards ${b}`, "MW", 0) },
    ),
    along.series("Day-ahead flow", flow, { color: INK, width: 1.8 }, { hovertemplate: hover("Flow", "MW", 0) }),
    along.series(
      "After BM(D-1)",
      of((row) => row.relieved),
      { color: BLUE, width: 1.8 },
      { hovertemplate: hover("After BM(D-1)", "MW", 0) },
    ),
    byPeriod ? fullMarks : fullShares,
  ].filter((trace) => trace.y.some(known));
  const ignored = own.some((row) => row.ignored)
    ? " The DAM ignores this border inside a merged zone, and leaves overloads to BM(D-1)."
    : "";
  return {
    ...head,
    note: `Above zero, power flows from ${a} to ${b}; below it, from ${b} to ${a}.${ignored}`,
    ...timeChart(along, traces, { height: 290, yaxis, ...(byPeriod ? {} : strip) }),
  };
});

// An arrow along a line, and a label that stands clear of it: above, or to its right where it is steep.
function drawFlow([x0, y0], [x1, y1], flow, width, colour, text, bold) {
  const angle = Math.atan2(y1 - y0, x1 - x0),
    size = 4 + width,
    [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
  const side = Math.cos(angle) >= 0 ? 1 : -1,
    [dx, dy] = [side * Math.sin(angle), -side * Math.cos(angle)];
  const place = { x: x + dx * (size + 10 + 3.4 * text.length), y: y + dy * (size + 9) };
  const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
  return {
    arrow: flow > 0 ? element("path", { d: `M${size} 0L${-size} ${size}V${-size}Z`, fill: colour, transform }) : null,
    caption: element("text", { ...place, class: "flow", "font-size": 12, "font-weight": bold ? 600 : 400 }, text),
  };
}

// A zone's exchange over the meshed grid has no one path, so it runs to or from its region's hub.
function drawSpoke({ zone, exported }, zonePlace, hubPlace, largest) {
  const flow = Math.abs(exported),
    width = 1.2 + (5 * flow) / largest,
    [start, end] = exported >= 0 ? [zonePlace, hubPlace] : [hubPlace, zonePlace];
  const { arrow, caption } = drawFlow(start, end, flow, width, SKY, number(flow));
  const stroke = element(
    "g",
    { class: "spoke", click: () => choose({ zone }) },
    element("title", {}, `${zone} ${exported >= 0 ? "exports" : "imports"} ${mw(flow)} over the meshed grid`),
    element("line", { x1: start[0], y1: start[1], x2: end[0], y2: end[1], stroke: SKY, "stroke-width": width }),
    arrow,
  );
  return [stroke, caption];
}

const drawHub = (region, [x, y]) =>
  element(
    "g",
    { transform: `translate(${x} ${y})` },
    element("title", {}, `The meshed grid: ${region}`),
    element("rect", { x: -34, y: -14, width: 68, height: 28, rx: 14, fill: "#e9f5fc", stroke: SKY }),
    element("text", { "font-size": 11 }, shortened(region, 10)),
  );

function drawBorder(row, at, largest, isLabelled) {
  const { from, to, flow, limit, back, full, ignored, lost } = asFlowing(row),
    [[x0, y0], [x1, y1]] = [at.get(from), at.get(to)];
  const index = borderIndex(row.a, row.b),
    isOver = ignored && flow > limit + 0.001,
    isClosed = !limit && !back && !flow;
  const colour = full || isOver ? RED : "#8b94a1",
    width = 1.2 + (5 * flow) / largest,
    ends = { x1: x0, y1: y0, x2: x1, y2: y1 };
  const loss = lost ? `, ${number(lost, lost < 10 ? 1 : 0)} lost` : "",
    text = isClosed ? "closed" : `${number(flow)}${full ? " full" : isOver ? " over" : ""}${loss}`;
  const { arrow, caption } = drawFlow([x0, y0], [x1, y1], flow, width, colour, text, full);
  const stroke = element(
    "g",
    { click: () => choose({ border: index }) },
    element("title", {}, `${from} to ${to}: ${mw(flow)} of ${mw(limit)}${full ? ", full" : ""}${loss}`),
    element("line", { ...ends, stroke: index === state.border ? "#e6edf3" : "transparent", "stroke-width": 18 }),
    element("line", {
      ...ends,
      stroke: colour,
      "stroke-width": width,
      "stroke-dasharray": full || isOver ? null : isClosed ? "2 5" : "7 3",
    }),
    arrow,
  );
  return [stroke, isLabelled || index === state.border ? caption : null];
}

function drawZone({ zone, price: value }, [x, y], isSmall) {
  const name = shortened(zone, isSmall ? 8 : 12),
    text = number(value, 2),
    font = isSmall ? 10.5 : 13;
  const width = 14 + 0.62 * font * Math.max(name.length + 0.5, text.length),
    height = 3.1 * font,
    isChosen = zone === state.zone;
  const box = { x: -width / 2, y: -height / 2, width, height, rx: 7 };
  return element(
    "g",
    { transform: `translate(${x} ${y})`, click: () => choose({ zone }) },
    element("title", {}, `${zone}: ${price(value)}`),
    element("rect", { ...box, fill: "#fff" }),
    element("rect", {
      ...box,
      fill: faded(zoneColour(zone), isChosen ? 0.22 : 0.07),
      stroke: zoneColour(zone),
      "stroke-width": isChosen ? 3 : 1.5,
    }),
    element("text", { y: -0.6 * font, "font-size": font, "font-weight": 600 }, name),
    element("text", { y: 0.65 * font, "font-size": font }, text),
  );
}

dayFigure("network", ["period", "zone", "border"], () => {
  const head = { title: "Prices and flows in the network", when: thatPeriod() };
  const zones = rows(detail().cleared, { period: state.period }),
    flows = rows(detail().time.flows, { period: state.period });
  if (!zones.length) return { ...head, empty: "This period has no orders." };
  const isLarge = zones.length > 10,
    room = document.querySelector("#network .body").clientWidth;
  const [width, height] = isLarge ? [Math.max(room, 1000), 360 + 9 * zones.length] : [room, 400];
  const isUpright = height > width;
  const [at, hubs] = [data.market.places, data.market.hubs].map(
    (places) =>
      new Map(
        places.map(([name, along, across]) => {
          const [x, y] = isUpright ? [across, along] : [along, across];
          return [name, [58 + x * (width - 116), 32 + y * (height - 64)]];
        }),
      ),
  );
  const exports = (detail().regions ? rows(detail().regions.exports, { period: state.period }) : []).map((row) => ({
    ...row,
    exported: row.flow_based_mw + row.rights_mw,
  }));
  const largest = most([1e-9, ...flows.map((row) => Math.abs(row.flow)), ...exports.map((row) => Math.abs(row.exported))]);
  const spokes = exports.map((row) => drawSpoke(row, at.get(row.zone), hubs.get(row.region), largest));
  const borders = flows.map((row) => drawBorder(row, at, largest, flows.length <= MOST_LABELLED_BORDERS));
  const drawing = element(
    "svg",
    { width, height, role: "img", "aria-label": head.title },
    ...[...spokes, ...borders].map(([stroke]) => stroke),
    ...[...new Set(exports.map((row) => row.region))].map((region) => drawHub(region, hubs.get(region))),
    ...zones.map((row) => drawZone(row, at.get(row.zone), isLarge || (isUpright && zones.length > 4))),
    ...[...spokes, ...borders].map(([, text]) => text),
  );
  const note = [
    `Prices in ${perMwh()} and flows in MW.`,
    flows.length && "Solid orange borders are full, and dashed ones are not.",
    exports.length && "Blue spokes are each zone's exchange over the meshed grid of its flow-based region.",
    `Click a zone${flows.length ? " or border" : ""} to choose it.`,
  ]
    .filter(Boolean)
    .join(" ");
  return { ...head, note, node: element("div", { class: "scroll" }, drawing) };
});

figure(
  "border-table",
  ["scenario"],
  () =>
    overview().borders.a.length && {
      title: "Use of the borders",
      when: wholeRange(),
      node: table(rows(overview().borders), [
        zoneColumn("a", "Between"),
        zoneColumn("b", "And"),
        amount("Full", "% of the time", "full_pct", 1),
        amount("Over capacity in the DAM", "% of the time", "over_pct", 1),
        amount("First to second", "MWh", "forward_mwh"),
        amount("Second to first", "MWh", "backward_mwh"),
        amount("Lost", "MWh", "lost_mwh"),
        amount("Congestion rent", data.market.currency, "rent"),
      ]),
    },
);

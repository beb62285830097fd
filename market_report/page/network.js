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

function drawBorder(row, at, largest, isLabelled) {
  const { from, to, flow, limit, back, full, ignored } = asFlowing(row),
    [[x0, y0], [x1, y1]] = [at.get(from), at.get(to)];
  const index = borderIndex(row.a, row.b),
    isOver = ignored && flow > limit + 0.001,
    isClosed = !limit && !back && !flow;
  const colour = full || isOver ? RED : "#8b94a1",
    width = 1.2 + (5 * flow) / largest,
    [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
  const angle = Math.atan2(y1 - y0, x1 - x0),
    size = 4 + width,
    ends = { x1: x0, y1: y0, x2: x1, y2: y1 };
  const text = isClosed ? "closed" : `${number(flow)}${full ? " full" : isOver ? " over" : ""}`;
  // The label stands clear of the line: above it, or to its right where it is steep.
  const side = Math.cos(angle) >= 0 ? 1 : -1,
    [dx, dy] = [side * Math.sin(angle), -side * Math.cos(angle)];
  const stroke = element(
    "g",
    { click: () => choose({ border: index }) },
    element("title", {}, `${from} to ${to}: ${mw(flow)} of ${mw(limit)}${full ? ", full" : ""}`),
    element("line", { ...ends, stroke: index === state.border ? "#e6edf3" : "transparent", "stroke-width": 18 }),
    element("line", {
      ...ends,
      stroke: colour,
      "stroke-width": width,
      "stroke-dasharray": full || isOver ? null : isClosed ? "2 5" : "7 3",
    }),
    flow > 0
      ? element("path", {
          d: `M${size} 0L${-size} ${size}V${-size}Z`,
          fill: colour,
          transform: `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`,
        })
      : null,
  );
  const place = { x: x + dx * (size + 10 + 3.4 * text.length), y: y + dy * (size + 9) };
  return [
    stroke,
    isLabelled || index === state.border
      ? element("text", { ...place, class: "flow", "font-size": 12, "font-weight": full ? 600 : 400 }, text)
      : null,
  ];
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
  const at = new Map(
    data.market.places.map(([zone, along, across]) => {
      const [x, y] = isUpright ? [across, along] : [along, across];
      return [zone, [58 + x * (width - 116), 32 + y * (height - 64)]];
    }),
  );
  const largest = most([1e-9, ...flows.map((row) => Math.abs(row.flow))]);
  const borders = flows.map((row) => drawBorder(row, at, largest, flows.length <= MOST_LABELLED_BORDERS));
  const drawing = element(
    "svg",
    { width, height, role: "img", "aria-label": head.title },
    ...borders.map(([stroke]) => stroke),
    ...zones.map((row) => drawZone(row, at.get(row.zone), isLarge || (isUpright && zones.length > 4))),
    ...borders.map(([, text]) => text),
  );
  const meshed = detail().regions?.exports.zone.length
    ? " Zones of a flow-based region also trade over its meshed grid, which has a section of its own."
    : "";
  const note = `Prices in ${perMwh()} and flows in MW. Solid orange borders are full, and dashed ones are not. Click a zone or border to choose it.${meshed}`;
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
        amount("Congestion rent", data.market.currency, "rent"),
      ]),
    },
);

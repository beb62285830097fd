// The grid as a map: loading before and after redispatch, the units that moved, and node prices.

const MOST_NAMED_NODES = 45,
  MOST_HOVERED_LINES = 1500;
const LOADINGS = [
  { name: "Under 50%", colour: "#c9ced6", width: 1, has: (pct) => !(pct >= 50) },
  { name: "50–90%", colour: "#7d8896", width: 1.4, has: (pct) => pct < 90 },
  { name: "90–100%", colour: ORANGE, width: 2.4, has: (pct, over) => !over },
  { name: "Overloaded", colour: "#b3261e", width: 3.4, has: () => true },
];

const gridFigure = (id, choices, draw) => dayFigure(id, choices, () => detail().grid && draw(detail().grid));
const gridRows = (table) => rows(table, { period: state.period });
const nodePlaces = () => new Map(rows(overview().grid.nodes).map((row) => [row.node, row]));
const emptyMap = (title) => ({ title, when: thatPeriod(), empty: "This period has no orders." });

// Gives each line's path. Parallel lines bow apart, so that each can be seen.
function linePaths(lines, at) {
  const bow = 0.05 / Math.sqrt(at.size + 4);
  return [...Map.groupBy(lines, (row) => JSON.stringify([row.from_node, row.to_node].sort())).values()].flatMap((group) => {
    const [a, b] = [group[0].from_node, group[0].to_node].sort().map((node) => at.get(node));
    const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
    return group.map((row, place) => {
      const aside = ((place - (group.length - 1) / 2) * 2 * bow) / length;
      const middle = { x: (a.x + b.x) / 2 - aside * (b.y - a.y), y: (a.y + b.y) / 2 + aside * (b.x - a.x) };
      return { ...row, middle, points: [a, middle, b] };
    });
  });
}

// Plotly makes an element of each unbroken stretch, and thousands of those take seconds. So lines that touch are drawn
// in one stroke, which goes out along each and back again.
function strokes(paths) {
  const ways = paths.flatMap((path) => [path.points, path.points.toReversed()].map((points) => ({ path, points })));
  const leaving = Map.groupBy(ways, ({ points }) => points[0]),
    drawn = new Set(),
    pen = [];
  for (const [start, own] of leaving) {
    if (own.every(({ path }) => drawn.has(path))) continue;
    pen.push(start);
    for (const trail = [[start]]; trail.length; ) {
      const way = leaving.get(trail.at(-1).at(-1)).find(({ path }) => !drawn.has(path));
      if (way) {
        drawn.add(way.path);
        trail.push(way.points);
      }
      pen.push(...(way ? way.points : trail.pop().toReversed()).slice(1));
    }
    pen.push(null);
  }
  return pen;
}

function mapLines(name, paths, style, more) {
  // Dots would fill each other's gaps on the way back.
  const pen = style.dash ? paths.flatMap(({ points }) => [...points, null]) : strokes(paths);
  const [x, y] = ["x", "y"].map((key) => pen.map((point) => point && point[key]));
  return line(name, x, y, { ...style, simplify: false }, { hoverinfo: "skip", ...more });
}
const mapDots = (name, places, text, marker, more) => ({
  type: "scatter",
  mode: "markers",
  name,
  x: places.map(({ x }) => x),
  y: places.map(({ y }) => y),
  hovertext: text,
  hoverinfo: "text",
  marker,
  showlegend: false,
  ...more,
});

function nodeDots(places, text, marker) {
  const names = { mode: "markers+text", text: places.map(({ node }) => label(node)), textposition: "top center" };
  const small = { textfont: { size: 9.5, color: SOFT }, cliponaxis: false };
  return mapDots("Nodes", places, text, marker, places.length <= MOST_NAMED_NODES ? { ...names, ...small } : {});
}

function mapLayout(at) {
  const hidden = { visible: false },
    [wide, high] = ["x", "y"].map((key) => most([...at.values()].map((place) => place[key])));
  const room = document.querySelector("#grid-before .body").clientWidth || 560;
  return {
    height: Math.round(Math.min(Math.max((room * high) / (wide || 1) + 90, 300), 640)),
    xaxis: { ...hidden, range: [-0.06, wide + 0.06] },
    yaxis: { ...hidden, range: [-0.05, high + 0.06], scaleanchor: "x" },
  };
}

function describeLine(row, stage) {
  const [flow, pct, trip] = ["mw", "pct", "trip"].map((key) => row[`${stage}_${key}`]);
  const [from, to] = flow < 0 ? [row.to_node, row.from_node] : [row.from_node, row.to_node];
  const limit = trip ? `${mw(row.emergency)} if ${safe(trip)} trips` : mw(row.limit);
  const loading = known(pct) ? `${number(pct)}% of ${limit}` : "No limit";
  return `<b>${row.is_link ? "Link " : ""}${safe(row.line)}</b><br>${mw(Math.abs(flow))} from ${safe(from)} to ${safe(to)}<br>${loading}`;
}

// Units at one node add up, each direction apart. A marker's area follows the volume.
function moveDots(moves, at) {
  const groups = [...Map.groupBy(moves, (row) => `${row.mw > 0} ${row.node}`).values()].filter(([row]) => row.node);
  const volume = (group) => Math.abs(total(group.map((row) => row.mw))),
    largest = most(groups.map(volume));
  return [
    ["Loaded", 1, "triangle-up", BLUE],
    ["Unloaded", -1, "triangle-down", "#009e73"],
  ].map(([name, sign, symbol, colour]) => {
    const own = groups.filter(([row]) => Math.sign(row.mw) === sign);
    const text = own.map((group) =>
      [
        `<b>Node ${safe(group[0].node)}</b>`,
        ...group.slice(0, 6).map((row) => `${safe(row.unit)}: ${number(row.mw, 1, true)} MW`),
        ...(group.length > 6 ? [`and ${group.length - 6} more`] : []),
      ].join("<br>"),
    );
    const size = own.map((group) => 5 + 22 * Math.sqrt(volume(group) / largest));
    const marker = { symbol, size, color: colour, opacity: 0.85, line: { color: "#fff", width: 0.8 } };
    return mapDots(name, own.map(([row]) => at.get(row.node)), text, marker, { showlegend: true });
  });
}

function loadingMap(grid, stage, title, note, more = () => []) {
  const at = nodePlaces(),
    paths = linePaths(gridRows(grid.lines), at);
  if (!gridRows(grid.prices).length) return emptyMap(title);
  const overloaded = gridRows(grid.sections).filter((row) => row[`${stage}_over`]);
  const members = new Set(overloaded.flatMap(({ section }) => rows(grid.members, { section }).map((row) => row.line)));
  const halo = { color: faded("#b3261e", 0.18), width: 11 };
  const bands = Map.groupBy(paths, (row) => LOADINGS.find(({ has }) => has(row[`${stage}_pct`], row[`${stage}_over`])));
  const lineTraces = LOADINGS.flatMap((band) => {
    const [own, style] = [bands.get(band) ?? [], { color: band.colour, width: band.width }];
    const [links, others] = [true, false].map((kind) => own.filter((row) => row.is_link === kind));
    return [
      mapLines(band.name, others, style, { legendgroup: band.name }),
      mapLines(band.name, links, { ...style, dash: "dot" }, { legendgroup: band.name, showlegend: !others.length }),
    ];
  });
  const hovered = paths.toSorted((a, b) => b[`${stage}_pct`] - a[`${stage}_pct`]).slice(0, MOST_HOVERED_LINES);
  const nodes = [...at.values()].slice(0, at.size > MOST_HOVERED_LINES ? 0 : at.size);
  const counts = { line: paths.filter((row) => row[`${stage}_over`]).length, section: overloaded.length };
  const broken = Object.entries(counts).flatMap(([noun, count]) => (count ? [counted(count, noun)] : []));
  const traces = [
    mapLines("Overloaded section", paths.filter((row) => members.has(row.line)), halo),
    ...lineTraces,
    mapDots("Lines", hovered.map((row) => row.middle), hovered.map((row) => describeLine(row, stage)), { opacity: 0 }),
    nodeDots(nodes, nodes.map((row) => `<b>Node ${safe(row.node)}</b><br>Zone ${safe(row.zone)}`), {
      size: at.size > MOST_NAMED_NODES ? 2 : 5,
      color: INK,
    }),
    ...more(at),
  ];
  return {
    title: `${title}: ${broken.length ? `${broken.join(" and ")} overloaded` : "secure"}`,
    when: thatPeriod(),
    note,
    traces: traces.filter((trace) => trace.x.length),
    layout: mapLayout(at),
  };
}

gridFigure("grid-before", ["period"], (grid) =>
  loadingMap(
    grid,
    "before",
    "After the DAM",
    "A line's loading is the higher of its flow against its limit, and of its flow after the worst trip against its " +
      `emergency limit. Drag to zoom.${overview().grid.is_geographic ? "" : " The nodes have no coordinates, so the drawing is schematic."}`,
  ),
);

gridFigure("grid-after", ["period"], (grid) => {
  const moves = gridRows(grid.moves),
    loaded = total(moves.map((row) => Math.max(row.mw, 0)));
  const note = loaded
    ? `Redispatch loaded ${mw(loaded)} and unloaded as much. A triangle's area follows the volume moved at its node.`
    : "Redispatch moved nothing.";
  return loadingMap(grid, "after", "After BM(D-1)", note, (at) => moveDots(moves, at));
});

gridFigure("grid-prices", ["period"], (grid) => {
  const title = "Node prices",
    at = nodePlaces();
  const priced = gridRows(grid.prices).filter((row) => known(row.price));
  if (!priced.length) return emptyMap(title);
  // A few extreme nodes must not take the whole scale.
  const sorted = priced.map((row) => row.price).sort((a, b) => a - b),
    spare = Math.floor(sorted.length / 50);
  const [low, high] = [sorted[spare], sorted.at(-1 - spare)],
    margin = high > low ? 0 : 1,
    isLevel = sorted[0] === sorted.at(-1);
  const marker = {
    size: Math.max(3.5, Math.min(14, 150 / Math.sqrt(priced.length))),
    color: priced.map((row) => row.price),
    cmin: low - margin,
    cmax: high + margin,
    colorscale: "Viridis",
    reversescale: true,
    showscale: !isLevel,
    colorbar: { title: { text: safe(perMwh()), font: { size: 11 } }, thickness: 10, len: 0.8, outlinewidth: 0, tickformat: ",~f" },
  };
  const text = priced.map((row) => `<b>Node ${safe(row.node)}</b><br>${safe(price(row.price))}`);
  return {
    title,
    when: thatPeriod(),
    note: isLevel
      ? `Power is worth ${price(low)} at every node.`
      : "What one more megawatt of load would cost at each node, redispatch included. Nobody is paid these prices.",
    traces: [
      mapLines("Lines", linePaths(gridRows(grid.lines), at), { color: GREY, width: 1 }, { showlegend: false }),
      nodeDots(priced.map((row) => at.get(row.node)), text, marker),
    ],
    layout: { ...mapLayout(at), showlegend: false },
  };
});

gridFigure("grid-day", ["period"], (grid) => {
  const periods = clock().map((_, place) => place + 1);
  const byPeriod = (table, value) => {
    const sums = periods.map(() => 0);
    table.period.forEach((period, place) => (sums[period - 1] += value(table, place)));
    return sums;
  };
  const overload = (key) =>
    [grid.lines, grid.sections]
      .map((table) => byPeriod(table, (own, place) => own[key][place]))
      .reduce((a, b) => a.map((value, place) => value + b[place]));
  const series = (name, y, colour) =>
    line(name, periods, y, { color: colour, width: 2, shape: "hvh" }, { hovertemplate: hover(name, "MW", 0) });
  const loaded = byPeriod(grid.moves, (table, place) => Math.max(table.mw[place], 0));
  const bars = { type: "bar", name: "Loaded", x: periods, y: loaded, marker: { color: faded(BLUE, 0.55) } };
  return {
    title: "Overload and redispatch through the day",
    when: thatDay(),
    note: "Overload is each line's and section's worst, summed. Click a period to show it on the maps.",
    traces: [
      { ...bars, hovertemplate: hover("Loaded", "MW", 0) },
      series("Overload after the DAM", overload("before_over"), "#b3261e"),
      series("Overload left", overload("after_over"), INK),
    ],
    layout: {
      height: mapLayout(nodePlaces()).height,
      hovermode: "x unified",
      xaxis: axis("Period", { showgrid: false }),
      yaxis: axis("MW", { rangemode: "tozero" }),
      shapes: [band(state.period - 0.5, state.period + 0.5, 0.08)],
    },
    pick: (point) => ({ day: state.day, period: point.x }),
  };
});

gridFigure("grid-sections", ["period"], (grid) => {
  const sections = gridRows(grid.sections);
  const columns = [
    words("Section", "section"),
    amount("Least", "MW", "min_mw"),
    amount("Greatest", "MW", "max_mw"),
    amount("After the DAM", "MW", "before_mw"),
    amount("After BM(D-1)", "MW", "after_mw"),
    amount("After BM(D)", "MW", "final_mw"),
    amount("Shadow price", perMwh(), "shadow_price", 2),
  ];
  return sections.length && { title: "Controlled sections", when: thatPeriod(), node: table(sections, columns) };
});

gridFigure("grid-moves", ["period"], (grid) => {
  const moves = gridRows(grid.moves);
  const columns = [
    words("Unit", "unit"),
    words("Node", "node"),
    amount("Moved", "MW", "mw", 1, true),
    words("To relieve", "relieves"),
    words("If this line trips", "outage"),
  ];
  return moves.length && { title: "Units that the grid moved, and why", when: thatPeriod(), node: table(moves, columns) };
});

figure("grid-costs", ["scenario"], () => {
  const ranked = overview().grid ? rows(overview().grid.costs) : [];
  const columns = [
    words("Line or section", (row) => `${row.kind} ${row.name}`),
    amount("Cost", data.market.currency, "cost"),
    amount("Net of refunds", data.market.currency, "net_cost"),
    amount("Loaded", "MWh", "loaded_mwh"),
    amount("Overloaded by the DAM", "hours", "dam_overload_hours", 1),
    amount("Binding", "hours", "binding_hours", 1),
    amount("Overload left", "MWh", "overload_left_mwh"),
  ];
  const note =
    "Each period's redispatch is shared among the limits that bind it, by shadow price times relief. " +
    "Widening a line may save far less, if another then binds; a what-if says how much.";
  return ranked.length && { title: "What each line cost", when: wholeRange(), note, node: table(ranked, columns) };
});

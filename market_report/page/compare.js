// Two scenarios and their difference. Every change is the second less the first.

const changeWords = () => `${data.market.scenarios[1]} less ${data.market.scenarios[0]}`;

figure("compare-prices", ["day", "period", "zone"], () => {
  // Two scenarios of one market can fall on either side of the limit for lines by period.
  const byPeriod = data.overviews.every((own) => own.time.by_period),
    along = rangeAxis(byPeriod);
  const [before, after] = data.overviews.map((scenario) => {
    const own = rows(scenario.time.prices, { zone: state.zone });
    const means = () =>
      [...Map.groupBy(own, (row) => row.day)].map(([day, same]) => ({
        day,
        price: total(same.map((row) => row.price)) / same.length,
      }));
    return along.values(byPeriod ? own : means(), (row) => row.price);
  });
  const change = after.map((value, at) => (known(value) && known(before[at]) ? value - before[at] : null)),
    [a, b] = data.market.scenarios;
  const traces = [
    ...along.heading(before),
    along.series(label(a), before, { color: "#8b94a1", width: 1.5 }, { hovertemplate: hover(a, perMwh()) }),
    along.series(label(b), after, { color: zoneColour(state.zone), width: 2.2 }, { hovertemplate: hover(b, perMwh()) }),
    along.series(
      "Change",
      change,
      { color: INK, width: 1 },
      { yaxis: "y2", fill: "tozeroy", fillcolor: faded(INK, 0.15), hovertemplate: hover("Change", perMwh()) },
    ),
  ];
  return {
    title: `${byPeriod ? "Price" : "Baseload price"} in ${state.zone} under both scenarios`,
    when: wholeRange(),
    note: `The change below is ${changeWords()}.`,
    ...timeChart(along, traces, {
      height: 420,
      hoversubplots: "axis",
      xaxis: { ...along.layout, anchor: "y2" },
      yaxis: priceAxis({ domain: [0.38, 1] }),
      yaxis2: axis(`Change, ${perMwh()}`, { domain: [0, 0.3] }),
    }),
  };
});

function changeBy(grouping, title) {
  const spans = [...new Set(rows(data.comparison.prices, { grouping }).map((row) => row.span))];
  const traces = zoneLines((zone, style) => {
    const own = new Map(rows(data.comparison.prices, { grouping, item: zone }).map((row) => [row.span, row.change]));
    return line(
      label(zone),
      spans,
      spans.map((span) => own.get(span) ?? null),
      style,
      { mode: "lines+markers", marker: { size: 4 }, hovertemplate: hover(zone, perMwh()) },
    );
  });
  const xaxis = axis(title, {
    type: "category",
    showgrid: false,
    dtick: Math.ceil(spans.length / (isNarrow() ? 4 : 8)),
  });
  return {
    title: `Change in price by ${grouping}`,
    when: wholeRange(),
    note: `Mean of ${changeWords()}.`,
    slotCount: spans.length,
    traces,
    layout: { hovermode: "x unified", xaxis, yaxis: axis(`Change, ${perMwh()}`, { rangemode: "tozero" }) },
  };
}
const anyChange = (found) => found.some((row) => Math.abs(row.change) >= 0.005);
figure("compare-hours", ["zone"], () => anyChange(rows(data.comparison.prices)) && changeBy("hour", "Hour, local time"));
figure("compare-months", ["zone"], () => {
  const chart = changeBy("month", "Month");
  return chart.slotCount > 1 && anyChange(rows(data.comparison.prices)) && chart;
});

figure("compare-welfare", [], () => {
  const parts = ["buyer_surplus", "seller_surplus", "congestion_rent", "export_value", "welfare"]
    .flatMap((measure) => rows(data.comparison.total, { measure, item: data.comparison.whole }))
    .filter((row) => row.measure !== "export_value" || row.change);
  if (!anyChange(parts)) return null;
  const changes = parts.map((row) => (row.measure === "export_value" ? -row.change : row.change)),
    { size, unit } = moneyScale(changes);
  const names = {
    buyer_surplus: "Buyers",
    seller_surplus: "Sellers",
    congestion_rent: "Congestion<br>rent",
    export_value: "Fixed<br>exchanges",
    welfare: "<b>Welfare</b>",
  };
  return {
    title: "Who gains and who loses",
    when: wholeRange(),
    note: `Day-ahead surplus, ${changeWords()}. The parts add up to the change in welfare.`,
    traces: [
      {
        type: "bar",
        x: parts.map((row) => names[row.measure]),
        y: changes.map((value) => value / size),
        cliponaxis: false,
        text: changes.map((value) => number(value / size, size > 1 ? 2 : 0, true)),
        textposition: "outside",
        hoverinfo: "skip",
        marker: {
          color: parts.map((row, place) => (row.measure === "welfare" ? INK : changes[place] < 0 ? RED : BLUE)),
        },
      },
    ],
    layout: {
      showlegend: false,
      bargap: 0.4,
      xaxis: axis("", { type: "category", tickangle: 0 }),
      yaxis: axis(`Change, ${unit}`),
    },
  };
});

function measureTable(found, first, ...leading) {
  const digits = (row) => (row.unit.endsWith("/MWh") ? 2 : row.unit === "%" ? 1 : 0),
    [a, b] = data.market.scenarios;
  return table(
    found.filter((row) => row.a || row.b),
    [
      words("Measure", (row) => data.comparison.labels[row.measure]),
      ...leading,
      words("Unit", "unit"),
      amount(a, "", "a", digits),
      amount(b, "", "b", digits),
      amount("Change", "", "change", digits, true),
      amount("Change", "%", "change_pct", 2, true),
    ],
    { first },
  );
}
figure("compare-market", [], () => ({
  title: "The whole market",
  when: wholeRange(),
  node: measureTable(rows(data.comparison.total, { item: data.comparison.whole }), 30),
}));
figure("compare-items", [], () => {
  const found = rows(data.comparison.total).filter((row) => row.item !== data.comparison.whole);
  const node = measureTable(found, 12, words("Zone or border", "item"));
  return found.length && { title: "Zones and borders", when: wholeRange(), node };
});

figure("compare-units", [], () => {
  const units = rows(data.comparison.units),
    [a, b] = data.market.scenarios,
    money = data.market.currency;
  return (
    units.length && {
      title: "Units that gain or lose most",
      when: wholeRange(),
      note: "A unit's surplus is its money less what its final schedule costs at its own prices.",
      node: table(
        units,
        [
          words("Unit", "unit"),
          zoneColumn(),
          amount(`Surplus, ${a}`, money, "surplus_a"),
          amount(`Surplus, ${b}`, money, "surplus_b"),
          amount("Change", money, "surplus_change", 0, true),
          amount("Change in net output", "MWh", "energy_mwh_change", 0, true),
        ],
        { first: 20 },
      ),
    }
  );
});

figure("compare-lines", [], () => {
  const lines = rows(data.comparison.lines),
    [a, b] = data.market.scenarios,
    money = data.market.currency;
  const columns = [
    words("Line or section", (row) => `${row.kind} ${row.name}`),
    amount(`Cost, ${a}`, money, "cost_a"),
    amount(`Cost, ${b}`, money, "cost_b"),
    amount("Change", money, "cost_change", 0, true),
    amount("Change in overload left", "MWh", "overload_left_mwh_change", 0, true),
  ];
  return lines.length && { title: "Lines that cause the most redispatch", when: wholeRange(), node: table(lines, columns) };
});

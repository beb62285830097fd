// The market's response to a sweep: each member's figures against its value.

const swept = (measure, item = data.sweep.whole) => rows(data.sweep.total, { measure, item });

function responseLine(name, found, pick, style, unit) {
  return line(
    label(name),
    found.map((row) => row.value),
    found.map(pick),
    style,
    { mode: "lines+markers", marker: { size: found.length > 40 ? 3 : 6 }, hovertemplate: hover(name, unit) },
  );
}

function responseChart(title, note, traces, yaxis) {
  const what = data.sweep.what[0].toUpperCase() + data.sweep.what.slice(1);
  const layout = { hovermode: "x unified", xaxis: axis(what, { zeroline: false }), yaxis };
  return traces.some((trace) => trace.x.length) && { title, when: wholeRange(), note, traces, layout };
}

figure("sweep-prices", ["zone"], () => {
  const whole = swept("weighted_price"),
    price = (row) => row.b;
  const zones =
    zoneNames().length > 1
      ? zoneLines((zone, style) => responseLine(zone, swept("weighted_price", zone), price, style, perMwh()))
      : [];
  return responseChart(
    "Mean price",
    `Weighted by the energy bought. The dotted line is the whole market in ${data.sweep.a}.`,
    [
      responseLine("Whole market", whole, price, { color: INK, width: 2.6 }, perMwh()),
      ...zones,
      {
        ...responseLine(data.sweep.a, whole, (row) => row.a, { color: SOFT, width: 1.2, dash: "dot" }, perMwh()),
        mode: "lines",
      },
    ],
    priceAxis(),
  );
});

function moneyResponse(title, note, colours) {
  const measures = Object.keys(colours),
    { size, unit } = moneyScale(measures.flatMap((measure) => swept(measure).map((row) => row.change)));
  const traces = measures.map((measure) =>
    responseLine(
      data.sweep.labels[measure],
      swept(measure),
      (row) => row.change / size,
      { color: colours[measure], width: 2.2 },
      unit,
    ),
  );
  const yaxis = axis(`Change, ${unit}`, { rangemode: "tozero" });
  return responseChart(title, `Change against ${data.sweep.a}${note}.`, traces, yaxis);
}
figure("sweep-welfare", [], () => moneyResponse("Welfare", ", in the day-ahead market", { welfare: INK }));
figure("sweep-costs", [], () =>
  moneyResponse("Balancing costs", ", gross of refunds", { constraint_cost: ORANGE, imbalance_cost: BLUE }),
);


// These are shown only where the sweep moves them.
const IMBALANCE_PRICES = { price_short: RED, imbalance_price: BLUE, price_long: "#009e73" },
  RECEIPTS = { imbalance_receipts: BLUE, capacity_revenue: ORANGE };
const responding = (colours) => Object.entries(colours).filter(([measure]) => anyChange(swept(measure)));

figure("sweep-imbalance-prices", [], () => {
  const traces = responding(IMBALANCE_PRICES).map(([measure, color]) =>
    responseLine(data.sweep.labels[measure], swept(measure), (row) => row.b, { color, width: 2.2 }, perMwh()),
  );
  return responseChart("Imbalance prices", "Averaged over time and regulation zones.", traces, priceAxis());
});
figure("sweep-receipts", [], () =>
  moneyResponse("Payments to the operator", "", Object.fromEntries(responding(RECEIPTS))),
);

figure("sweep-table", [], () => {
  const members = new Map();
  for (const row of rows(data.sweep.total, { item: data.sweep.whole })) {
    if (!members.has(row.scenario)) members.set(row.scenario, { scenario: row.scenario });
    Object.assign(members.get(row.scenario), { [row.measure]: row.b, [`${row.measure}_change`]: row.change });
  }
  const { labels } = data.sweep,
    money = data.market.currency;
  return {
    title: "Every value",
    when: wholeRange(),
    note: `Changes are against ${data.sweep.a}.`,
    node: table(
      [...members.values()],
      [
        words("Scenario", "scenario"),
        amount(labels.weighted_price, perMwh(), "weighted_price", 2),
        amount("Change in price", perMwh(), "weighted_price_change", 2, true),
        amount("Change in welfare", money, "welfare_change", 0, true),
        amount(labels.constraint_cost, money, "constraint_cost"),
        amount(labels.imbalance_cost, money, "imbalance_cost"),
        ...responding(IMBALANCE_PRICES).map(([measure]) => amount(labels[measure], perMwh(), measure, 2)),
        ...responding(RECEIPTS).map(([measure]) => amount(labels[measure], money, measure)),
        amount(labels.uncovered, "MWh", "uncovered"),
      ],
      { first: 12 },
    ),
  };
});

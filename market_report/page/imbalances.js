// Submitted ladders, imbalance prices, each operator's tariff, and the parties that pay most.

function ladderWords(result, direction) {
  if (!result) return "";
  const need = result[`need_${direction}_mw`],
    taken = result[`${direction}_mw`];
  if (!need) return `There was no ${direction} need.`;
  const last = taken ? `, the last at ${price(result[`price_${direction}`])}` : "";
  return `The ${direction} need was ${mw(need)}, and ${mw(taken)} was taken${last}.`;
}

function ladder(direction) {
  if (!usesSubmittedOffers()) return null;
  const cell = { regulation_zone: regulationZone(), period: state.period },
    result = rows(detail().imbalances.prices, cell)[0],
    offers = rows(detail().imbalances.ladders, { ...cell, direction });
  const head = { title: `Submitted ${direction} offers of ${cell.regulation_zone}`, when: thatPeriod() };
  if (!offers.length)
    return { ...head, note: ladderWords(result, direction), empty: `There are no ${direction} offers in this period.` };
  let reached = 0;
  for (const offer of offers) offer.middle = (reached += offer.mw) - offer.mw / 2;
  const traces = [
    [true, "Taken", direction === "up" ? RED : "#009e73"],
    [false, "Left", "#dfe2e7"],
  ].flatMap(([taken, name, color]) => offerBars(offers.filter((offer) => offer.taken === taken), name, color, taken));
  const prices = offers.map((offer) => offer.price),
    next = offers.find((offer) => !offer.taken),
    near = [0, ...offers.filter((offer) => offer.taken || offer === next).map((offer) => offer.price)];
  if (known(result?.dam_price)) {
    near.push(result.dam_price);
    traces.push(dayAheadLine(result.dam_price, reached));
  }
  const range = priceWindow(near, prices),
    order = direction === "up" ? "cheapest first" : "dearest first";
  return {
    ...head,
    note: `${ladderWords(result, direction)} ${outOfView(range, prices)}`,
    traces,
    layout: offersLayout(`Offers, ${order}, MW`, reached, range),
  };
}
for (const direction of ["up", "down"])
  dayFigure(`ladder-${direction}`, ["period", "zone", "zoom"], () => ladder(direction));

function imbalancePrices(prices, along, title, when) {
  const found = rows(prices, { regulation_zone: regulationZone() });
  const given = (name, key) => (found.some((row) => row[key]) ? `${name}, as given` : name);
  const traces = [
    ["price_short", "Short parties pay", { color: RED, width: 1.3 }],
    ["price", given("Imbalance price", "price_given"), { color: BLUE, width: 2.4 }],
    ["price_long", "Long parties receive", { color: "#009e73", width: 1.3 }],
    ["dam_price", given("Day-ahead price", "dam_price_given"), { color: INK, width: 1, dash: "dash" }],
    ["published", "Published imbalance price", { color: ORANGE, width: 1.6, dash: "dot" }],
  ]
    .filter(([key]) => found.some((row) => known(row[key])))
    .filter(([key]) => !key.startsWith("price_") || found.some((row) => row[key] !== row.price))
    .map(([key, name, style]) =>
      along.series(
        name,
        along.values(found, (row) => row[key]),
        style,
        { hovertemplate: hover(name, perMwh()) },
      ),
    );
  const head = { title: `${title} of ${regulationZone()}`, when };
  if (!traces.length) return { ...head, empty: "There is no imbalance price here." };
  return { ...head, ...timeChart(along, traces, { height: 320, yaxis: priceAxis() }) };
}
dayFigure("imbalance-prices", ["period", "zone"], () =>
  imbalancePrices(detail().imbalances.prices, dayAxis(), "Imbalance prices", thatDay()),
);
dayFigure(
  "imbalance-days",
  ["zone"],
  () =>
    allDays().length > 1 &&
    imbalancePrices(overview().imbalances.days, rangeAxis(false), "Daily mean imbalance prices", wholeRange()),
);

figure("zone-costs", ["scenario"], () => {
  const found = rows(overview().imbalances.costs),
    money = data.market.currency;
  if (!found.some((row) => row.constraint_cost || row.imbalance_cost || row.imbalance_receipts)) return null;
  return {
    title: "Costs and tariff by regulation zone",
    when: wholeRange(),
    note: "Each operator has its own. The tariff is both gross costs per unit of energy consumed.",
    node: table(found, [
      zoneColumn("regulation_zone", "Regulation zone"),
      amount("Constraints", money, "constraint_cost"),
      amount("Imbalances", money, "imbalance_cost"),
      amount("Both, net of refunds", money, (row) => row.net_constraint_cost + row.net_imbalance_cost),
      amount("Consumed", "MWh", (row) => row.consumed_mwh || null),
      amount("Tariff", perMwh(), "tariff_per_mwh", 2),
      amount("Paid by parties", money, "imbalance_receipts"),
    ]),
  };
});

figure("parties", ["scenario"], () => {
  const { parties, party_count: count } = overview().imbalances,
    money = data.market.currency;
  if (!count) return null;
  const columns = [
    words("Party or group", "party"),
    zoneColumn(),
    amount("Short", "MWh", "short_mwh", 1),
    amount("Long", "MWh", "long_mwh", 1),
    amount("Paid, net", money, "paid"),
    amount("Cost of imbalance", money, "cost"),
    amount("Cost per MWh off", perMwh(), (row) => (row.cost ? row.cost / (row.short_mwh + row.long_mwh) : null), 2),
  ];
  return {
    title: "Parties that pay most",
    when: wholeRange(),
    note: "The cost of imbalance is what a party paid beyond trading the same volume at the day-ahead price.",
    node: table(rows(parties), columns, { count }),
  };
});

// The explicit capacity auction.

const AWARD_PARTS = [
  ["Awarded, netted", SKY],
  ["Awarded, not netted", BLUE],
  ["Unmet", "#d3d7dd"],
];

// Lists every direction with an auction, the one with most unmet demand first.
function directions() {
  const found = data.overviews.flatMap((own) => rows(own.auctions)).sort((a, b) => b.unmet_mwh - a.unmet_mwh);
  return [
    ...new Map(
      found.map(({ from_zone, to_zone }) => [JSON.stringify([from_zone, to_zone]), { from_zone, to_zone }]),
    ).values(),
  ];
}

dayFigure("auction-day", ["period", "direction"], () => {
  const way = directions()[state.direction],
    along = dayAxis();
  const head = { title: `Demand for capacity between ${way.from_zone} and ${way.to_zone}`, when: thatDay() };
  const sides = [
    [1, way],
    [-1, { from_zone: way.to_zone, to_zone: way.from_zone }],
  ].map(([sign, ends]) => [sign, ends.to_zone, rows(detail().auction, ends)]);
  if (sides.every((side) => !side[2].length)) return { ...head, empty: "This border has no auction on this day." };
  const parts = [(row) => row.netted, (row) => row.awarded - row.netted, (row) => row.requested - row.awarded];
  const traces = sides.flatMap(([sign, towards, found]) =>
    AWARD_PARTS.map(([name, color], place) => ({
      type: "bar",
      name,
      legendgroup: name,
      showlegend: sign > 0,
      x: along.x,
      y: along.values(found, (row) => sign * parts[place](row)),
      marker: { color },
      customdata: along.values(found, parts[place]),
      hovertemplate: `${name}, to ${safe(towards)}: %{customdata:,.1f} MW<extra></extra>`,
    })),
  );
  return {
    ...head,
    note: `Bids from ${way.from_zone} to ${way.to_zone} are above zero, and the other way below. Netted volume is cancelled by opposite bids, and needs no capacity.`,
    ...timeChart(along, traces, { barmode: "relative", yaxis: axis("Capacity bid for, MW") }),
  };
});

dayFigure("auction-bids", ["period", "direction"], () => {
  const way = directions()[state.direction],
    cell = { ...way, period: state.period };
  const head = { title: `Bids from ${way.from_zone} to ${way.to_zone}`, when: thatPeriod() };
  const bids = rows(detail().bids, cell),
    result = rows(detail().auction, cell)[0];
  if (!bids.length || !result) return { ...head, empty: "There are no bids in this direction and period." };
  const parts = AWARD_PARTS.map(() => []);
  let reached = 0,
    netting = result.netted;
  for (const equals of Map.groupBy(bids, (bid) => bid.price).values()) {
    const pieces = equals.flatMap((bid) => {
      const netted = Math.min(bid.awarded, netting);
      netting -= netted;
      return [netted, bid.awarded - netted, bid.mw - bid.awarded].map((width, part) => ({ bid, width, part }));
    });
    for (const piece of pieces.filter(({ width }) => width > 0.0005).sort((a, b) => a.part - b.part)) {
      parts[piece.part].push({ ...piece, middle: (reached += piece.width) - piece.width / 2 });
    }
  }
  const traces = AWARD_PARTS.map(([name, color], place) => ({
    type: "bar",
    name,
    x: parts[place].map((piece) => piece.middle),
    width: parts[place].map((piece) => piece.width),
    y: parts[place].map((piece) => piece.bid.price),
    marker: { color, line: { color: "#fff", width: bids.length < 40 ? 1 : 0 } },
    hovertemplate: "%{customdata}<extra></extra>",
    customdata: parts[place].map(
      ({ bid, width }) =>
        `${safe(bid.bidder ?? counted(bid.bids, "bid"))}<br>${name}: ${mw(width)} at ${safe(price(bid.price))}`,
    ),
  }));
  if (known(result.price))
    traces.push(
      line(
        "Auction price",
        [0, reached],
        [result.price, result.price],
        { color: INK, width: 1.2, dash: "dash" },
        { hovertemplate: hover("Auction price", perMwh()) },
      ),
    );
  const paid = known(result.price) ? `, at ${price(result.price)}` : "";
  return {
    ...head,
    traces,
    note: `Of ${mw(result.requested)} bid at or above the reserve price, ${mw(result.awarded)} was awarded${paid}; ${mw(result.netted)} of that was netted. The capacity after contracts is ${mw(result.capacity)}.`,
    layout: {
      barmode: "overlay",
      xaxis: axis("Bids, dearest first, MW", { showgrid: false }),
      yaxis: axis(`Bid, ${perMwh()}`),
    },
  };
});

figure(
  "auction-table",
  ["scenario"],
  () =>
    overview().auctions.from_zone.length && {
      title: "Auction results by direction",
      when: wholeRange(),
      node: table(rows(overview().auctions), [
        zoneColumn("from_zone", "From"),
        zoneColumn("to_zone", "To"),
        amount("Requested", "MWh", "requested_mwh"),
        amount("Awarded", "MWh", "awarded_mwh"),
        amount("Of which netted", "MWh", "netted_mwh"),
        amount("Unmet", "MWh", "unmet_mwh"),
        amount("Paid", data.market.currency, "revenue"),
      ]),
    },
);

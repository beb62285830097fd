// The merit order in both balancing stages, what they moved, and what they left.

const STAGES = { 1: "BM(D-1)", 2: "BM(D)" };
const OFFER_STATES = [
  ["mandatory", "Mandatory", "#332288"],
  ["running", "Can go down", "#a9c9e2"],
  ["unloaded", "Unloaded", "#009e73"],
  ["loaded", "Loaded", RED],
  ["free", "Can go up", "#dfe2e7"],
  ["fixed", "Not on offer", "#7d8591"],
];
const regulationZone = () =>
  [detail().cleared, detail().imbalances?.zones]
    .filter(Boolean)
    .flatMap((zones) => rows(zones, { zone: state.zone }))[0]?.regulation_zone ?? state.zone;
const usesSubmittedOffers = () => Boolean(detail().imbalances?.ladders.regulation_zone.includes(regulationZone()));

function stageWords(result) {
  const moves = [
    result.up_mw > 0 && `loaded ${mw(result.up_mw)}`,
    result.down_mw > 0 && `unloaded ${mw(result.down_mw)}`,
  ].filter(Boolean);
  return [
    moves.length
      ? `It ${moves.join(" and ")}, for ${number(result.cost)} ${data.market.currency}.`
      : "It moved nothing.",
    known(result.price) && `The imbalance price is ${price(result.price)}.`,
    result.unresolved_mw &&
      `A ${result.unresolved_mw > 0 ? "shortage" : "surplus"} of ${mw(Math.abs(result.unresolved_mw))} is unresolved.`,
    `Headroom left: ${mw(result.headroom_up_mw)} up and ${mw(result.headroom_down_mw)} down.`,
  ]
    .filter(Boolean)
    .join(" ");
}

// Offers as bars, as wide as their volume. A strip below repeats the colours, since an offer at price 0 has no height.
function offerBars(offers, name, color, isMoved) {
  const bars = {
    type: "bar",
    name,
    legendgroup: name,
    x: offers.map((offer) => offer.middle),
    width: offers.map((offer) => offer.mw),
    y: offers.map((offer) => offer.price),
    marker: { color, line: { color, width: isMoved ? 1 : 0.4 } },
    hovertemplate: "%{customdata}<extra></extra>",
    customdata: offers.map(
      (offer) =>
        `${safe(offer.unit ?? counted(offer.offers, "offer"))}<br>${name}: ${mw(offer.mw)} at ${safe(price(offer.price))}`,
    ),
  };
  return offers.length ? [bars, { ...bars, y: offers.map(() => 1), yaxis: "y2", showlegend: false }] : [];
}

const dayAheadLine = (level, reached) =>
  line(
    "Day-ahead price",
    [0, reached],
    [level, level],
    { color: INK, width: 1, dash: "dash" },
    { hovertemplate: hover("Day-ahead price", perMwh()) },
  );

const offersLayout = (title, reached, range) => ({
  height: 400,
  barmode: "overlay",
  xaxis: axis(title, { anchor: "y2", showgrid: false, range: [0, reached] }),
  yaxis: priceAxis({ range, domain: [0.07, 1] }),
  yaxis2: { domain: [0, 0.05], visible: false, fixedrange: true, range: [0, 1] },
});

function meritOrder(stage) {
  const cell = { regulation_zone: regulationZone(), period: state.period };
  const head = { title: `Merit order of ${cell.regulation_zone} in ${STAGES[stage]}`, when: thatPeriod() };
  const offers = rows(detail().merit, { ...cell, stage }),
    result = rows(detail().balancing, { ...cell, stage })[0];
  if (!detail().cleared.zone.length) return null;
  if (!offers.length) {
    const empty =
      stage === 2 && usesSubmittedOffers()
        ? "This zone uses submitted offers. Their ladders are below."
        : "There are no offers in this period.";
    return { ...head, note: result && stageWords(result), empty };
  }
  let reached = 0;
  for (const offer of offers) offer.middle = (reached += offer.mw) - offer.mw / 2;
  const traces = OFFER_STATES.flatMap(([key, name, color]) =>
    offerBars(
      offers.filter((offer) => offer.state === key),
      name,
      color,
      key.endsWith("loaded"),
    ),
  );
  const both = rows(detail().merit, cell),
    cleared = clearedIn(state.zone),
    prices = both.map((offer) => offer.price);
  const moved = both.filter((offer) => offer.state.endsWith("loaded")).map((offer) => offer.price);
  const range = priceWindow([0, cleared.coupled, ...moved], prices);
  return {
    ...head,
    note: `${stageWords(result)} ${outOfView(range, prices)}`,
    traces: [...traces, dayAheadLine(cleared.coupled, reached)],
    layout: offersLayout("Offers, cheapest first, MW", reached, range),
  };
}
for (const stage of [1, 2]) dayFigure(`merit-${stage}`, ["period", "zone", "zoom"], () => meritOrder(stage));

function stageValues(along, stage, pick) {
  return along.values(rows(detail().balancing, { regulation_zone: regulationZone(), stage }), pick);
}
const STAGE_COLOURS = { 1: "#332288", 2: "#44aa99" };

dayFigure("moved", ["period", "zone"], () => {
  const head = { title: `Volume moved in ${regulationZone()}`, when: thatDay() },
    along = dayAxis();
  const traces = [1, 2].flatMap((stage) =>
    [
      ["up_mw", 1, "loaded"],
      ["down_mw", -1, "unloaded"],
    ].map(([key, sign, verb]) => ({
      type: "bar",
      name: `${STAGES[stage]} ${verb}`,
      x: along.x,
      y: stageValues(along, stage, (row) => sign * row[key] || null),
      marker: { color: faded(STAGE_COLOURS[stage], sign > 0 ? 1 : 0.55) },
      hovertemplate: hover(`${STAGES[stage]} ${verb}`, "MW", 0),
    })),
  );
  traces.push({
    type: "scatter",
    mode: "markers",
    name: "Unresolved",
    x: along.x,
    y: stageValues(along, 2, (row) => row.unresolved_mw || null),
    marker: { color: RED, symbol: "x", size: 8 },
    hovertemplate: hover("Unresolved", "MW", 0),
  });
  const drawn = traces.filter((trace) => trace.y.some(Boolean));
  if (!drawn.length) return { ...head, empty: "Nothing was moved here on this day." };
  return {
    ...head,
    note: "BM(D-1) resolves system constraints, and BM(D) imbalances.",
    ...timeChart(along, drawn, { height: 310, barmode: "relative", yaxis: axis("Down and up, MW") }),
  };
});

dayFigure("headroom", ["period", "zone"], () => {
  const along = dayAxis();
  const traces = (detail().cleared.zone.length ? [1, 2] : [2]).flatMap((stage) =>
    [
      ["up", 1],
      ["down", -1],
    ].map(([way, sign]) =>
      along.series(
        `After ${STAGES[stage]}`,
        stageValues(along, stage, (row) => sign * row[`headroom_${way}_mw`]),
        { color: STAGE_COLOURS[stage], width: stage === 1 ? 1.3 : 2.2 },
        {
          legendgroup: `${stage}`,
          showlegend: sign > 0,
          hovertemplate: hover(`After ${STAGES[stage]}, ${way}`, "MW", 0),
        },
      ),
    ),
  );
  return {
    title: `Headroom left in ${regulationZone()}`,
    when: thatDay(),
    note: "Offers that could still go up are above zero, and those that could go down are below.",
    ...timeChart(along, traces, { height: 310, yaxis: axis("Down and up, MW") }),
  };
});

figure("costs", ["scenario"], () => {
  if (allDays().length < 2) return null;
  const along = rangeAxis(false),
    costs = overview().costs,
    { size, unit } = moneyScale([...costs.constraints, ...costs.imbalances]);
  const traces = [
    ["constraints", "Constraints, BM(D-1)", 1],
    ["imbalances", "Imbalances, BM(D)", 2],
  ].map(([key, name, stage]) => ({
    type: "bar",
    name,
    x: along.x,
    y: along.values(rows(costs), (row) => row[key] / size),
    marker: { color: STAGE_COLOURS[stage], line: { width: 0 } },
    hovertemplate: hover(name, unit),
  }));
  return {
    title: "Cost of balancing by day, all zones",
    when: wholeRange(),
    note: "All that the operators pay for loading and unloading, before refunds.",
    ...timeChart(along, traces, {
      height: 270,
      barmode: "relative",
      bargap: along.x.length > 60 ? 0 : 0.4,
      yaxis: axis(`Cost, ${unit}`),
    }),
  };
});

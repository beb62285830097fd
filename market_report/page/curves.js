// A zone's supply and demand, how its load was covered, and the net export curves at a border.

const clearedIn = (zone) => rows(detail().cleared, { zone, period: state.period })[0];

// Gives each curve as [MW, price] corners, by rising price.
function curvesOf(zone) {
  const breaks = rows(detail().curves, { zone, period: state.period }), asked = breaks.at(-1)?.buy_to ?? 0;
  const through = (volume) => breaks.flatMap((row) => ["from", "to"].map((end) => [volume((curve) => row[`${curve}_${end}`]), row.price]));
  return {
    supply: through((at) => at("sell")), demand: through((at) => asked - at("buy")),
    unreserved: through((at) => at("sell") + at("withheld")), net: through((at) => at("sell") + at("buy") - asked),
    offered: breaks.at(-1)?.sell_to ?? 0, withheld: breaks.at(-1)?.withheld_to ?? 0, asked, isThinned: breaks[0]?.thinned,
  };
}

// Cuts a curve of rising volume where the accepted volume ends.
function cutAt(corners, volume, atPrice) {
  const isBeyond = ([x, y]) => x > volume + 0.002 || (x > volume - 0.002 && (y - atPrice) * (corners.at(-1)[1] - corners[0][1]) > 0);
  const accepted = corners.filter((corner) => !isBeyond(corner)), rejected = corners.filter(isBeyond);
  if (!accepted.length || !rejected.length) return [accepted, rejected];
  const [[x0, y0], [x1, y1]] = [accepted.at(-1), rejected[0]];
  const joint = [volume, x1 - x0 < 0.002 ? atPrice : y0 + ((y1 - y0) * (volume - x0)) / (x1 - x0)];
  return [[...accepted, joint], [joint, ...rejected]];
}

// Price takers sit at limits that are often far away, and would flatten all else. This leaves them out of view.
function priceWindow(centres, prices, width = 1.25) {
  let [low, high] = [least([...prices, ...centres]), most([...prices, ...centres])];
  if (state.zoom === "near") {
    const usual = detail().cleared.coupled.map(Math.abs).sort((a, b) => a - b);
    const sizes = prices.map(Math.abs).filter(Boolean).sort((a, b) => a - b);
    const reach = width * (Math.max(usual[Math.floor(0.75 * usual.length)], ...centres.map(Math.abs)) || sizes[Math.floor(sizes.length / 2)] || 1);
    [low, high] = [Math.max(low, least(centres) - reach), Math.min(high, most(centres) + reach)];
  }
  const margin = 0.06 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function outOfView([low, high], prices) {
  const ends = [least(prices) < low && `down to ${number(least(prices))}`, most(prices) > high && `up to ${number(most(prices))}`].filter(Boolean);
  return ends.length ? `Out of view, prices run ${ends.join(" and ")}.` : "";
}

const pointHover = (name) => `${safe(name)}<br>%{x:,.1f} MW at %{y:,.2f} ${safe(perMwh())}<extra></extra>`;
const curve = (name, corners, style, more) => line(
  safe(name), corners.map(([x]) => x), corners.map(([, y]) => y), style, { hovertemplate: pointHover(name), ...more },
);
const dots = (name, corners, colour, more) => curve(name, corners, { color: INK, width: 1, dash: "dot" }, {
  mode: "lines+markers", cliponaxis: false, marker: { color: colour, size: 10, line: { color: "#fff", width: 1.5 } }, ...more,
});

function setterWords({ setter, setter_unit: unit }) {
  const [kind, name] = [setter.split(":")[0], setter.slice(setter.indexOf(":") + 1)];
  return {
    order: `set by ${unit ? `an order of ${unit}` : `order ${name}`}`, block: `set by multi-period order ${name}`, zone: `set in ${name}`,
    gap: "in a gap between orders", ramp: "set by a ramp", limit: `the price ${name}`,
  }[kind] ?? setter;
}

dayFigure("curves", ["period", "zone", "zoom"], () => {
  const head = { title: `Supply and demand in ${state.zone}`, when: thatPeriod() };
  const cleared = clearedIn(state.zone), curves = curvesOf(state.zone);
  if (!cleared || !curves.supply.length) return { ...head, empty: "This zone has no orders in this period." };
  const { sold, bought, coupled } = cleared, prices = curves.supply.map(([, y]) => y), range = priceWindow([coupled], prices);
  const sides = [["Supply", curves.supply, sold, BLUE, curves.offered], ["Demand", curves.demand.toReversed(), bought, RED, curves.asked]];
  const traces = sides.filter((side) => side[4] > 0).flatMap(([name, corners, volume, colour]) => {
    const [accepted, rejected] = cutAt(corners, volume, coupled);
    return [curve(`${name} accepted`, accepted, { color: colour, width: 2.8 }), curve(`${name} rejected`, rejected, { color: faded(colour, 0.45), width: 1.6 })];
  });
  if (curves.withheld > 0) traces.push(curve("Before reserves", curves.unreserved, { color: SOFT, width: 1.3, dash: "dot" }));
  traces.push(dots("Clearing point", [[sold, coupled], [bought, coupled]], INK));
  const trade = Math.abs(sold - bought) < 0.05 ? "" : `; the gap between the dots is a net ${sold > bought ? "export" : "import"} of ${mw(Math.abs(sold - bought))}`;
  const notes = [
    `Cleared at ${price(coupled)}, ${setterWords(cleared)}.`, cleared.price !== coupled && `Orders are settled at ${number(cleared.price, 2)}.`,
    `Sold ${mw(sold)} of ${number(curves.offered)} and bought ${mw(bought)} of ${number(curves.asked)}${trade}.`,
    cleared.unserved > 0 && `${mw(cleared.unserved)} went unserved.`, curves.withheld > 0 && `Reserves withheld ${mw(curves.withheld)}.`, outOfView(range, prices),
    curves.isThinned && "Away from the price, small steps are smoothed.",
  ];
  const annotations = [{
    x: Math.min(sold, bought), y: coupled, text: `<b>${number(coupled, 2)}</b>`, showarrow: false, xanchor: "right", yanchor: "bottom", xshift: -6, yshift: 3, bgcolor: "rgba(255,255,255,.8)",
  }];
  return { ...head, note: notes.filter(Boolean).join(" "), traces, layout: { height: 420, annotations, xaxis: axis("Volume, MW", { rangemode: "tozero" }), yaxis: priceAxis({ range }) } };
});

dayFigure("cover", ["period", "zone"], () => {
  const head = { title: `How the load of ${state.zone} was covered`, when: thatDay() };
  const along = dayAxis(), cover = rows(detail().cover, { zone: state.zone }), made = rows(detail().generation, { zone: state.zone });
  if (!cover.length) return { ...head, empty: "This zone has no results on this day." };
  const bar = (name, y, color, shape = "") => ({
    type: "bar", name: label(name), x: along.x, y, hovertemplate: hover(name, "MW", 0),
    marker: { color, line: { width: 0 }, pattern: { shape, fgcolor: "#fff", bgcolor: color, size: 5, solidity: 0.25 } },
  });
  const unnamed = made.some((row) => known(row.technology)) ? "Other sellers" : "Sold in the zone";
  const traces = [
    ...[...data.market.technology_colours, [null, "#8fa6bd"]].map(([technology, colour]) => bar(
      technology ?? unnamed, along.values(made.filter((row) => row.technology === technology), (row) => row.mw), colour,
    )),
    bar("Net import", along.values(cover, (row) => (row.import > 0 ? row.import : null)), ORANGE, "/"),
    bar("Net export", along.values(cover, (row) => (row.import < 0 ? row.import : null)), "#9aa3af", "/"),
    bar("Bilateral, net", along.values(cover, (row) => row.bilateral || null), "#d9dde2"),
  ].filter((trace) => trace.y.some(Boolean));
  const hasActual = cover.some((row) => known(row.actual)), name = hasActual ? "Actual load" : "Bought";
  traces.push(along.series(name, along.values(cover, (row) => (hasActual ? row.actual : row.bought)), { color: INK, width: 2 }, { hovertemplate: hover(name, "MW", 0) }));
  const isMerged = rows(detail().cleared, { zone: state.zone }).some((row) => row.regulation_zone !== state.zone);
  const note = `Final schedules, after any balancing. What leaves the zone is below zero.${isMerged ? " What BM(D) shared within the regulation zone is not drawn as import or export." : ""}`;
  return { ...head, note, ...timeChart(along, traces, { height: 420, barmode: "relative", bargap: along.x.length > 50 ? 0 : 0.12, yaxis: axis("Power, MW") }) };
});

// Gives a border in the chosen period, turned so that its flow is not negative.
function asFlowing({ a, b, flow, forward, backward, ...rest }) {
  return flow >= 0 ? { from: a, to: b, flow, limit: forward, back: backward, ...rest } : { from: b, to: a, flow: -flow, limit: backward, back: forward, ...rest };
}

dayFigure("net-export", ["period", "border", "zoom"], () => {
  const [a, b] = data.market.borders[state.border], found = rows(detail().time.flows, { a, b, period: state.period })[0];
  const head = { title: `Net export curves of ${a} and ${b}`, when: thatPeriod() };
  if (!found) return { ...head, empty: "This border has no result in this period." };
  const { from, to, flow, limit, back, full, ignored } = asFlowing(found);
  const ends = [[from, 1, "would export"], [to, -1, "would import"]].map(([zone, sign, verb]) => {
    const cleared = clearedIn(zone), net = cleared.sold - cleared.bought;
    return { zone, verb, price: cleared.coupled, corners: curvesOf(zone).net.map(([x, y]) => [flow + sign * (x - net), y]) };
  });
  const traces = [
    ...ends.map(({ zone, verb, corners }, place) => curve(`${shortened(zone)} ${verb}`, corners, {
      color: zoneColour(zone), width: 2.4, dash: place && zoneColour(from) === zoneColour(to) ? "dash" : "solid",
    })),
    dots("Flow and prices", ends.map((end) => [flow, end.price]), INK),
  ];
  const margin = 0.6 * (Math.max(limit + back, flow) || most(ends.flatMap((end) => end.corners.map(([x]) => Math.abs(x)))) / 4 || 1);
  const span = [Math.min(-back, 0) - margin, Math.max(limit, flow) + margin], isNear = state.zoom === "near";
  const inView = ends.flatMap(({ corners }) => corners.filter(([x], at) => {
    const around = [corners[at - 1]?.[0] ?? x, x, corners[at + 1]?.[0] ?? x];
    return !isNear || (most(around) >= span[0] && least(around) <= span[1]);
  }));
  const range = priceWindow(ends.map((end) => end.price), inView.map(([, y]) => y), 0.5), wall = { color: SOFT, width: 1.2, dash: "dash" };
  traces.push(line("Limits", [limit, limit, null, -back, -back], [...range, null, ...range], wall, { hovertemplate: "Limit: %{x:,.1f} MW<extra></extra>" }));
  const outcome = ignored ? ", which the DAM ignores inside a merged zone" : full ? ", so the border is full" : "";
  const prices = ends[0].price === ends[1].price ? `Both clear at ${price(ends[0].price)}.` : `${from} clears at ${price(ends[0].price)} and ${to} at ${number(ends[1].price, 2)}.`;
  return {
    ...head, traces, note: `${mw(flow)} flows from ${from} to ${to}, against a limit of ${mw(limit)}${outcome}. ${prices} Each zone's other exchanges are held as they cleared.`,
    layout: { height: 400, xaxis: axis(`Flow from ${shortened(from)} to ${shortened(to)}, MW`, isNear ? { range: span } : {}), yaxis: priceAxis({ range }) },
  };
});

// A zone's supply and demand curves.

const clearedIn = (zone) => rows(detail().cleared, { zone, period: state.period })[0];

// Gives each curve as [MW, price] corners, by rising price.
function curvesOf(zone) {
  const breaks = rows(detail().curves, { zone, period: state.period }),
    asked = breaks.at(-1)?.buy_to ?? 0;
  const through = (volume) => {
    const corners = breaks.flatMap((row) =>
      ["from", "to"].map((end) => [volume((curve) => row[`${curve}_${end}`]), row.price]),
    );
    // A price that was set elsewhere may lie beyond all the zone's own orders.
    const reached = clearedIn(zone)?.coupled;
    if (reached < corners[0]?.[1]) corners.unshift([corners[0][0], reached]);
    if (reached > corners.at(-1)?.[1]) corners.push([corners.at(-1)[0], reached]);
    return corners;
  };
  return {
    supply: through((at) => at("sell")),
    demand: through((at) => asked - at("buy")),
    unreserved: through((at) => at("sell") + at("withheld")),
    net: through((at) => at("sell") + at("buy") - asked),
    offered: breaks.at(-1)?.sell_to ?? 0,
    withheld: breaks.at(-1)?.withheld_to ?? 0,
    asked,
    isThinned: breaks[0]?.thinned,
  };
}

// Cuts a curve of rising volume where the accepted volume ends.
function cutAt(corners, volume, atPrice) {
  const isBeyond = ([x, y]) =>
    x > volume + 0.002 || (x > volume - 0.002 && (y - atPrice) * (corners.at(-1)[1] - corners[0][1]) > 0);
  const accepted = corners.filter((corner) => !isBeyond(corner)),
    rejected = corners.filter(isBeyond);
  if (!accepted.length || !rejected.length) return [accepted, rejected];
  const [[x0, y0], [x1, y1]] = [accepted.at(-1), rejected[0]];
  const joint = [volume, x1 - x0 < 0.002 ? atPrice : y0 + ((y1 - y0) * (volume - x0)) / (x1 - x0)];
  return [
    [...accepted, joint],
    [joint, ...rejected],
  ];
}

// Price takers sit at limits that are often far away, and would flatten all else. This leaves them out of view.
function priceWindow(centres, prices, width = 1.25) {
  let [low, high] = [least([...prices, ...centres]), most([...prices, ...centres])];
  if (state.zoom === "near") {
    const usual = detail()
      .cleared.coupled.map(Math.abs)
      .sort((a, b) => a - b);
    const sizes = prices
      .map(Math.abs)
      .filter(Boolean)
      .sort((a, b) => a - b);
    const reach =
      width *
      (Math.max(usual[Math.floor(0.75 * usual.length)], ...centres.map(Math.abs)) ||
        sizes[Math.floor(sizes.length / 2)] ||
        1);
    [low, high] = [Math.max(low, least(centres) - reach), Math.min(high, most(centres) + reach)];
  }
  const margin = 0.06 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function outOfView([low, high], prices) {
  const ends = [
    least(prices) < low && `down to ${number(least(prices))}`,
    most(prices) > high && `up to ${number(most(prices))}`,
  ].filter(Boolean);
  return ends.length ? `Out of view, prices run ${ends.join(" and ")}.` : "";
}

const pointHover = (name) => `${safe(name)}<br>%{x:,.1f} MW at %{y:,.2f} ${safe(perMwh())}<extra></extra>`;
const curve = (name, corners, style, more) =>
  line(
    safe(name),
    corners.map(([x]) => x),
    corners.map(([, y]) => y),
    style,
    { hovertemplate: pointHover(name), ...more },
  );
const dots = (name, corners, colour, more) =>
  curve(
    name,
    corners,
    { color: INK, width: 1, dash: "dot" },
    {
      mode: "lines+markers",
      cliponaxis: false,
      marker: { color: colour, size: 10, line: { color: "#fff", width: 1.5 } },
      ...more,
    },
  );

function setterWords({ setter, setter_unit: unit }) {
  const [kind, name] = [setter.split(":")[0], setter.slice(setter.indexOf(":") + 1)];
  return (
    {
      order: `set by ${unit ? `an order of ${unit}` : `order ${name}`}`,
      block: `set by multi-period order ${name}`,
      zone: `set in ${name}`,
      gap: "in a gap between orders",
      ramp: "set by a ramp",
      network: "which follows from other zones' prices",
      limit: `the price ${name}`,
    }[kind] ?? setter
  );
}

dayFigure("curves", ["period", "zone", "zoom"], () => {
  const head = { title: `Supply and demand in ${state.zone}`, when: thatPeriod() };
  const cleared = clearedIn(state.zone),
    curves = curvesOf(state.zone);
  if (!cleared || !curves.supply.length) return { ...head, empty: "This zone has no orders in this period." };
  const { sold, bought, coupled } = cleared,
    prices = curves.supply.map(([, y]) => y),
    range = priceWindow([coupled], prices);
  const sides = [
    ["Supply", curves.supply, sold, BLUE, curves.offered],
    ["Demand", curves.demand.toReversed(), bought, RED, curves.asked],
  ];
  const traces = sides
    .filter((side) => side[4] > 0)
    .flatMap(([name, corners, volume, colour]) => {
      const [accepted, rejected] = cutAt(corners, volume, coupled);
      return [
        curve(`${name} accepted`, accepted, { color: colour, width: 2.8 }),
        curve(`${name} rejected`, rejected, { color: faded(colour, 0.45), width: 1.6 }),
      ];
    });
  if (curves.withheld > 0)
    traces.push(curve("Before reserves", curves.unreserved, { color: SOFT, width: 1.3, dash: "dot" }));
  traces.push(
    dots(
      "Clearing point",
      [
        [sold, coupled],
        [bought, coupled],
      ],
      INK,
    ),
  );
  const trade =
    Math.abs(sold - bought) < 0.05
      ? ""
      : `; the gap between the dots is a net ${sold > bought ? "export" : "import"} of ${mw(Math.abs(sold - bought))}`;
  const notes = [
    `Cleared at ${price(coupled)}, ${setterWords(cleared)}.`,
    cleared.price !== coupled && `Orders are settled at ${number(cleared.price, 2)}.`,
    `Sold ${mw(sold)} of ${number(curves.offered)} and bought ${mw(bought)} of ${number(curves.asked)}${trade}.`,
    cleared.unserved > 0 && `${mw(cleared.unserved)} went unserved.`,
    curves.withheld > 0 && `Reserves withheld ${mw(curves.withheld)}.`,
    outOfView(range, prices),
    curves.isThinned && "Away from the price, small steps are smoothed.",
  ];
  const annotations = [
    {
      x: Math.min(sold, bought),
      y: coupled,
      text: `<b>${number(coupled, 2)}</b>`,
      showarrow: false,
      xanchor: "right",
      yanchor: "bottom",
      xshift: -6,
      yshift: 3,
      bgcolor: "rgba(255,255,255,.8)",
    },
  ];
  return {
    ...head,
    note: notes.filter(Boolean).join(" "),
    traces,
    layout: {
      height: 420,
      annotations,
      xaxis: axis("Volume, MW", { rangemode: "tozero" }),
      yaxis: priceAxis({ range }),
    },
  };
});

// The net export curves at both ends of a border.

// Gives a border in the chosen period, turned so that its flow is not negative.
function asFlowing({ a, b, flow, forward, backward, ...rest }) {
  return flow >= 0
    ? { from: a, to: b, flow, limit: forward, back: backward, ...rest }
    : { from: b, to: a, flow: -flow, limit: backward, back: forward, ...rest };
}

dayFigure("net-export", ["period", "border", "zoom"], () => {
  const [a, b] = data.market.borders[state.border],
    found = rows(detail().time.flows, { a, b, period: state.period })[0];
  const head = { title: `Net export curves of ${a} and ${b}`, when: thatPeriod() };
  if (!found) return { ...head, empty: "This border has no result in this period." };
  const { from, to, flow, limit, back, full, ignored, lost } = asFlowing(found);
  const ends = [
    [from, 1, "would export"],
    [to, -1, "would import"],
  ].map(([zone, sign, verb]) => {
    const cleared = clearedIn(zone),
      net = cleared.sold - cleared.bought;
    return {
      zone,
      verb,
      price: cleared.coupled,
      corners: curvesOf(zone).net.map(([x, y]) => [flow + sign * (x - net), y]),
    };
  });
  const traces = [
    ...ends.map(({ zone, verb, corners }, place) =>
      curve(`${shortened(zone)} ${verb}`, corners, {
        color: zoneColour(zone),
        width: 2.4,
        dash: place && zoneColour(from) === zoneColour(to) ? "dash" : "solid",
      }),
    ),
    dots(
      "Flow and prices",
      ends.map((end) => [flow, end.price]),
      INK,
    ),
  ];
  const margin =
    0.6 * (Math.max(limit + back, flow) || most(ends.flatMap((end) => end.corners.map(([x]) => Math.abs(x)))) / 4 || 1);
  const span = [Math.min(-back, 0) - margin, Math.max(limit, flow) + margin],
    isNear = state.zoom === "near";
  const inView = ends.flatMap(({ corners }) =>
    corners.filter(([x], at) => {
      const around = [corners[at - 1]?.[0] ?? x, x, corners[at + 1]?.[0] ?? x];
      return !isNear || (most(around) >= span[0] && least(around) <= span[1]);
    }),
  );
  const range = priceWindow(
      ends.map((end) => end.price),
      inView.map(([, y]) => y),
      0.5,
    ),
    wall = { color: SOFT, width: 1.2, dash: "dash" };
  traces.push(
    line("Limits", [limit, limit, null, -back, -back], [...range, null, ...range], wall, {
      hovertemplate: "Limit: %{x:,.1f} MW<extra></extra>",
    }),
  );
  const outcome = ignored ? ", which the DAM ignores inside a merged zone" : full ? ", so the border is full" : "";
  const prices =
    ends[0].price === ends[1].price
      ? `Both clear at ${price(ends[0].price)}.`
      : `${from} clears at ${price(ends[0].price)} and ${to} at ${number(ends[1].price, 2)}.`;
  return {
    ...head,
    traces,
    note: `${mw(flow)} flows from ${from} to ${to}, against a limit of ${mw(limit)}${outcome}.${lost ? ` ${mw(lost)} of it is lost on the way.` : ""} ${prices} Each zone's other exchanges are held as they cleared.`,
    layout: {
      height: 400,
      xaxis: axis(`Flow from ${shortened(from)} to ${shortened(to)}, MW`, isNear ? { range: span } : {}),
      yaxis: priceAxis({ range }),
    },
  };
});

// How a zone's load was covered, by technology and imports.

dayFigure("cover", ["period", "zone"], () => {
  const head = { title: `How the load of ${state.zone} was covered`, when: thatDay() };
  const along = dayAxis(),
    cover = rows(detail().cover, { zone: state.zone }),
    made = rows(detail().generation, { zone: state.zone });
  if (!cover.length) return { ...head, empty: "This zone has no results on this day." };
  const bar = (name, y, color, shape = "") => ({
    type: "bar",
    name: label(name),
    x: along.x,
    y,
    hovertemplate: hover(name, "MW", 0),
    marker: { color, line: { width: 0 }, pattern: { shape, fgcolor: "#fff", bgcolor: color, size: 5, solidity: 0.25 } },
  });
  const unnamed = made.some((row) => known(row.technology)) ? "Other sellers" : "Sold in the zone";
  const traces = [
    ...[...data.market.technology_colours, [null, "#8fa6bd"]].map(([technology, colour]) =>
      bar(
        technology ?? unnamed,
        along.values(
          made.filter((row) => row.technology === technology),
          (row) => row.mw,
        ),
        colour,
      ),
    ),
    bar(
      "Net import",
      along.values(cover, (row) => (row.import > 0 ? row.import : null)),
      ORANGE,
      "/",
    ),
    bar(
      "Net export",
      along.values(cover, (row) => (row.import < 0 ? row.import : null)),
      "#9aa3af",
      "/",
    ),
    bar(
      "Bilateral, net",
      along.values(cover, (row) => row.bilateral || null),
      "#d9dde2",
    ),
  ].filter((trace) => trace.y.some(Boolean));
  const hasActual = cover.some((row) => known(row.actual)),
    name = hasActual ? "Actual load" : "Bought";
  traces.push(
    along.series(
      name,
      along.values(cover, (row) => (hasActual ? row.actual : row.bought)),
      { color: INK, width: 2 },
      { hovertemplate: hover(name, "MW", 0) },
    ),
  );
  const isMerged = rows(detail().cleared, { zone: state.zone }).some((row) => row.regulation_zone !== state.zone);
  const [load, ...bars] = traces.toReversed().map((trace) => trace.y);
  const differs = load.some(
    (value, at) => known(value) && Math.abs(total(bars.map((y) => y[at] ?? 0)) - value) > 0.005 * value,
  );
  const note = [
    "Final schedules, after any balancing. What leaves the zone is below zero.",
    differs && "The bars miss the load where the zone bought more or less than its forecast, or balancing fell short.",
    isMerged && "What BM(D) shared within the regulation zone is not drawn as import or export.",
  ]
    .filter(Boolean)
    .join(" ");
  return {
    ...head,
    note,
    ...timeChart(along, traces, {
      height: 420,
      barmode: "relative",
      bargap: along.x.length > 50 ? 0 : 0.12,
      yaxis: axis("Power, MW"),
    }),
  };
});

// Prices over time, by hour and by zone.

// Draws a line for each zone, the chosen one on top. With more zones than colours, the others are grey.
function zoneLines(draw) {
  const zones = zoneNames(),
    isCrowded = zones.length > MOST_COLOURED_ZONES;
  const others = zones.filter((zone) => zone !== state.zone);
  return [...others, state.zone].map((zone, place) => {
    if (zone !== state.zone && isCrowded) {
      const trace = draw(zone, { color: faded("#8b94a1", 0.35), width: 1 });
      return {
        ...trace,
        name: "Other zones",
        legendgroup: "others",
        showlegend: place === 0,
        hoverinfo: "skip",
        hovertemplate: null,
      };
    }
    return {
      ...draw(zone, { color: zoneColour(zone), width: zone === state.zone ? 2.5 : 1.3 }),
      legendrank: 1 + zones.indexOf(zone),
    };
  });
}

figure("price-lines", ["scenario", "day", "period", "zone", "priceSpan"], () => {
  const { along, prices, by_period: byPeriod, when } = overTime(state.priceSpan);
  const own = rows(prices, { zone: state.zone }),
    ofOwn = (key) => along.values(own, (row) => row[key]);
  const traces = zoneLines((zone, style) =>
    along.series(
      label(zone),
      along.values(rows(prices, { zone }), (row) => row.price),
      style,
      { hovertemplate: hover(zone, perMwh()) },
    ),
  );
  const notes = [zoneNames().length > 1 ? `Zones with the same price share a line, with ${state.zone} on top.` : ""];
  if (own.some((row) => known(row.published))) {
    if (byPeriod && own.some((row) => row.high > row.low)) {
      const edge = { width: 0, shape: along.shape },
        shared = { hoverinfo: "skip", legendgroup: "valid" };
      const fill = { ...shared, fill: "tonexty", fillcolor: faded(zoneColour(state.zone), 0.2) };
      traces.unshift(
        line("", along.x, ofOwn("low"), edge, { ...shared, showlegend: false }),
        line("Valid range", along.x, ofOwn("high"), edge, fill),
      );
      notes.push("Where the bids leave a range of valid prices, it is tinted.");
    }
    traces.push({
      type: "scatter",
      mode: "markers",
      name: `Published, ${label(state.zone)}`,
      x: along.x,
      y: ofOwn("published"),
      marker: { color: INK, size: along.x.length > 100 ? 3.5 : 6 },
      hovertemplate: hover("Published", perMwh()),
    });
  }
  if (along.shapes.length) notes.push("The grey band marks your choice; click the chart to move it.");
  return {
    title: byPeriod ? "Day-ahead price by zone" : "Daily mean of the day-ahead price, by zone",
    when,
    note: notes.join(" "),
    ...timeChart(along, [...along.heading(ofOwn("price")), ...traces], {
      yaxis: priceAxis(),
      height: isNarrow() ? 380 : 330,
    }),
  };
});

figure("price-heat", ["scenario", "zone"], () => {
  const heat = overview().heat;
  if (!heat) return null;
  const own = new Map(rows(heat.cells, { zone: state.zone }).map((row) => [row.day, row.prices]));
  const days = heat.by_day ? calendar() : [...new Set(calendar().map((day) => day.slice(0, 7)))];
  const hours = Array.from({ length: 24 }, (_, hour) => `${String(hour).padStart(2, "0")}:00`);
  const z = hours.map((_, hour) => days.map((day) => own.get(day)?.[hour] ?? null));
  const sorted = z
      .flat()
      .filter(known)
      .sort((a, b) => a - b),
    cut = sorted.length < 1000 ? 0 : Math.floor(sorted.length / 200);
  const [zmin, zmax] = [sorted[cut], sorted.at(-1 - cut)],
    isClipped = zmin < zmax && (zmin > sorted[0] || zmax < sorted.at(-1));
  const periodAt = (day, hour) => 1 + (overview().clocks[day] ?? []).indexOf(hour);
  return {
    title: `Price in ${state.zone} by ${heat.by_day ? "day" : "month"} and hour`,
    when: wholeRange(),
    note: `Each cell is the mean over an hour of the local clock.${isClipped ? " The most extreme 1% of cells share the colours at the ends of the scale." : ""}`,
    traces: [
      {
        type: "heatmap",
        x: days,
        y: hours,
        z,
        ...(isClipped ? { zmin, zmax } : {}),
        hoverongaps: false,
        colorscale: [
          [0, "#fdf6d8"],
          [0.25, "#b5dfb8"],
          [0.5, "#4bb3c2"],
          [0.75, "#2467ab"],
          [1, "#101f5c"],
        ],
        xgap: days.length <= 40 ? 2 : 0,
        hovertemplate: `%{x}, %{y}<br>%{z:,.2f} ${safe(perMwh())}<extra></extra>`,
        colorbar: {
          title: { text: safe(perMwh()), side: "right" },
          thickness: 10,
          outlinewidth: 0,
          separatethousands: true,
          exponentformat: "none",
        },
      },
    ],
    layout: {
      height: 290,
      showlegend: false,
      margin: { l: 10, r: 10, t: 6, b: 10 },
      xaxis: heat.by_day ? daysAxis() : { ...dateAxis("Month"), hoverformat: "%b %Y" },
      yaxis: axis("Hour, local time", { type: "category", dtick: 6, showgrid: false, autorange: "reversed" }),
    },
    pick:
      heat.by_day &&
      ((point) => ({ day: days[point.pointIndex[1]], period: periodAt(days[point.pointIndex[1]], point.y) })),
  };
});

figure("zone-table", ["scenario"], () => ({
  title: "Zones",
  when: wholeRange(),
  node: table(rows(overview().zones), [
    zoneColumn(),
    amount("Baseload price", perMwh(), "mean_price", 2),
    amount("Mean price", perMwh(), "weighted_price", 2),
    amount("Lowest", perMwh(), "lowest", 2),
    amount("Highest", perMwh(), "highest", 2),
    amount("Bought", "MWh", "bought_mwh"),
    amount("Net export", "MWh", "net_export_mwh"),
    amount("Unserved", "MWh", "unserved_mwh", 1),
    amount("Published in range", "%", "in_range_pct", 1),
    amount("Mean absolute error", perMwh(), "mean_abs_error", 2),
  ]),
}));

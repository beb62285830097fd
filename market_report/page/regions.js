// Exports over the meshed grid of flow-based regions, and the limits that bound.

dayFigure("region-exports", ["period"], () => {
  const found = rows(detail().regions.exports, { period: state.period });
  if (!found.length) return null;
  const bars = (name, key, color) => ({
    type: "bar",
    orientation: "h",
    name,
    x: found.map((row) => row[key]),
    y: found.map((_, place) => place),
    marker: { color },
    hovertemplate: `${name}: %{x:,.1f} MW<extra></extra>`,
  });
  const traces = [bars("Flow-based", "flow_based_mw", BLUE), bars("On long-term rights", "rights_mw", ORANGE)];
  return {
    title: "Exports over the meshed grid",
    when: thatPeriod(),
    note: `Zones are ranked by their price, in ${perMwh()}. A dear zone may export, where that relieves an element.`,
    traces: traces.filter((trace, place) => !place || trace.x.some(Boolean)),
    layout: {
      height: Math.max(240, 110 + 22 * found.length),
      barmode: "relative",
      hovermode: "closest",
      xaxis: axis("Export, MW"),
      yaxis: axis("", {
        tickvals: found.map((_, place) => place),
        ticktext: found.map((row) => `${label(row.zone)}, ${number(row.price, 2)}`),
        showgrid: false,
        zeroline: false,
      }),
    },
  };
});

dayFigure("period-limits", ["period"], () => {
  const found = rows(detail().regions.limits, { period: state.period }),
    head = { title: "Limits that bind", when: thatPeriod() };
  if (!found.length) return { ...head, empty: "No element, right or limit on a net position binds in this period." };
  return {
    ...head,
    note: "The shadow price is the welfare that one more megawatt would add.",
    node: table(found, [
      words("Limit", "name"),
      words("Kind", "kind"),
      amount("Full at", "MW", "flow_mw", 1),
      amount("Shadow price", perMwh(), "shadow_price", 2),
    ]),
  };
});

figure("binding-limits", ["scenario"], () => {
  const { limits, count } = overview().regions,
    money = data.market.currency,
    head = { title: "Limits that bound, and what they cost", when: wholeRange() };
  if (!count) return { ...head, empty: "No element, right or limit on a net position bound on these days." };
  const columns = [
    words("Limit", "name"),
    words("Kind", "kind"),
    words("Region", "region"),
    amount("Bound for", "hours", "hours", (row) => (Number.isInteger(row.hours) ? 0 : 2)),
    amount("Mean shadow price", perMwh(), "mean_price", 2),
    amount("Highest", perMwh(), "top_price", 2),
    amount("Cost of its last MW", money, "value_per_mw"),
    amount("Rent", money, "rent"),
  ];
  return {
    ...head,
    note: "The cost of a limit's last megawatt is the welfare that one more would have added over these days. Its rent is its shadow price times what it carried: what buyers paid for it beyond what sellers received.",
    node: table(rows(limits), columns, { count }),
  };
});

// The tables of units and blocks, and the audit trail.

function ledger(id, title, note, columns) {
  figure(id, ["scenario", "day", "tableSpan"], () => {
    if (!overview().ledgers[id].total) return null;
    const [source, when] = state.tableSpan === "day" ? [detail(), thatDay()] : [overview(), wholeRange()];
    const { rows: found, total: count } = source.ledgers[id];
    return count
      ? { title, when, note, node: table(rows(found), columns(data.market.currency), { count }) }
      : { title, when, empty: "None on this day." };
  });
}

ledger(
  "mandatory",
  "Mandatory units",
  "Volume that security needs. What the day-ahead market did not run, BM(D-1) loads.",
  () => [
    words("Unit", "unit"),
    zoneColumn(),
    words("Reason", "reason"),
    amount("Mandatory", "MWh", "mandatory_mwh", 1),
    amount("Already running", "MWh", "running_mwh", 1),
    amount("Left to load", "MWh", "loaded_mwh", 1),
  ],
);

ledger(
  "blocks",
  "Rejected blocks",
  "A paradoxically rejected order would have gained at the final prices, which the rules allow.",
  (money) => [
    words("Order", "block_id"),
    words("Day", "day"),
    zoneColumn(),
    words("Side", "side"),
    words("Kind", "kind"),
    words("Status", "status"),
    amount("Gain if accepted", money, "surplus"),
  ],
);

ledger("settlement", "Settlement", "Money received is positive and money paid negative, largest first.", (money) => [
  words("Unit", "unit"),
  zoneColumn(),
  words("Participant", "participant"),
  amount("Day-ahead", money, "dam_receipt"),
  amount("Loading", money, (row) => row.up_payment || null),
  amount("Compensation", money, (row) => row.compensation || null),
  amount("Refund", money, (row) => -row.refund || null),
  amount("Net", money, "net"),
]);

function auditTable(id, title, note, columns, first) {
  figure(id, ["scenario"], () => {
    const { rows: found, total: count } = overview().audit[id];
    return count && { title, when: wholeRange(), note, node: table(rows(found), columns, { count, first }) };
  });
}
const onDays = words("Days", ({ days, first, last }) => {
  if (days === allDays().length) return "all";
  return days === 1 ? first : `${number(days)}, from ${first} to ${last}`;
});

auditTable(
  "checks",
  "Checks",
  "Each is recomputed from the stored rows, without the clearing code. Any that failed come first.",
  [
    words("Check", "check"),
    amount("Passed", "days", "passed"),
    amount("Failed", "days", "failed"),
    words("What it checks, or the first breach", "detail", "prose"),
  ],
  5,
);
auditTable("warnings", "Warnings", "What looked wrong, but stopped nothing.", [
  words("Warning", "message", "prose"),
  words("Stage", "stage"),
  onDays,
]);
auditTable(
  "files",
  "Source files",
  "",
  [words("File", "path"), words("Table", "input_table"), onDays, words("SHA-256", "sha256", "code")],
  5,
);
auditTable(
  "settings",
  "Settings in force",
  "",
  [words("Setting", "setting"), words("Value", "value", "code"), onDays],
  5,
);

dayFigure("lineage", [], () => ({
  title: "Lineage",
  when: thatDay(),
  note: "A version is a hash of a stage's code, its settings and the content that it reads.",
  node: table(rows(detail().lineage), [
    words("Stage", "stage"),
    words("Version", "version", "code"),
    amount("Code", "", "code_version"),
    words("Release", "release"),
    words("Computed", "computed"),
    words("Run", "run_id", "code"),
  ]),
}));

// Tables that sort, filter and unfold. A column that is blank in every row is left out.

const FIRST_ROWS = 10,
  MORE_ROWS = 100;

const words = (title, value, kind) => ({ title, value, kind });
const amount = (title, unit, value, digits = 0, signed = false) => ({
  title,
  unit,
  value,
  digits,
  signed,
  kind: "number",
});
const zoneColumn = (key = "zone", title = "Zone") => ({ title, value: key, isZone: true });
const cellValue = (column, row) => (typeof column.value === "function" ? column.value(row) : row[column.value]);

function tableCell(column, row) {
  const value = cellValue(column, row);
  if (column.kind === "number") {
    const digits = typeof column.digits === "function" ? column.digits(row) : column.digits;
    return element("td", { class: "number" }, number(value, digits, column.signed));
  }
  const dot = column.isZone ? element("span", { class: "dot", style: `background:${zoneColour(value)}` }) : null;
  return element("td", { class: column.kind }, dot, value ?? "–");
}

function compareCells(a, b) {
  if (!known(a) || !known(b)) return known(a) - known(b);
  return typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true });
}

// `count` is how many rows the store has, where the report holds only the first.
function table(allRows, allColumns, { count = allRows.length, first = FIRST_ROWS } = {}) {
  const columns = allColumns.filter((column) => allRows.some((row) => known(cellValue(column, row))));
  const view = { sorted: null, sign: 1, filter: "", shown: allRows.length <= first + 3 ? allRows.length : first };
  const isLong = view.shown < allRows.length;
  const change = (more) => {
    Object.assign(view, more);
    fill();
  };
  const heads = columns.map((column) =>
    element(
      "th",
      { scope: "col", class: column.kind === "number" ? "number" : null },
      element(
        "button",
        {
          type: "button",
          click: () =>
            change({ sorted: column, sign: view.sorted === column ? -view.sign : column.kind === "number" ? -1 : 1 }),
        },
        element("span", {}, column.title),
        column.unit ? element("small", {}, column.unit) : null,
      ),
    ),
  );
  const body = element("tbody"),
    tally = element("span");
  const more = element(
    "button",
    { type: "button", click: () => change({ shown: view.shown + MORE_ROWS }) },
    "Show more",
  );
  const search = element("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter rows",
    input: () => change({ filter: search.value.toLowerCase() }),
  });

  function fill() {
    const kept = allRows.filter((row) =>
      columns.some((column) =>
        String(cellValue(column, row) ?? "")
          .toLowerCase()
          .includes(view.filter),
      ),
    );
    if (view.sorted)
      kept.sort((a, b) => view.sign * compareCells(cellValue(view.sorted, a), cellValue(view.sorted, b)));
    body.replaceChildren(
      ...kept.slice(0, view.shown).map((row) => element("tr", {}, ...columns.map((column) => tableCell(column, row)))),
    );
    heads.forEach((head, place) =>
      head.setAttribute(
        "aria-sort",
        columns[place] !== view.sorted ? "none" : view.sign > 0 ? "ascending" : "descending",
      ),
    );
    const cut =
      count > allRows.length
        ? `. The report holds the first ${number(allRows.length)} of ${number(count)}; rynok export gives all.`
        : "";
    tally.textContent = `${number(body.children.length)} of ${counted(kept.length, "row")}${cut}`;
    more.hidden = kept.length <= view.shown;
  }
  fill();
  return element(
    "div",
    {},
    element("div", { class: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body)),
    isLong ? element("div", { class: "under" }, tally, more, search) : null,
  );
}

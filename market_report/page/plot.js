// What all charts share: their look, and keeping names as text.

// Plotly reads tags, entities and %{...} in every label, so each name goes through this.
const safe = (text) => String(text).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shortened = (text, length = 24) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;
const label = (name) => safe(shortened(name));
const hover = (name, unit, digits = 2) => `${safe(name)}: %{y:,.${digits}f} ${safe(unit)}<extra></extra>`;
const isNarrow = () => innerWidth < 600;

const axis = (title, more = {}) => ({
  title: { text: safe(title), font: { size: 12, color: SOFT }, standoff: 8 },
  gridcolor: "#eef0f3",
  zerolinecolor: "#aab1bb",
  automargin: true,
  tickfont: { size: 11.5, color: SOFT },
  ticklabelstandoff: 3,
  separatethousands: true,
  exponentformat: "none",
  ...more,
});
const priceAxis = (more) => axis(`Price, ${perMwh()}`, more);
const line = (name, x, y, style, more = {}) => ({ type: "scatter", mode: "lines", name, x, y, line: style, ...more });
const band = (x0, x1, share) => ({
  type: "rect",
  x0,
  x1,
  yref: "paper",
  y0: 0,
  y1: 1,
  fillcolor: faded(INK, share),
  line: { width: 0 },
  layer: "below",
});

// Gives money in a unit that keeps an axis short.
function moneyScale(values) {
  const [size, word] = [
    [1e9, "bn "],
    [1e6, "million "],
    [1, ""],
  ].find(([one]) => most(values.map(Math.abs)) >= 2 * one || one === 1);
  return { size, unit: word + data.market.currency };
}

// A saved picture leaves its caption behind, so it gets the same words as a title.
function savePicture(body) {
  const frame = body.closest("figure"),
    [text, about] = [...frame.querySelector("h3").children].map((part) => safe(part.textContent));
  const title = { text, subtitle: { text: about }, x: 0.01, y: 0.96, yanchor: "top" };
  const layout = { ...body.layout, title, margin: { ...body.layout.margin, t: 130 } };
  return Plotly.downloadImage(
    { data: body.data, layout },
    { filename: frame.id, format: "png", width: 1000, height: 560, scale: 2 },
  );
}

async function plot(body, { traces, layout, pick, slotCount }) {
  const height = layout.height ?? 360;
  if (!body.classList.contains("js-plotly-plot")) body.replaceChildren();
  body.style.height = `${height}px`;
  await Plotly.react(
    body,
    traces,
    {
      height,
      width: body.clientWidth,
      margin: { l: 10, r: 12, t: 30, b: 10 },
      hovermode: "closest",
      // On an axis of time, the pointer always finds its own slot and never the next one.
      hoverdistance: slotCount ? Math.ceil(body.clientWidth / slotCount / 2) : 20,
      showlegend: true,
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
      legend: {
        orientation: "h",
        x: 0,
        y: 1.01,
        yanchor: "bottom",
        font: { size: 11.5 },
        tracegroupgap: 0,
        traceorder: "normal",
      },
      hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK } },
      modebar: { orientation: "v" },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      ...layout,
    },
    {
      displaylogo: false,
      showTips: false,
      modeBarButtons: [[{ name: "Save as a picture", icon: Plotly.Icons.camera, click: savePicture }, "resetScale2d"]],
    },
  );
  body.removeAllListeners("plotly_click");
  if (pick) body.on("plotly_click", (event) => goTo(pick(event.points[0])));
}

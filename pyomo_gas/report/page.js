// Draws the plots and tables from the JSON that each holder carries. Text from the case reaches
// the page only as text nodes.
"use strict";

const ROWS_PER_PAGE = 15;
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function takeData(holder) {
  const data = JSON.parse(holder.firstElementChild.textContent);
  holder.replaceChildren();
  return data;
}

function drawPlot(holder) {
  const { data, layout } = takeData(holder);
  holder.style.height = `${layout.height}px`;
  delete layout.height; // A fixed height would keep plotly from following the window's width.
  return Plotly.newPlot(holder, data, layout, {
    responsive: true,
    scrollZoom: holder.closest("#map") !== null,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d"],
  });
}

function spansOf(places) {
  return [0, 1].map((axis) => {
    const sorted = Float64Array.from(places, (place) => place[axis]).sort();
    return sorted.at(-1) - sorted[0];
  });
}

function findOnMap(places, row, id) {
  const [x, y] = places[row];
  const map = document.querySelector("#map .plot");
  const text = id.replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);
  const pointer = { name: "found", x, y, text, ax: 40, ay: 40, bgcolor: "#ffe066", standoff: 5 };
  const others = (map.layout.annotations ?? []).filter(({ name }) => name !== "found");
  // The more elements there are, the closer the view has to come.
  const zoom = Math.min(1, Math.sqrt(15 / places.length));
  const reach = (Math.max(...spansOf(places)) * zoom) / 2;
  const view = { "xaxis.range": [x - reach, x + reach], "yaxis.range": [y - reach, y + reach] };
  Plotly.relayout(map, { annotations: [...others, pointer], ...(zoom < 1 ? view : {}) });
  map.scrollIntoView({ block: "center" });
}

function formatter({ decimals }) {
  if (decimals === undefined) return (text) => text;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const { format } = new Intl.NumberFormat("en", { ...digits, signDisplay: "negative" });
  return (value) => (value === null ? "" : format(value));
}

// Empty cells come last in both directions.
function comparer({ values, decimals }, sign) {
  const order = decimals === undefined ? naturalOrder : (a, b) => a - b;
  const isEmpty = (row) => values[row] === null || values[row] === "";
  return (a, b) =>
    isEmpty(a) || isEmpty(b) ? isEmpty(a) - isEmpty(b) : sign * order(values[a], values[b]);
}

// Only one page of rows is in the document, so a table of any length stays quick.
function drawTable(holder) {
  const { caption, columns, places } = takeData(holder);
  const formats = columns.map(formatter);
  const classes = columns.map(({ decimals }) => (decimals === undefined ? "" : "number"));
  const texts = columns.filter(({ decimals }) => decimals === undefined);
  const order = columns[0].values.map((_, row) => row);
  let first = 0;

  const body = make("tbody");
  const count = make("span");
  const filter = make("input", { type: "search", placeholder: "Filter", oninput: () => show(0) });
  const back = make("button", { onclick: () => show(first - ROWS_PER_PAGE) }, "Previous");
  const next = make("button", { onclick: () => show(first + ROWS_PER_PAGE) }, "Next");
  const headings = columns.map(({ title }, k) =>
    make("th", { className: classes[k] }, make("button", { onclick: () => sort(k) }, title)),
  );

  function cell(row, k) {
    const text = formats[k](columns[k].values[row]);
    const onclick = () => findOnMap(places, row, text);
    const content = places && k === 0 ? make("button", { onclick }, text) : text;
    return make("td", { className: classes[k] }, content);
  }

  function show(start) {
    const wanted = filter.value.trim().toLowerCase();
    const rows = order.filter((row) =>
      texts.some(({ values }) => values[row].toLowerCase().includes(wanted)),
    );
    const page = rows.slice(start, start + ROWS_PER_PAGE);
    body.replaceChildren(...page.map((row) => make("tr", {}, ...columns.map((_, k) => cell(row, k)))));
    count.textContent = page.length ? `${start + 1}–${start + page.length} of ${rows.length}` : "none";
    first = start;
    back.disabled = start === 0;
    next.disabled = start + ROWS_PER_PAGE >= rows.length;
  }

  function sort(k) {
    const sign = headings[k].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[k].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    order.sort(comparer(columns[k], sign));
    show(0);
  }

  const controls = order.length > ROWS_PER_PAGE ? [filter, count, back, next] : [];
  const table = make("table", {}, make("thead", {}, make("tr", {}, ...headings)), body);
  holder.append(
    make("div", { className: "bar" }, make("h3", {}, caption), ...controls),
    make("div", { className: "scroll" }, table),
  );
  show(0);
}

document.querySelectorAll(".table").forEach(drawTable);
Promise.all([...document.querySelectorAll(".plot")].map(drawPlot)).then(() => {
  document.body.classList.add("drawn");
});

// What surrounds the map: the scale, the search, and the values of the chosen link.
// Text from the user's files enters the page only as text nodes, through `element`.
"use strict";

const MOST_FOUND = 50;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = new FlowMap(byId("map"), data.map, showScales);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function format(value, signed = false) {
  if (typeof value !== "number") return value ?? "–";
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 1 } : { maximumSignificantDigits: 4 };
  const sign = value < 0 ? "−" : signed && value > 0 ? "+" : "";
  return sign + Math.abs(value).toLocaleString("en", digits);
}

function showScales() {
  const samples = data.map.samples.map(({ size, share }) => {
    const band = element("i");
    band.style.height = `${map.bandWidth(share)}px`;
    return element("li", band, format(size));
  });
  byId("widths").replaceChildren(...samples);

  const { ground } = data.map;
  if (!ground) return;
  const perPixel = ground.length / map.view.scale;
  const power = 10 ** Math.floor(Math.log10(140 * perPixel));
  const length = power * [5, 2, 1].find((step) => step === 1 || step * power <= 140 * perPixel);
  Object.assign(byId("scale"), { hidden: false, textContent: `${format(length)} ${ground.unit}` });
  byId("scale").style.width = `${length / perPixel}px`;
}

function describe(link) {
  const { ids, tails, heads } = data.links;
  return `Link ${ids[link]}: ${tails[link]} → ${heads[link]}`;
}

function choose(link) {
  map.select(link);
  byId("link").hidden = link < 0;
  if (link < 0) return;
  const { headings, values } = data.links;
  const rows = values.map(({ label, columns }) => {
    const cells = columns.map((column, i) => element("td", format(column[link], headings[i] === "Change")));
    if (columns.length < headings.length) Object.assign(cells[0], { colSpan: 3, className: "uncompared" });
    return element("tr", element("td", label), ...cells);
  });
  if (headings.length) rows.unshift(element("tr", ...["", ...headings].map((text) => element("th", text))));
  const name = data.map.names[link];
  const title = name ? [element("h2", name), element("p", describe(link))] : [element("h2", describe(link))];
  byId("link").replaceChildren(...title, element("table", ...rows));
}

function goTo(link) {
  choose(link);
  map.showLink(link);
  byId("map").scrollIntoView({ block: "nearest" });
}

/** Links by id first, then by node, then by part of the name. */
function find(text) {
  const { ids, tails, heads } = data.links;
  const tests = [
    (link) => ids[link].toLowerCase().replace(" (−1)", "") === text,
    (link) => tails[link].toLowerCase() === text || heads[link].toLowerCase() === text,
    (link) => data.map.names[link].toLowerCase().includes(text),
  ];
  return [...new Set(tests.flatMap((test) => [...ids.keys()].filter(test)))];
}

function search() {
  const text = byId("search").value.trim().toLowerCase();
  const links = text ? find(text) : [];
  const buttons = links.slice(0, MOST_FOUND).map((link) => {
    const button = element("button", `${describe(link)} ${data.map.names[link]}`);
    return Object.assign(button, { onclick: () => goTo(link) });
  });
  const more = links.length > MOST_FOUND ? `and ${format(links.length - MOST_FOUND)} more` : "";
  byId("found").replaceChildren(...buttons, element("p", text && !links.length ? "No such link." : more));
}

/** A browser would shrink the picture on the screen, which the legend and the scale would then not fit. */
function fitToPaper(printing) {
  document.body.classList.toggle("paper", printing);
  map.leastRatio = printing ? 3 : 1;
  map.resize();
}

followGestures(map, (left, top) => choose(map.linkAt(left, top)));
byId("zoom-in").onclick = () => map.zoom(2);
byId("zoom-out").onclick = () => map.zoom(0.5);
byId("zoom-all").onclick = () => map.showAll();
byId("search").oninput = search;
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("found").querySelector("button")?.click();
};
byId("thickness").oninput = (event) => {
  map.thickness = 2 ** event.target.value;
  map.refresh();
};
for (const row of document.querySelectorAll("tr[data-link]")) {
  row.onclick = () => goTo(Number(row.dataset.link));
  row.onkeydown = (event) => event.key === "Enter" && row.click();
}
addEventListener("keydown", (event) => event.key === "Escape" && choose(-1));
addEventListener("beforeprint", () => fitToPaper(true));
addEventListener("afterprint", () => fitToPaper(false));

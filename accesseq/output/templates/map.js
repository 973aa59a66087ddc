// Draws the map from #map-data. Names reach the page through textContent only.
"use strict";
const data = JSON.parse(document.getElementById("map-data").textContent);
const [map, tip, legend] = ["map", "tip", "legend"].map((id) => document.getElementById(id));
const [width, height] = data.size;
const view = { x: width / 2, y: height / 2, zoom: 1 };
const described = new Map(); // element -> the text to show for it
const tileAt = new Map();
const outside = new Set(data.outside);
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const percent = new Intl.NumberFormat("en", { style: "percent", signDisplay: "always", minimumFractionDigits: 1 });

function draw(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const cellKey = (x, y) => [x, y].map((v, axis) => Math.round((v - data.tiles[0][axis]) / data.tileKm)).join();
data.tiles.forEach(([x, y], tile) => tileAt.set(cellKey(x, y), tile));

map.style.aspectRatio = `${width} / ${height}`;
const tiles = draw(map, "g", { class: "tiles" });
for (const [layer, d] of Object.entries(data.base)) if (d) draw(map, "path", { class: `base ${layer}`, d });
draw(map, "path", { class: "other", d: data.other });
for (const kind of ["casing", "rail"]) draw(map, "path", { class: kind, d: data.rail });
const stationOf = new Map(); // element -> the name of its station
for (const area of data.areas) {
  stationOf.set(draw(map, "path", { class: "link", d: area.link }), area.station);
  const outline = draw(map, "path", { class: area.fragile ? "area fragile" : "area", d: area.outline, "data-area": area.number });
  stationOf.set(outline, area.station);
  described.set(
    outline,
    `${area.number}. ${area.name}\n${area.door ? "Door to door" : "Feeder"}${area.station && `, to ${area.station}`}\n` +
      `Buses: ${area.buses}, with a wait of ${area.wait} min${area.door ? ` (${area.drivenWait} in a simulation)` : ""}\n` +
      `${area.door ? "Whole ride" : "Door to station"}: ${area.trip} min\nRides an hour: ${area.perHour}`,
  );
}
const stations = data.stations.toReversed().map(({ name, at: [cx, cy], buses }) => {
  const dot = draw(map, "circle", { class: buses ? "station fed" : "station", cx, cy });
  const count = data.areas.filter((area) => area.station === name).length;
  described.set(dot, name + (buses ? `\nBuses that feed it: ${buses}\nZones: ${count}` : ""));
  if (buses) stationOf.set(dot, name);
  return dot;
});
for (const { name, at: [cx, cy] } of data.connections) {
  stations.push(draw(map, "circle", { class: "station fed", cx, cy }));
  described.set(stations.at(-1), `${name}\nA zone's vans also come here`);
}
const labels = draw(map, "g");

function showLayer(name) {
  const { title, values, breaks, colours } = data.layers[name];
  const side = data.tileKm;
  const shapes = colours.map(() => []); // one path for each colour keeps large cities quick
  const beyond = [];
  data.tiles.forEach(([x, y], tile) => {
    const rank = breaks.filter((limit) => values[tile] >= limit).length;
    (outside.has(tile) ? beyond : shapes[rank]).push(`M${x - side / 2} ${y - side / 2}h${side}v${side}h${-side}z`);
  });
  tiles.replaceChildren();
  draw(tiles, "path", { fill: "#dfe2e7", d: beyond.join("") });
  legend.replaceChildren();
  draw(legend, "b", {}, title);
  const ramp = draw(legend, "div", { class: "ramp" });
  colours.forEach((colour, rank) => {
    draw(tiles, "path", { fill: colour, d: shapes[rank].join("") });
    const swatch = draw(ramp, "div", { style: `background: ${colour}` });
    if (rank) draw(swatch, "span", {}, short.format(breaks[rank - 1]));
  });
  for (const button of document.querySelectorAll("[data-layer]")) {
    button.setAttribute("aria-pressed", button.dataset.layer === name);
  }
}

// Text, dots and the scale bar keep their size on screen, so they are laid out for each view.
function layOut() {
  const [w, h] = [width / view.zoom, height / view.zoom];
  view.x = Math.min(Math.max(view.x, w / 2), width - w / 2);
  view.y = Math.min(Math.max(view.y, h / 2), height - h / 2);
  const [left, top] = [view.x - w / 2, view.y - h / 2];
  map.setAttribute("viewBox", `${left} ${top} ${w} ${h}`);
  map.classList.toggle("zoomed", view.zoom > 1);
  const px = Math.max(w / map.clientWidth, h / map.clientHeight);
  const tilePx = data.tileKm / px;
  const radius = Math.min(3, Math.max(1.2, tilePx / 7));
  for (const dot of stations) dot.setAttribute("r", px * radius * (dot.matches(".fed") ? 1.6 : 1));

  labels.replaceChildren();
  // In a group scaled to pixels, since browsers draw very small fonts badly.
  const text = draw(labels, "g", { transform: `translate(${left} ${top}) scale(${px})`, "font-size": 11.5 });
  const taken = [];
  function place([x, y], words, shifts, attributes) {
    const label = draw(text, "text", { "text-anchor": "middle", ...attributes }, words);
    const across = label.getComputedTextLength() + 8; // capitals and bold type are wider
    for (const [dx, dy] of shifts(across)) {
      const [px0, py0] = [(x - left) / px + dx, (y - top) / px + dy];
      const box = [px0 - across / 2, py0 - 9, px0 + across / 2, py0 + 9];
      const inside = box[0] > 0 && box[1] > 0 && box[2] < w / px && box[3] < h / px;
      if (inside && !taken.some((b) => b[0] < box[2] && box[0] < b[2] && b[1] < box[3] && box[1] < b[3])) {
        taken.push(box);
        label.setAttribute("x", px0);
        label.setAttribute("y", py0);
        return label;
      }
    }
    label.remove();
    return null;
  }

  const km = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100].findLast((length) => length / px < 120) ?? 0.1;
  const bottom = h / px - 12;
  draw(text, "path", { class: "scale", d: `M12 ${bottom - 5}v5h${km / px}v-5` });
  draw(text, "text", { x: 17 + km / px, y: bottom - 3 }, `${km} km`);
  if (data.credit) {
    draw(text, "text", { class: "credit", x: w / px - 6, y: bottom + 3, "text-anchor": "end" }, data.credit);
    taken.push([w / px - 170, bottom - 6, w / px, bottom + 12]);
  }
  taken.push([0, bottom - 14, km / px + 60, bottom + 12], [w / px - 56, 0, w / px, 96]); // and the zoom buttons
  const around = (across) => [[across / 2 + 3, 0], [-across / 2 - 3, 0], [0, -13], [0, 13]];
  const named = new Set();
  const room = (w * h) / px ** 2 / 22000; // names that fit without hiding the map
  function nameStations(those, most) {
    for (const { name, at, buses } of those) {
      if (named.size >= most) break;
      const bare = name.replace(/\s+station$/i, "");
      const words = (bare.length > 24 ? `${bare.slice(0, 23)}…` : bare) + (buses ? ` · ${buses}` : "");
      if (!named.has(name) && place(at, words, around, buses ? { class: "fed" } : {})) named.add(name);
    }
  }
  for (const { middle, across, number, station } of data.areas) {
    const fits = across / px > 4 * `${number}`.length + 3;
    if (picked ? station === picked : fits && (view.zoom > 1 || data.areas.length <= 60)) {
      place(middle, `${number}`, () => [[0, 0]], { class: "number" });
    }
  }
  let towns = 0;
  const nameTowns = (most) => {
    for (const { name, at } of data.places) {
      if (towns >= most) break;
      if (!named.has(name) && place(at, name.slice(0, 24), () => [[0, 0], [0, -16], [0, 16]], { class: "place" })) {
        named.add(name);
        towns += 1;
      }
    }
  };
  nameStations(data.stations.filter(({ name, buses }) => buses && (!picked || name === picked)), room / 3 + 3);
  for (const { name, at } of data.connections) place(at, name, around, { class: "fed" });
  nameTowns(room / 2 + 1);
  if (view.zoom > 1 || !data.areas.length) nameStations(data.stations, room);
}

// An operator thinks by station: picking one lights its zones, and opens its rows in the table.
let picked = null;
function pick(station) {
  picked = station;
  for (const [element, name] of stationOf) element.classList.toggle("dim", !!picked && name !== picked);
  layOut();
}

function open(rows, isOpen) {
  rows.classList.toggle("shut", !isOpen);
  rows.querySelector("button").setAttribute("aria-expanded", isOpen);
}

for (const rows of document.querySelectorAll("#areas tbody")) {
  open(rows, data.areas.length <= 12);
  rows.querySelector("button").addEventListener("click", () => open(rows, rows.matches(".shut")));
}
for (const link of document.querySelectorAll("a[data-area]")) {
  link.addEventListener("click", () => {
    const { middle, across, station } = data.areas.find((area) => `${area.number}` === link.dataset.area);
    [view.x, view.y] = middle;
    view.zoom = Math.max(1, width / Math.max(14 * data.tileKm, 1.5 * across));
    pick(station);
  });
}
map.addEventListener("click", (event) => {
  const station = stationOf.get(event.target);
  pick(station === picked ? null : (station ?? null));
  const first = data.areas.find((area) => area.station === picked);
  if (first) open(document.getElementById(`area-${first.number}`).parentElement, true);
});

function describe(event) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const tile = tileAt.get(cellKey(point.x, point.y));
  const parts = [described.get(event.target)];
  if (tile !== undefined && !event.target.matches(".station")) {
    const value = (name) => data.layers[name].values[tile];
    parts.push(
      `This tile: ${whole.format(value("residents"))} residents\nAccessibility ` +
        `${short.format(value("before"))} → ${short.format(value("after"))} ${value("before") && value("gain") < 100 ? `(${percent.format(value("gain") / 100)})` : ""}`,
    );
  }
  tip.textContent = parts.filter(Boolean).join("\n\n");
  tip.hidden = !tip.textContent;
  const frame = map.getBoundingClientRect();
  const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
  tip.style.left = `${Math.max(0, Math.min(x + 14, frame.width - 260))}px`;
  tip.style.top = `${y > frame.height / 2 ? y - tip.offsetHeight - 14 : y + 18}px`;
}

let grabbed = null;
map.addEventListener("pointerdown", (event) => {
  grabbed = event;
  describe(event);
});
map.addEventListener("pointermove", (event) => {
  if (!(event.buttons && grabbed && view.zoom > 1)) return describe(event);
  const scale = map.getScreenCTM().a;
  view.x -= (event.clientX - grabbed.clientX) / scale;
  view.y -= (event.clientY - grabbed.clientY) / scale;
  grabbed = event;
  tip.hidden = true;
  return layOut();
});
map.addEventListener("pointerleave", (event) => {
  if (event.pointerType === "mouse") tip.hidden = true;
});
for (const button of document.querySelectorAll("[data-layer]")) {
  button.addEventListener("click", () => showLayer(button.dataset.layer));
}
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => {
    view.zoom = Math.min(Math.max(view.zoom * button.dataset.zoom, 1), 40);
    layOut();
  });
}
new ResizeObserver(layOut).observe(map);
addEventListener("beforeprint", layOut);
showLayer(document.querySelector("[data-layer]").dataset.layer);
layOut();

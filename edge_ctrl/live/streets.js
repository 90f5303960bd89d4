// The corridor's map, and a time-space diagram of the last few minutes along one route.
"use strict";

const VIEW = { width: 480, height: 340, margin: 36, labels: 100, stripe: 5 };
const MOST_LABELS = 40;

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const picture = (label, height, parts) =>
  shape("svg", { viewBox: `0 0 ${VIEW.width} ${height}`, role: "img", "aria-label": label }, ...parts);
const shortened = (name) => (name.length > 14 ? `${name.slice(0, 13)}…` : name);

function drawMap(map, nodes, route) {
  const wide = Math.max(1, ...map.signals.map((one) => one.east_m));
  const high = Math.max(1, ...map.signals.map((one) => one.north_m));
  const scale = Math.min((VIEW.width - 3 * VIEW.margin) / wide, (VIEW.height - 2 * VIEW.margin) / high);
  const left = (VIEW.width - scale * wide) / 2;
  const points = map.signals.map((one) => [left + scale * one.east_m, VIEW.margin + scale * (high - one.north_m)]);
  const line = (signals, kind) => shape("polyline", { points: signals.map((at) => points[at]).join(" "), class: kind });
  const parts = map.links.map((ends) => line(ends, "link"));
  if (route) parts.push(line(route.passes.map((one) => one.signal), "chosen"));
  map.signals.forEach(({ name }, at) => {
    const [x, y] = points[at];
    const node = nodes.get(name);
    const { colour, label } = node?.reachable ? standing(node) : { colour: "unreached", label: "not reached" };
    parts.push(shape("circle", { cx: x, cy: y, r: 7, class: colour }, shape("title", {}, `${name}: ${label}`)));
    if (map.signals.length <= MOST_LABELS) parts.push(shape("text", { x, y: y - 11, class: "centred" }, shortened(name)));
  });
  return picture("Map", scale * high + 2 * VIEW.margin, parts);
}

function drawDiagram(map, nodes, route) {
  const height = Math.max(VIEW.height - 60, 18 * route.passes.length);
  const length = Math.max(1, route.passes.at(-1).distance_m);
  const x = (agoS) => VIEW.width - ((VIEW.width - VIEW.labels) * Math.min(agoS, map.shown_s)) / map.shown_s;
  const y = (pass) => 12 + (height - 44) * (1 - pass.distance_m / length);
  const parts = [shape("text", { x: VIEW.width, y: height - 4, class: "ending" }, "now")];
  for (let agoS = 60; agoS <= map.shown_s; agoS += 60) {
    parts.push(shape("text", { x: x(agoS), y: height - 4, class: "centred" }, `−${agoS / 60} min`));
  }
  let agoS = map.shown_s;
  const trip = route.passes.map((pass) => [x((agoS = Math.max(0, agoS - (pass.travel_s ?? 0)))), y(pass)]);
  parts.push(shape("polyline", { points: trip.join(" "), class: "trip" }));
  for (const pass of route.passes) {
    const { name } = map.signals[pass.signal];
    parts.push(shape("text", { x: VIEW.labels - 6, y: y(pass) + 4, class: "ending" }, shortened(name)));
    for (const [fromS, untilS, green] of nodes.get(name)?.greens ?? []) {
      pass.phases.forEach((phases, reverse) => {
        const kind = phases.some((phase) => green.includes(phase)) ? "go" : "stop";
        const top = reverse ? y(pass) - VIEW.stripe - 0.5 : y(pass) + 0.5;
        parts.push(shape("rect", { x: x(fromS), y: top, width: x(untilS) - x(fromS), height: VIEW.stripe, class: kind }));
      });
    }
  }
  return picture("Time-space diagram", height, parts);
}

function showStreets({ map, nodes }) {
  byId("streets").hidden = !map.routes.length;
  if (!map.routes.length) return;
  const chooser = byId("route");
  if (chooser.length !== map.routes.length) chooser.replaceChildren(...map.routes.map((one) => make("option", [one.name])));
  chooser.onchange = () => showStreets({ map, nodes });
  const route = map.routes[chooser.selectedIndex];
  const byName = new Map(nodes.map((node) => [node.name, node]));
  byId("map").replaceChildren(drawMap(map, byName, route));
  byId("diagram").replaceChildren(drawDiagram(map, byName, route));
  const [forward, reverse] = route.directions;
  byId("directions").textContent =
    `A lower stripe is for going up (${forward}), an upper for going down (${reverse}). The dashed line is a trip at the streets' speeds.`;
}

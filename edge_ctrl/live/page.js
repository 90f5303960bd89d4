"use strict";

const SILENT_S = 15;
const clock = (dayS) => new Date(dayS * 1000).toISOString().slice(11, 19);

function table(id, headings, rows, whenEmpty) {
  const row = (tag, cells) => make("tr", cells.map((cell) => make(tag, [cell])));
  const head = headings.length ? [row("th", headings)] : [];
  byId(id).replaceChildren(rows.length ? make("table", [...head, ...rows.map((cells) => row("td", cells))]) : whenEmpty);
}

function queueBar(vehicles) {
  const meter = Object.assign(make("meter", []), { max: 20, value: vehicles });
  return make("span", [meter, vehicles.toFixed(1)], "queue");
}

function neighbour(one) {
  if (one.heard_ago_s < SILENT_S) return dot("heard", "ok");
  if (one.refused) return dot(`refused: ${one.refused}`, "bad");
  return dot(one.heard_ago_s === undefined ? "never heard" : `silent for ${Math.round(one.heard_ago_s)} s`, "bad");
}

function detector(one) {
  if (!one.serves) return dot("unused", "unknown");
  return dot(one.health, { ok: "ok", unknown: "unknown" }[one.health] ?? "bad");
}

function show(now) {
  const cabinet = now.cabinet;
  document.title = `${now.node}: ${standing(now).label}`;
  byId("node").textContent = now.node;
  byId("about").textContent = `${now.corridor} · ${now.model} model · release ${now.release}`;
  showMode(byId("mode"), now);
  byId("rings").replaceChildren(cabinet ? ringDiagram(now.phases, cabinet) : "");
  byId("cycle").textContent = cabinet
    ? `${clock(cabinet.day_s)} · pattern ${cabinet.pattern} · second ${Math.floor(cabinet.elapsed_s)} of ${cabinet.cycle_s}`
    : "";
  table("phases", ["Phase", "Lamp", "Split", "Over in", "Pedestrians"], now.phases.map((one) => [
    one.number, dot(one.lamp, one.lamp), `${one.split_s} s`, one.ends_in_s > 0 ? `${Math.ceil(one.ends_in_s)} s` : "", one.crossing,
  ]), "The cabinet is silent.");
  table("buses", ["Route", "Approach", "Due in", "Load", "Late"], now.buses.map((one) => [
    one.route || one.bus, one.approach, one.parked ? "parked" : `${one.arrives_in_s} s`,
    one.load_pax, one.late_s === undefined ? "" : `${one.late_s} s`,
  ]), "None.");
  table("queues", ["Lane group", "Vehicles", "Flow an hour"], now.queues.map((one) => [
    one.lane_group, queueBar(one.queue_veh), one.flow_vph,
  ]), "The cabinet is silent.");
  table("neighbours", [], now.neighbours.map((one) => [one.name, neighbour(one)]), "None.");
  const troubleFirst = [...now.detectors].sort((a, b) => (a.health === "ok") - (b.health === "ok"));
  table("detectors", ["Channel", "Serves", "Health", "Pulses"], troubleFirst.map((one) => [
    one.channel, one.serves, detector(one), one.pulses + (one.on ? " ●" : ""),
  ]), "None.");
  table("totals", [], [
    ["Running for", `${Math.floor(now.uptime_s / 86400)} d ${clock(now.uptime_s)}`],
    ...Object.entries(now.cycles).map(([mode, count]) => [`Cycles ${mode}`, count]),
    ["Solves, and failures", `${now.solves}, ${now.failed_solves}`],
    ["Slowest recent solve", `${Math.round(now.slowest_solve_ms)} ms`],
    ...Object.entries(now.dropped_datagrams).map(([cause, count]) => [`Datagrams dropped: ${cause}`, count]),
    ...(now.feed ? [["Bus feed", dot(now.feed, { ok: "ok", waiting: "unknown" }[now.feed] ?? "bad")]] : []),
    ["Disk", now.disk_failing ? dot("cannot be written", "bad") : dot("ok", "ok")],
  ]);
}

follow("status.json", show, (now) => now.uptime_s, 4, "the node");

"use strict";

const FILES = { compatible: "Its file differs, but only in private keys", different: "Its file differs from this one" };

function notes(node) {
  const found = node.faults.map(([channel, health]) => dot(`Detector ${channel}: ${health}`, "bad"));
  const unlisted = node.fault_count - node.faults.length;
  if (unlisted) found.push(dot(`${unlisted} more detectors have faults`, "bad"));
  if (node.mismatch && node.reason !== "timing_mismatch") found.push(dot("Its file does not fit its controller", "bad"));
  if (node.disk_failing) found.push(dot("Its disk cannot be written", "bad"));
  if (FILES[node.file]) found.push(dot(FILES[node.file], node.file === "different" ? "bad" : "unknown"));
  if (node.node !== node.name) found.push(dot(`It calls itself ${node.node}`, "unknown"));
  return found.map((note) => make("p", [note], "note"));
}

function card(node) {
  const heading = make("h2", [node.name, " ", make("small", [node.title])]);
  const mode = make("p", [make("strong", ["not reached"]), `: ${node.problem}`], "mode unreached");
  if (!node.reachable) return make("section", [heading, mode], "node");
  showMode(mode, node);
  const cycle = node.operation ? `Pattern ${node.pattern} · second ${Math.floor(node.elapsed_s)} of ${node.cycle_s} · ` : "";
  const about = make("p", [`${cycle}release ${node.version}`], "aside");
  return make("section", [heading, mode, ringDiagram(node.phases, node), about, ...notes(node)], "node");
}

function show(fleet) {
  const counts = new Map();
  for (const node of fleet.nodes) {
    const label = node.reachable ? standing(node).label : "not reached";
    counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  const tally = [...counts].map(([label, count]) => `${count} ${label}`).join(", ");
  document.title = `${fleet.corridor}: ${tally}`;
  byId("corridor").textContent = fleet.corridor;
  byId("tally").textContent = tally;
  byId("nodes").replaceChildren(...fleet.nodes.map(card));
  showStreets(fleet);
}

follow("fleet.json", show, (fleet) => fleet.round, 6, "edge-ctrl fleet page");

// What a node's page and the corridor's share. Names come from files and feeds, so they only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

function make(tag, children, className = "") {
  const element = document.createElement(tag);
  element.append(...children);
  element.className = className;
  return element;
}

const dot = (text, kind) => make("span", [text], `dot ${kind}`);

// Green and blue mean that the node is commanding its signal, so a shadow never has them.
function standing(now) {
  if (now.reason === "turned_off") return { colour: "off", label: now.shadow ? "off (shadow)" : "off" };
  if (!now.shadow) return { colour: now.mode, label: now.mode };
  if (now.mode === "released") return { colour: "released", label: "released (shadow)" };
  return { colour: "shadow", label: "shadow" };
}

function showMode(element, now) {
  const { colour, label } = standing(now);
  const lead = colour === "shadow" ? `commanding nothing. Would be ${now.mode}: ` : "";
  const detail = now.detail ? `; ${now.detail}` : "";
  const alsoOff = now.off && colour !== "off" ? ". It is also turned off" : "";
  element.className = `mode ${colour}`;
  element.replaceChildren(make("strong", [label]), `: ${lead}${now.meaning}${detail}${alsoOff}`);
}

// The running cycle, left to right: a row for each ring, a line at each barrier, and a pointer at the present.
function ringDiagram(phases, cycle) {
  const placed = phases.filter((one) => one.ring && one.split_s > 0);
  if (!placed.length || !cycle.cycle_s) return "";
  const percent = (seconds) => `${(100 * Math.min(Math.max(seconds, 0), cycle.cycle_s)) / cycle.cycle_s}%`;
  function at(element, seconds) {
    element.style.left = percent(seconds);
    return element;
  }
  function split(phase) {
    const element = at(make("span", [phase.number], `split lamp-${phase.lamp}`), phase.start_s);
    element.style.width = percent(phase.split_s);
    element.title = `Phase ${phase.number}: ${phase.split_s} s, ${phase.lamp}`;
    return element;
  }
  const numbers = [...new Set(placed.map((one) => one.ring))].sort();
  const diagram = make("div", [
    ...numbers.map((ring) => make("div", placed.filter((one) => one.ring === ring).map(split), "ring")),
    ...cycle.barriers_s.map((seconds) => at(make("span", [], "barrier"), seconds)),
    at(make("span", [], "pointer"), cycle.elapsed_s),
  ], "rings");
  const greens = placed.filter((one) => one.lamp === "green").map((one) => one.number);
  diagram.setAttribute("role", "img");
  diagram.setAttribute("aria-label", `Ring diagram. Green: ${greens.join(", ") || "none"}`);
  return diagram;
}

// Shows `url` each second. News is stale once its `stamp` has stood still for `staleS`.
function follow(url, show, stamp, staleS, source) {
  let last = null;
  let freshMs = Date.now();
  async function refresh() {
    try {
      const now = await (await fetch(url, { signal: AbortSignal.timeout(4000) })).json();
      if (stamp(now) !== last) freshMs = Date.now();
      last = stamp(now);
      show(now);
    } catch {
      // The age of the last news, below, says all that is known.
    }
    const ageS = Math.round((Date.now() - freshMs) / 1000);
    byId("lost").textContent = `No news from ${source} for ${ageS} s. What follows is out of date.`;
    byId("lost").hidden = ageS < staleS;
    document.body.className = ageS < staleS ? "" : "stale";
    setTimeout(refresh, 1000);
  }
  refresh();
}

"use strict";

const POLL_MS = 1000;
const RATE_POLLS = 10;
const NODES_PER_PAGE = 1000;
const LEVELS = ["trusted", "indefinite", "untrusted"];
const start = Math.max(parseInt(new URLSearchParams(location.search).get("start"), 10) || 0, 0);
const recent = [];
const byId = (id) => document.getElementById(id);

// Content goes in as nodes and text, never as markup: a plug-in names the columns.
function element(tag, content, className) {
  const made = document.createElement(tag);
  made.append(...[content].flat());
  if (className) made.className = className;
  return made;
}

function figure(value, digits = 0) {
  const style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return typeof value === "number" ? value.toLocaleString("en", style) : "–";
}

const heading = (name) => element("th", name.replaceAll("_", " "));

function showTotals(status) {
  recent.push({ at: performance.now(), readings: status.readings });
  const first = recent.length > RATE_POLLS ? recent.shift() : recent[0];
  const seconds = (recent.at(-1).at - first.at) / 1000;
  const minutes = Math.floor(status.time_s / 60);
  const totals = {
    "Campaign time": `${figure(Math.floor(minutes / 60))} h ${minutes % 60} min`,
    Members: figure(status.members),
    Uploads: figure(status.uploads),
    Readings: figure(status.readings),
    "Readings / s": figure(seconds ? (status.readings - first.readings) / seconds : null, 1),
    "Spam in uploads": status.triplets ? `${figure((100 * status.spam) / status.triplets, 1)} %` : "–",
  };
  const cards = Object.entries(totals).map(([name, text]) => [element("dt", name), element("dd", text)]);
  byId("totals").replaceChildren(...cards.map((card) => element("div", card)));
}

function showLevels(levels) {
  const shares = LEVELS.map((level) => {
    const share = element("span", [], level);
    share.style.flexGrow = levels[level];
    return share;
  });
  byId("bar").replaceChildren(...shares);
  byId("levels").replaceChildren(...LEVELS.map((level) => element("span", `${figure(levels[level])} ${level}`, level)));
}

function showNodes({ nodes, next }) {
  const details = [...new Set(nodes.flatMap((node) => Object.keys(node.details)))];
  byId("columns").replaceChildren(...["Node", "Level", "R", "R′", ...details].map(heading));
  const rows = nodes.map((node) => {
    const scores = [figure(node.r, 1), figure(node.r_prime, 1), ...details.map((name) => figure(node.details[name], 2))];
    const cells = [element("td", String(node.node)), element("td", node.level, node.level)];
    return element("tr", [...cells, ...scores.map((score) => element("td", score))]);
  });
  byId("nodes").replaceChildren(...rows);
  Object.assign(byId("previous"), { hidden: !start, href: `?start=${Math.max(start - NODES_PER_PAGE, 0)}` });
  Object.assign(byId("next"), { hidden: next === null, href: `?start=${next}` });
}

async function poll() {
  try {
    const response = await fetch(`v1/trust.json?start=${start}`, { signal: AbortSignal.timeout(30 * POLL_MS) });
    const status = await response.json();
    if (!response.ok) throw new Error(status.message);
    showTotals(status);
    showLevels(status.levels);
    showNodes(status);
    Object.assign(byId("state"), { textContent: "Live", className: "" });
  } catch (error) {
    Object.assign(byId("state"), { textContent: `Not up to date: ${error.message}`, className: "lost" });
  }
  setTimeout(poll, POLL_MS);
}

poll();

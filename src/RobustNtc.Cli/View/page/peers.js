// The table of the stations at the other end, and of their telemetry.

import { find, say } from "./dom.js";

/** @import { Peer, State } from "./types.js" */

const rows = find("peers", HTMLTableSectionElement);
const unknown = "–";

/** @type {[string, (peer: Peer) => string | undefined][]} */
const columns = [
  ["Peer", (peer) => `${peer.name}${peer.is_silent ? ", silent" : ""}`],
  ["Forward SNR", (peer) => peer.forward_snr_db?.toFixed(1).concat(" dB")],
  ["Return SNR", (peer) => peer.return_snr_db?.toFixed(1).concat(" dB")],
  ["Report age", ({ report_age_ms: ms }) => (ms === undefined ? ms : ms < 1000 ? `${ms.toFixed(0)} ms` : `${(ms / 1000).toFixed(0)} s`)],
  ["Telemetry", ({ telemetry }) => telemetry && `${(telemetry.bits_per_s / 1000).toFixed(1)} kbit/s`],
  ["Datagrams a second", ({ telemetry }) => telemetry?.datagrams_per_s.toFixed(1)],
  ["Datagrams received", ({ telemetry }) => telemetry?.received.toString()],
  ["Datagrams lost", ({ telemetry }) => telemetry?.lost?.toString()],
];

find("peer-headings", HTMLTableRowElement).append(
  ...columns.map(([heading]) => Object.assign(document.createElement("th"), { textContent: heading, scope: "col" })),
);

/** @param {State} state */
export function showPeers({ two_way, peers, outflow, controls }) {
  find("peers-card", HTMLElement).hidden = !two_way && peers.length === 0 && !outflow;
  say("peers-title", two_way ? "Two-way link" : "Telemetry");
  const nobody = controls ? "no receiver has answered" : "no sender has polled this receiver";
  say("peers-note", !two_way ? "" : peers.length === 0 ? nobody : "forward is the way that the pictures go");
  say(
    "outflow",
    outflow
      ? `Datagrams sent from here: ${outflow.datagrams_per_s.toFixed(1)} a second, ${outflow.sent} in all, ${outflow.unsent} waiting or dropped.`
      : "",
  );

  find("peer-table", HTMLElement).hidden = peers.length === 0;
  while (rows.rows.length > peers.length) rows.deleteRow(-1);
  peers.forEach((peer, i) => {
    const row = rows.rows[i] ?? rows.insertRow();
    row.classList.toggle("silent", peer.is_silent);
    columns.forEach(([heading, text], k) => {
      const cell = row.cells[k] ?? row.insertCell();
      cell.dataset.heading = heading;
      cell.textContent = text(peer) ?? unknown;
      cell.classList.toggle("unknown", cell.textContent === unknown);
    });
  });
}

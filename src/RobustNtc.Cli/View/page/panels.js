// What each panel of the page shows. plots.js does the drawing.

import { find, pen, say } from "./dom.js";
import { constellations, heat, lines, paint } from "./plots.js";

/** @import { Burst, Input, Result, State } from "./types.js" */

// The spectrum and every row of the waterfall share this scale, so that a change of level shows.
const lowestDbfs = -100;
const highestDbfs = 0;

const lossesListed = 20;
const layerRemarks = { all: "", partial: ", damaged in part", preview: ", preview only", concealed: ", concealed" };
const inputNotes = { live: "newest row on top", burst: "of this picture's burst", ended: "of the last loud stretch" };
const frequencyLabel = "Offset from the carrier, MHz";

say("scale-low", `${lowestDbfs} dBFS`);
say("scale-high", `${highestDbfs} dBFS`);
paint("colour-bar", heat([...Array(256).keys()], 256, 0, 255));

/** @param {Result} result Of the picture that has just been put on show. */
export function showFigures(result) {
  const hasSent = !find("sent-card", HTMLElement).hidden;
  const mode = result.antenna_mode ? ` (${result.antenna_mode})` : "";
  const snr = result.snr_db === undefined ? "" : ` at ${result.snr_db.toFixed(1)} dB SNR`;
  say("name", result.name);
  say("caption", `${hasSent ? "" : `${result.name}, `}${result.scheme}${mode}${snr}${layerRemarks[result.layers ?? "all"]}`);

  const unknown = "not known at this end";
  say("psnr_db", result.psnr_db?.toFixed(1).concat(" dB") ?? unknown);
  say("air_time_ms", result.air_time_ms?.toFixed(2).concat(" ms") ?? unknown);
  say("ber", result.ber?.toPrecision(2) ?? "not counted");
  say("latency_ms", result.latency_ms?.toFixed(1).concat(" ms") ?? unknown);

  const antennas = (result.antennas ?? []).map(
    ({ level_dbfs, snr_db }, i) =>
      `${i + 1}: ${snr_db === undefined ? "missed it" : `${level_dbfs?.toFixed(0)} dBFS, ${snr_db.toFixed(1)} dB SNR`}`,
  );
  const rejection = result.rejection_db ? [`a null on an interferer adds ${result.rejection_db.toFixed(1)} dB`] : [];
  say("antennas", [...antennas, ...rejection].join("; "));
}

/**
 * @param {Result[]} history
 * @param {number} first The number in the run of its first.
 * @param {number | undefined} marked That of the picture to mark.
 */
export function showHistory(history, first, marked) {
  const numbers = history.map((_, i) => first + i);
  const last = history.findLast((result) => !result.reason);
  const axes = { x: "Picture number", counts: true, marked, lost: numbers.filter((_, i) => history[i].reason) };

  // A lost picture has a mark in place of its figures, some of which are only those of what stands in for it.
  /** @param {(result: Result) => number | undefined} figure */
  const of = (figure) => history.map((result) => (result.reason ? undefined : figure(result)));

  // A steady PSNR is drawn within ±1 dB, so that its last decimal does not fill the plot.
  const around = last?.psnr_db ? [last.psnr_db - 1, last.psnr_db + 1] : [];
  lines("psnr_db-plot", numbers, [{ values: of((result) => result.psnr_db) }], { ...axes, y: "dB", include: around });
  lines("air_time_ms-plot", numbers, [{ values: of((result) => result.air_time_ms) }], { ...axes, y: "ms", include: [0] });

  const errorRates = [
    { name: "measured", values: of((result) => result.ber) },
    { name: "target", values: of((result) => result.ber_target) },
  ];
  lines("ber-plot", numbers, errorRates, { ...axes, y: "Errors per bit", include: [0] });

  const stages = Object.keys(last?.stages_ms ?? {}).map((name) => ({ name, values: of((result) => result.stages_ms?.[name]) }));
  const total = [{ values: of((result) => result.latency_ms) }];
  lines("latency_ms-plot", numbers, stages.length > 0 ? stages : total, { ...axes, y: "ms", include: [0] });

  const card = find("antennas-card", HTMLElement);
  card.hidden = !history.some((result) => result.antennas);
  if (card.hidden) return;

  /** @param {"snr_db" | "level_dbfs"} key */
  const each = (key) => [0, 1].map((i) => ({ name: `antenna ${i + 1}`, values: history.map((result) => result.antennas?.[i][key]) }));
  const combined = { name: "combined", values: history.map((result) => result.snr_db) };
  lines("antenna-snr", numbers, [...each("snr_db"), combined], { ...axes, x: undefined, y: "SNR, dB" });
  lines("antenna-level", numbers, each("level_dbfs"), { ...axes, y: "Level, dBFS" });
}

/**
 * Shows what a recording's run told its user. If it gave no picture, that takes the place of the pictures' panels.
 * @param {State} state
 */
export function showNotes({ finished, notes = [], burst, lost }) {
  const isEmpty = finished && !burst;
  const losses = lost > 0 ? [`${lost === 1 ? "The only picture was" : `All ${lost} pictures were`} lost. The reasons are below.`] : [];
  const text = [...(isEmpty ? losses : []), ...notes].join("\n");
  document.body.classList.toggle("no-pictures", isEmpty);
  find("notes-card", HTMLElement).hidden = !isEmpty && !text;
  say("notes-title", isEmpty ? "This recording gave no picture" : "Notes on this recording");
  say("notes", text);
}

/** @param {Result[]} results The new ones. */
export function showLosses(results) {
  const list = find("losses", HTMLOListElement);
  for (const { name, reason } of results.filter((result) => result.reason)) {
    const item = document.createElement("li");
    item.textContent = `${name}: ${reason}`;
    list.prepend(item);
    list.children[lossesListed]?.remove();
  }
}

/**
 * @param {Input | undefined} input
 * @param {number} sampleRateHz
 * @param {keyof inputNotes} source Only a live input has a waterfall.
 * @param {boolean} isNew Whether the waterfall has yet to show it.
 */
export function showInput(input, sampleRateHz, source, isNew) {
  const { level_dbfs, spectrum_db = [] } = input ?? {};
  find("input-card", HTMLElement).classList.toggle("still", source !== "live");
  say("input-title", source === "live" ? "Spectrum and waterfall" : "Spectrum");
  say("input-note", input ? inputNotes[source] : "not measured");
  find("level", HTMLMeterElement).value = level_dbfs ?? lowestDbfs;
  say("level-text", level_dbfs?.toFixed(0).concat(" dBFS") ?? "");
  const megahertz = spectrum_db.map((_, k) => ((k / spectrum_db.length - 0.5) * sampleRateHz) / 1e6);
  const values = spectrum_db.map((level) => Math.max(level, lowestDbfs));
  lines("spectrum", megahertz, [{ values }], { x: frequencyLabel, y: "dBFS per bin", include: [lowestDbfs, highestDbfs] });
  if (input && isNew) {
    const waterfall = pen("waterfall");
    waterfall.drawImage(waterfall.canvas, 0, 1);
    waterfall.putImageData(heat(spectrum_db, spectrum_db.length, lowestDbfs, highestDbfs), 0, 0);
  }
}

/** @param {ArrayBuffer} pixels The received picture, and then the sent one if it is known. */
export function showPictures(pixels) {
  const [received, sent] = readPictures(pixels);
  if (received) paint("arrived", received);
  if (sent) paint("sent", sent);
  find("sent-card", HTMLElement).hidden = !sent;
}

/** @param {Burst} burst In a video it may be some frames older than the picture on show, so its panels name it. */
export function showBurst(burst) {
  const { result, frequencies_mhz, map } = burst;
  const hasCells = burst.bits.length > 0;
  say("subcarriers-note", hasCells ? `of ${result.name}` : `not read in ${result.name}`);
  say("constellations-note", hasCells ? "equalised, at unit power" : "not read");

  // The map's scale ends at the next half bit above its peak.
  const peak = map?.bits.reduce((a, b) => Math.max(a, b), 0) ?? 0;
  const hasLatents = result.layers !== "preview" && result.layers !== "concealed";
  const top = Math.max(0.5, Math.ceil(2 * peak) / 2);
  say("map-scale", map ? `0 (dark) to ${top} (white)` : hasLatents ? "not drawn for this model, scheme or size" : "no latents arrived");
  paint("map", map ? heat(map.bits, map.columns, 0, top) : new ImageData(1, 1));

  lines("gain", frequencies_mhz, [{ values: burst.snr_db }], { y: "SNR, dB" });
  lines("power", frequencies_mhz, byMode(burst.power, frequencies_mhz.length), { y: "Rel. power", include: [0, 2] });
  lines("bits", frequencies_mhz, byMode(burst.bits, frequencies_mhz.length), { x: frequencyLabel, y: "Bits / cell", include: [0, 8] });
  constellations("constellations", burst.constellations);
}

/**
 * @param {number[]} values
 * @param {number} subcarriers
 */
function byMode(values, subcarriers) {
  if (values.length <= subcarriers) return [{ values }];
  return [0, 1].map((i) => ({ name: `eigenmode ${i + 1}`, values: values.slice(i * subcarriers, (i + 1) * subcarriers) }));
}

/** @param {ArrayBuffer} pixels Pictures in turn, each as its width and height in 32 bits, little-endian, and then RGB. */
function readPictures(pixels) {
  const headerBytes = 8;
  const pictures = [];
  let offset = 0;
  while (offset < pixels.byteLength) {
    const header = new DataView(pixels, offset);
    const image = new ImageData(header.getInt32(0, true), header.getInt32(4, true));
    const rgb = new Uint8Array(pixels, offset + headerBytes, 3 * image.width * image.height);
    const rgba = new Uint32Array(image.data.buffer);
    for (let i = 0; i < rgba.length; i++) rgba[i] = 0xff000000 | rgb[3 * i] | (rgb[3 * i + 1] << 8) | (rgb[3 * i + 2] << 16);
    pictures.push(image);
    offset += headerBytes + rgb.length;
  }
  return pictures;
}

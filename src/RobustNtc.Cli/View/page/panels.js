// What each panel of the page shows. plots.js does the drawing.

import { find, pen, say } from "./dom.js";
import { constellations, heat, lines, paint } from "./plots.js";

/** @import { Burst, Input, Result } from "./types.js" */

// The spectrum and every row of the waterfall share this scale, so that a change of level shows.
const lowestDbfs = -100;
const highestDbfs = 0;

const lossesListed = 20;
const frequencyLabel = "Offset from the carrier, MHz";

say("scale-low", `${lowestDbfs} dBFS`);
say("scale-high", `${highestDbfs} dBFS`);
paint("colour-bar", heat([...Array(256).keys()], 256, 0, 255));

/** @param {Result | undefined} result Of the picture that the figures are about. */
export function showFigures(result) {
  const unknown = result ? "not known at this end" : "";
  say("psnr_db", result?.psnr_db?.toFixed(1).concat(" dB") ?? unknown);
  say("air_time_ms", result?.air_time_ms?.toFixed(2).concat(" ms") ?? unknown);
  say("ber", result?.ber?.toPrecision(2) ?? (result ? "not counted" : ""));
  say("latency_ms", result?.latency_ms?.toFixed(1).concat(" ms") ?? unknown);

  const antennas = (result?.antennas ?? []).map(
    ({ level_dbfs, snr_db }, i) =>
      `${i + 1}: ${snr_db === undefined ? "missed it" : `${level_dbfs?.toFixed(0)} dBFS, ${snr_db.toFixed(1)} dB SNR`}`,
  );
  const rejection = result?.rejection_db ? [`a null on an interferer adds ${result.rejection_db.toFixed(1)} dB`] : [];
  say("antennas", [...antennas, ...rejection].join("; "));
}

/**
 * @param {Result[]} history
 * @param {number} count The number of the last in the run.
 */
export function showHistory(history, count) {
  const numbers = history.map((_, i) => count - history.length + 1 + i);
  const last = history.findLast((result) => !result.reason);
  const x = "Picture number";

  // A steady PSNR is drawn within ±1 dB, so that its last decimal does not fill the plot.
  const around = last?.psnr_db ? [last.psnr_db - 1, last.psnr_db + 1] : [];
  lines("psnr_db-plot", numbers, [{ values: history.map((result) => result.psnr_db) }], { x, y: "dB", include: around });
  lines("air_time_ms-plot", numbers, [{ values: history.map((result) => result.air_time_ms) }], { x, y: "ms", include: [0] });

  const errorRates = [
    { name: "measured", values: history.map((result) => result.ber) },
    { name: "target", values: history.map((result) => result.ber_target) },
  ];
  lines("ber-plot", numbers, errorRates, { x, y: "Errors per bit", include: [0] });

  const stages = Object.keys(last?.stages_ms ?? {}).map((name) => ({
    name,
    values: history.map((result) => result.stages_ms?.[name]),
  }));
  const total = [{ values: history.map((result) => result.latency_ms) }];
  lines("latency_ms-plot", numbers, stages.length > 0 ? stages : total, { x, y: "ms", include: [0] });
  showAntennas(history, numbers, x);
}

/**
 * @param {Result[]} history
 * @param {number[]} numbers
 * @param {string} x
 */
function showAntennas(history, numbers, x) {
  const card = find("antennas-card", HTMLElement);
  card.hidden = !history.some((result) => result.antennas);
  if (card.hidden) return;

  /** @param {"snr_db" | "level_dbfs"} key */
  const each = (key) => [0, 1].map((i) => ({ name: `antenna ${i + 1}`, values: history.map((result) => result.antennas?.[i][key]) }));
  const combined = { name: "combined", values: history.map((result) => result.snr_db) };
  lines("antenna-snr", numbers, [...each("snr_db"), combined], { y: "SNR, dB" });
  lines("antenna-level", numbers, each("level_dbfs"), { x, y: "Level, dBFS" });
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
 * @param {Input} input
 * @param {number} sampleRateHz
 * @param {boolean} isNew Whether the waterfall has yet to show it.
 */
export function showInput({ level_dbfs, spectrum_db }, sampleRateHz, isNew) {
  find("level", HTMLMeterElement).value = level_dbfs;
  say("level-text", `${level_dbfs.toFixed(0)} dBFS`);
  const megahertz = spectrum_db.map((_, k) => ((k / spectrum_db.length - 0.5) * sampleRateHz) / 1e6);
  const values = spectrum_db.map((level) => Math.max(level, lowestDbfs));
  lines("spectrum", megahertz, [{ values }], { x: frequencyLabel, y: "dBFS per bin", include: [lowestDbfs, highestDbfs] });
  if (isNew) {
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

/** @param {Burst} burst */
export function showBurst(burst) {
  const { result, frequencies_mhz, map } = burst;
  const sent = !find("sent-card", HTMLElement).hidden;
  say("name", result.name);
  const mode = result.antenna_mode ? ` (${result.antenna_mode})` : "";
  say("caption", `${sent ? "" : `${result.name}, `}${result.scheme}${mode} at ${result.snr_db?.toFixed(1)} dB SNR`);

  // The map's scale ends at the next half bit above its peak.
  const peak = map?.bits.reduce((a, b) => Math.max(a, b), 0) ?? 0;
  const top = Math.max(0.5, Math.ceil(2 * peak) / 2);
  say("map-scale", map ? `0 (dark) to ${top} (white)` : "not drawn for this model, scheme or size");
  paint("map", map ? heat(map.bits, map.columns, 0, top) : new ImageData(1, 1));

  lines("gain", frequencies_mhz, [{ values: burst.snr_db }], { y: "SNR, dB" });
  lines("power", frequencies_mhz, byMode(burst.power, frequencies_mhz.length), { y: "Power / mean", include: [0, 2] });
  lines("bits", frequencies_mhz, byMode(burst.bits, frequencies_mhz.length), { x: frequencyLabel, y: "Bits per cell", include: [0, 8] });
  constellations("constellations", burst.constellations);
}

/**
 * @param {number[]} values
 * @param {number} subcarriers
 */
function byMode(values, subcarriers) {
  if (values.length === subcarriers) return [{ values }];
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

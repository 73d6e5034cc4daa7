import { find, pen, say } from "./dom.js";
import { constellations, heat, lines, paint } from "./plots.js";

/** @import { Burst, Input, Result } from "./types.js" */

/**
 * @param {Result[]} history
 * @param {number} count The number of the last.
 */
export function showHistory(history, count) {
  const xs = history.map((_, i) => count - history.length + 1 + i);
  const last = history.findLast((result) => !result.reason);
  const unknown = "not known at this end";
  say("psnr_db", last?.psnr_db === undefined ? unknown : `${last.psnr_db.toFixed(1)} dB`);
  say("air_time_ms", last?.air_time_ms === undefined ? unknown : `${last.air_time_ms.toFixed(2)} ms`);
  say("ber", last?.ber?.toPrecision(2) ?? "not counted");
  say("latency_ms", last?.latency_ms === undefined ? unknown : `${last.latency_ms.toFixed(1)} ms`);
  const psnr = history.map((result) => result.psnr_db);
  lines("psnr_db-plot", xs, [{ values: psnr }], last?.psnr_db ? [last.psnr_db - 1, last.psnr_db + 1] : []);
  lines("air_time_ms-plot", xs, [{ values: history.map((result) => result.air_time_ms) }], [0]);
  const rates = [
    { name: "measured", values: history.map((result) => result.ber) },
    { name: "target", values: history.map((result) => result.ber_target) },
  ];
  lines("ber-plot", xs, rates, [0]);
  const stages = Object.keys(last?.stages_ms ?? {}).map((name) => ({ name, values: history.map((r) => r.stages_ms?.[name]) }));
  lines("latency_ms-plot", xs, stages.length > 0 ? stages : [{ values: history.map((result) => result.latency_ms) }], [0]);
}

/** @param {Result[]} results The new ones. */
export function showLosses(results) {
  const list = find("losses", HTMLOListElement);
  for (const { name, reason } of results.filter((result) => result.reason)) {
    list.prepend(Object.assign(document.createElement("li"), { textContent: `${name}: ${reason}` }));
    list.children[20]?.remove();
  }
}

/**
 * @param {Input} input
 * @param {number} sampleRateHz
 */
export function showInput({ level_dbfs, spectrum_db }, sampleRateHz) {
  find("level", HTMLMeterElement).value = level_dbfs;
  say("level-text", `${level_dbfs.toFixed(0)} dBFS`);
  const xs = spectrum_db.map((_, k) => ((k / spectrum_db.length - 0.5) * sampleRateHz) / 1e6);

  // The scale moves in steps, so that a change of gain shows.
  const top = 20 * Math.ceil(level_dbfs / 20) - 20;
  lines("spectrum", xs, [{ values: spectrum_db }], [top - 40, top]);
  const waterfall = pen("waterfall");
  waterfall.drawImage(waterfall.canvas, 0, 1);
  waterfall.putImageData(heat(spectrum_db, spectrum_db.length, top - 40, top), 0, 0);
}

/**
 * @param {Burst} burst
 * @param {ArrayBuffer} pictures The received one and then the sent, each a width, a height and RGB.
 */
export function showBurst({ result, frequencies_mhz, snr_db, power, bits, map, ...burst }, pictures) {
  let at = 0;
  const shown = ["arrived", "sent"].filter((id) => {
    if (at >= pictures.byteLength) return false;
    const sizes = new DataView(pictures, at);
    const image = new ImageData(sizes.getInt32(0, true), sizes.getInt32(4, true));
    const rgb = new Uint8Array(pictures, at + 8, 3 * image.width * image.height);
    const rgba = new Uint32Array(image.data.buffer);
    for (let i = 0; i < rgba.length; i++) rgba[i] = 0xff000000 | rgb[3 * i] | (rgb[3 * i + 1] << 8) | (rgb[3 * i + 2] << 16);
    paint(id, image);
    at += 8 + rgb.length;
    return true;
  });
  find("sent-card", HTMLElement).hidden = !shown.includes("sent");
  say("name", result.name);
  say("caption", `${shown.includes("sent") ? "" : `${result.name}, `}${result.scheme} at ${result.snr_db?.toFixed(1)} dB SNR`);

  const most = Math.ceil(2 * (map?.bits.reduce((a, b) => Math.max(a, b), 0.01) ?? 0)) / 2;
  say("map-scale", map ? `0 (dark) to ${most}` : "not drawn for this model, scheme or size");
  paint("map", map ? heat(map.bits, map.columns, 0, most) : new ImageData(1, 1));
  lines("gain", frequencies_mhz, [{ name: "channel gain over noise, dB", values: snr_db }]);
  lines("power", frequencies_mhz, [{ name: "power (flat is 1)", values: power }], [0, 2]);
  lines("bits", frequencies_mhz, [{ name: "bits", values: bits }], [0, 8]);
  constellations("constellations", burst.constellations);
}

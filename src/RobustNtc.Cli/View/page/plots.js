import { pen } from "./dom.js";

/** @typedef {{name?: string, values: (number | undefined)[]}} Series */

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const colours = ["#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00"];
const faint = "#2c3540";
const ink = "#9fadbc";

/**
 * Clears a canvas, and sizes it to the screen's pixels.
 * @param {string} id
 */
function begin(id) {
  const context = pen(id);
  const { clientWidth: width, clientHeight: height } = context.canvas;
  context.canvas.width = width * devicePixelRatio;
  context.canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  return { context, width, height };
}

/**
 * Round values that enclose a range in about so many steps.
 * @param {number} low
 * @param {number} high
 * @param {number} steps
 */
function ticks(low, high, steps) {
  const rough = (high - low || Math.abs(high) / 10 || 1) / steps;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(6)));
}

/**
 * @param {string} id
 * @param {number[]} xs Rising.
 * @param {Series[]} series A line breaks where a value is missing.
 * @param {number[]} [shown] Values that the axis always takes in.
 */
export function lines(id, xs, series, shown = []) {
  const { context, width, height } = begin(id);
  const known = series.flatMap((one) => one.values).filter((value) => value !== undefined);
  if (known.length === 0) return;

  let [at, row] = [42, 6];
  series.forEach(({ name }, i) => {
    if (!name) return;
    const room = context.measureText(name).width + 8;
    if (at + room > width) [at, row] = [42, row + 12];
    context.fillStyle = colours[i];
    context.fillText(name, at, row);
    at += room;
  });

  const [left, right, top, bottom] = [42, width - 6, at > 42 ? row + 10 : 6, height - 16];
  const ys = ticks(Math.min(...known, ...shown), Math.max(...known, ...shown), (bottom - top) / 24);
  const [first, last] = [xs[0], xs[xs.length - 1]];
  const x = (/** @type {number} */ value) => left + ((right - left) * (value - first)) / (last - first || 1);
  const y = (/** @type {number} */ value) => bottom - ((bottom - top) * (value - ys[0])) / (ys[ys.length - 1] - ys[0]);
  context.textAlign = "right";
  for (const tick of ys) {
    context.fillStyle = faint;
    context.fillRect(left, y(tick), right - left, 1);
    context.fillStyle = ink;
    context.fillText(`${tick}`, left - 4, y(tick));
  }
  context.textAlign = "center";
  for (const tick of ticks(first, last, width / 60)) {
    if (tick >= first && x(tick) < right - 8) context.fillText(`${tick}`, x(tick), height - 6);
  }

  context.lineWidth = 1.5;
  context.lineCap = context.lineJoin = "round";
  series.forEach(({ values }, i) => {
    context.strokeStyle = colours[i];
    context.beginPath();
    values.forEach((value, k) => {
      if (value === undefined) return;
      if (values[k - 1] === undefined) context.moveTo(x(xs[k]) - 0.1, y(value));
      context.lineTo(x(xs[k]), y(value));
    });
    context.stroke();
  });
}

/**
 * @param {string} id
 * @param {Record<number, number[]>} byOrder
 */
export function constellations(id, byOrder) {
  const { context, width, height } = begin(id);
  const side = Math.min(width, height) / 2;
  ["QPSK", "16-QAM", "64-QAM", "256-QAM"].forEach((name, i) => {
    const [x, y] = [(((i % 2) + 0.5) * width) / 2, (Math.floor(i / 2) + 0.5) * side];
    const points = byOrder[2 * i + 2] ?? [];
    context.fillStyle = faint;
    context.fillRect(x - side / 2 + 4, y, side - 8, 1);
    context.fillRect(x, y - side / 2 + 4, 1, side - 8);
    context.fillStyle = `${colours[i]}99`;
    for (let k = 0; k < points.length; k += 2) {
      const [re, im] = [points[k] / 3.2, points[k + 1] / 3.2];
      if (Math.max(Math.abs(re), Math.abs(im)) < 0.5) context.fillRect(x + re * side, y - im * side, 1.3, 1.3);
    }
    context.fillStyle = ink;
    context.fillText(name, x - width / 4, y - side / 2 + 6);
  });
}

/**
 * Values as pixels, from black through blue and orange to white.
 * @param {number[]} values
 * @param {number} columns
 * @param {number} low
 * @param {number} high
 */
export function heat(values, columns, low, high) {
  const stops = [[10, 12, 24], [30, 80, 160], [230, 140, 40], [255, 250, 220]];
  const image = new ImageData(columns, values.length / columns);
  values.forEach((value, i) => {
    const place = 2.999 * Math.max(0, Math.min(1, (value - low) / (high - low)));
    const [from, to] = stops.slice(Math.floor(place));
    image.data.set([...from.map((level, k) => level + (to[k] - level) * (place % 1)), 255], 4 * i);
  });
  return image;
}

/**
 * @param {string} id
 * @param {ImageData} image
 */
export function paint(id, image) {
  const context = pen(id);
  context.canvas.width = image.width;
  context.canvas.height = image.height;
  context.putImageData(image, 0, 0);
}

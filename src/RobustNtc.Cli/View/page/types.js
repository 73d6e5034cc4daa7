// What ViewState.cs sends.

/**
 * @typedef {object} Result A row of the report.
 * @property {string} name
 * @property {string} [reason]
 * @property {string} [warning]
 * @property {string} [scheme]
 * @property {number} [psnr_db]
 * @property {number} [air_time_ms]
 * @property {number} [ber]
 * @property {number} [ber_target]
 * @property {number} [snr_db]
 * @property {number} [latency_ms]
 * @property {Record<string, number>} [stages_ms]
 *
 * @typedef {object} Burst
 * @property {number} number
 * @property {Result} result
 * @property {number[]} frequencies_mhz
 * @property {number[]} snr_db
 * @property {number[]} power
 * @property {number[]} bits
 * @property {Record<number, number[]>} constellations I and Q in turn, by bits per cell.
 * @property {{columns: number, bits: number[]}} [map]
 *
 * @typedef {{level_dbfs: number, peak_dbfs: number, spectrum_db: number[]}} Input
 *
 * @typedef {object} Controls
 * @property {number} snr_db
 * @property {number} doppler_hz
 * @property {number} [quality]
 * @property {number} [air_time_ms]
 * @property {string} scheme
 * @property {string[]} schemes
 * @property {string} [uploaded]
 *
 * @typedef {object} State
 * @property {string} [radio]
 * @property {string} [model]
 * @property {number} [sample_rate_hz]
 * @property {number} count
 * @property {number} lost
 * @property {Result[]} pictures
 * @property {Input} [input]
 * @property {Controls} [controls]
 * @property {Burst} [burst]
 */
export {};

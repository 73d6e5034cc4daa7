// What ViewState.cs sends.

/**
 * @typedef {object} Result A row of the report.
 * @property {string} name
 * @property {string} [reason]
 * @property {string} [warning]
 * @property {string} [scheme]
 * @property {number} [quality]
 * @property {number} [psnr_db]
 * @property {number} [air_time_ms]
 * @property {number} [ber]
 * @property {number} [ber_target]
 * @property {number} [snr_db]
 * @property {string} [antenna_mode]
 * @property {{level_dbfs?: number, snr_db?: number}[]} [antennas]
 * @property {number} [rejection_db]
 * @property {number} [latency_ms]
 * @property {Record<string, number>} [stages_ms]
 *
 * @typedef {object} Burst One picture that arrived, and what its subcarriers carried.
 * @property {number} number
 * @property {Result} result
 * @property {number[]} frequencies_mhz
 * @property {number[]} snr_db
 * @property {number[]} power Twice as long as the frequencies with two eigenmodes, and so is the next.
 * @property {number[]} bits
 * @property {Record<number, number[]>} constellations I and Q in turn, by bits per cell.
 * @property {{columns: number, bits: number[]}} [map]
 *
 * @typedef {{number: number, level_dbfs: number, peak_dbfs: number, spectrum_db: number[]}} Input
 *
 * @typedef {object} Controls
 * @property {number} snr_db
 * @property {number} doppler_hz
 * @property {boolean} follows_trace Whether a trace sets the SNR, until the slider is moved.
 * @property {boolean} has_quality False for a scheme with one fixed rate.
 * @property {number} [quality] At most one of this and the air time is in force.
 * @property {number} [air_time_ms]
 * @property {number} [last_quality] What each was before the last change.
 * @property {number} [last_air_time_ms]
 * @property {string} scheme
 * @property {string[]} schemes
 * @property {string} [uploaded]
 *
 * @typedef {object} State
 * @property {string} run Differs each time that the program is started.
 * @property {boolean} finished Whether a recording has ended.
 * @property {string} [radio]
 * @property {string} [model]
 * @property {number} [sample_rate_hz]
 * @property {number} count
 * @property {number} lost
 * @property {number} silence_s Since the last picture arrived.
 * @property {number[]} [kept] The numbers of a recording's pictures.
 * @property {Result[]} pictures Those that the page has not had.
 * @property {Input} [input]
 * @property {Controls} [controls]
 * @property {Burst} [burst]
 */
export {};

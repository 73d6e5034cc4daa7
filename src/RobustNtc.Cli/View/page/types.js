// What ViewState.cs sends.

/**
 * @typedef {object} Result A row of the report.
 * @property {string} name
 * @property {string} [reason]
 * @property {string} [warning]
 * @property {"all" | "partial" | "preview" | "concealed"} [layers]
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
 * @typedef {{number: number, result: Result}} Shown What comes with a picture's pixels.
 *
 * @typedef {object} Burst One picture that arrived, and what its subcarriers carried. The lists are empty if its body was not read.
 * @property {number} number
 * @property {Result} result
 * @property {Input} [input] In a recording: that of this burst.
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
 * @property {number} snr_step_db
 * @property {{shift_db: number, snr_db: number}} [trace] How far the slider has shifted it, and where it is now.
 * @property {boolean} has_doppler False for a channel that a Doppler shift does not move.
 * @property {number} receivers The pictures and the SNR are those of the first.
 * @property {boolean} has_pictures False for a run that sends only symbols.
 * @property {number} [frame_ms] No burst lasts longer.
 * @property {boolean} has_quality False for a scheme with one fixed rate.
 * @property {number} [quality] At most one of this and the air time is in force.
 * @property {number} [air_time_ms]
 * @property {number} [last_quality] What each was before the last change.
 * @property {number} [last_air_time_ms]
 * @property {string} scheme
 * @property {string[]} schemes
 * @property {string} [uploaded]
 *
 * @typedef {object} Peer
 * @property {string} name
 * @property {boolean} is_silent
 * @property {number} [forward_snr_db]
 * @property {number} [return_snr_db]
 * @property {number} [report_age_ms]
 * @property {{bits_per_s: number, datagrams_per_s: number, received: number, lost?: number}} [telemetry]
 *
 * @typedef {object} State
 * @property {string} run Differs each time that the program is started.
 * @property {boolean} finished Whether a recording has ended.
 * @property {string[]} [notes] What the run told its user, once it has ended.
 * @property {string} [radio]
 * @property {string} [model]
 * @property {number} [sample_rate_hz]
 * @property {boolean} keyed
 * @property {boolean} two_way
 * @property {Peer[]} peers
 * @property {{datagrams_per_s: number, sent: number, unsent: number}} [outflow] The datagrams that this end sends.
 * @property {number} count
 * @property {number} lost
 * @property {number} silence_s Since the last picture arrived.
 * @property {boolean} overdue Whether that is longer than the link's pace explains.
 * @property {number[]} [kept] The numbers of a recording's pictures.
 * @property {Result[]} pictures Those that the page has not had.
 * @property {Input} [input]
 * @property {Controls} [controls]
 * @property {Burst} [burst]
 */
export {};

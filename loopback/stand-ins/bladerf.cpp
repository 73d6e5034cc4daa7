// libbladeRF with no USB: a bladeRF 2.0 micro for each process, with the rules of the library for bursts, buffers and timestamps.
#include <libbladeRF.h>

#include <cstring>

#include "front_end.hpp"

namespace {

constexpr const char *serialNumber = "0123456789abcdef0123456789abcdef";
constexpr int fullScale = 2048, topTxGainDb = 66, topRxGainDb = 60;
constexpr double converterNoiseDbfs = -66;

// A guess at how long a buffer takes to reach the converter.
constexpr double usbSeconds = 3e-4;

constexpr bladerf_range rxGains{-15, topRxGainDb, 1, 1}, txGains{-23750, 1000 * topTxGainDb, 250, 0.001f};
constexpr bladerf_range rates{520834, 61440000, 2, 1}, bandwidths{200000, 56000000, 1, 1}, frequencies{70000000, 6000000000, 2, 1};

// One direction's settings and stream.
struct Side {
    double frequencyHz = 2.4e9;
    bladerf_bandwidth bandwidthHz = 18000000;
    std::atomic<int> gainDb[2] = {60, 60};
    bool isEnabled[2] = {};
    int channels = 1;
    bool hasTimestamps = false;

    // A buffer's size counts the samples of all channels.
    int64_t buffers = 0, bufferSamples = 0;

    // The place on the air of the stream's next sample.
    int64_t next = 0;
};

// Returns a value as the library does.
template <class T, class Value> int give(T *destination, const Value &value) {
    *destination = value;
    return 0;
}

}  // namespace

struct bladerf {
    double rate = 30.72e6;
    double epochSeconds = nowSeconds();
    uint32_t gpio = 0;
    Side rx, tx;
    Air air;
    FrontEnd frontEnd{converterNoiseDbfs};

    // The burst that is being written: its unfilled buffer, and how many it has sent.
    bool inBurst = false;
    std::vector<int16_t> partBuffer;
    int buffersSent = 0;

    Side &side(bladerf_channel channel) { return BLADERF_CHANNEL_IS_TX(channel) ? tx : rx; }
    int64_t epoch() const { return epochSeconds * rate; }
    int64_t soonest() const { return (nowSeconds() + usbSeconds) * rate; }

    // A late buffer leaves a gap in its burst. The library does not report that, and nor does this.
    void sendBuffer() {
        if (buffersSent++ == 2) sleepFor(setting("STANDIN_STALL_MS", 0) / 1e3);
        if (const int64_t first = soonest(); tx.next < first) {
            if (buffersSent > 1) record("bladerf ran dry for %.2f ms", 1e3 * (first - tx.next) / rate);
            tx.next = first;
        }

        Lane &lane = air.ownLane(rate, tx.frequencyHz);
        const int64_t count = tx.bufferSamples / tx.channels;
        for (int c = 0; c < tx.channels; c++) {
            lane.put(c, tx.next, partBuffer.data() + 2 * c, count, transmitScale(tx.gainDb[c], topTxGainDb, fullScale), 2 * tx.channels);
        }
        tx.next += count;
        partBuffer.clear();
        sleepUntil((tx.next - count * tx.buffers) / rate);
    }
};

void bladerf_init_devinfo(bladerf_devinfo *info) {
    *info = {};
    std::strcpy(info->serial, serialNumber);
}

int bladerf_get_device_list(bladerf_devinfo **list) {
    *list = new bladerf_devinfo;
    bladerf_init_devinfo(*list);
    return 1;
}

void bladerf_free_device_list(bladerf_devinfo *list) { delete list; }
int bladerf_get_devinfo_from_str(const char *, bladerf_devinfo *) { return 0; }
bool bladerf_devinfo_matches(const bladerf_devinfo *, const bladerf_devinfo *) { return true; }
const char *bladerf_backend_str(bladerf_backend) { return "libusb"; }
int bladerf_open_with_devinfo(bladerf **board, bladerf_devinfo *) { return give(board, new bladerf); }
void bladerf_close(bladerf *board) { delete board; }
const char *bladerf_get_board_name(bladerf *) { return "bladerf2"; }
size_t bladerf_get_channel_count(bladerf *, bladerf_direction) { return 2; }
int bladerf_get_loopback_modes(bladerf *, const bladerf_loopback_modes **) { return 0; }

int bladerf_get_serial_struct(bladerf *, bladerf_serial *serial) {
    std::strcpy(serial->serial, serialNumber);
    return 0;
}

int bladerf_config_gpio_read(bladerf *board, uint32_t *bits) { return give(bits, board->gpio); }

int bladerf_config_gpio_write(bladerf *board, uint32_t bits) {
    if (!(bits & BLADERF_GPIO_TIMESTAMP)) board->epochSeconds = nowSeconds();
    return give(&board->gpio, bits);
}

int bladerf_get_timestamp(bladerf *board, bladerf_direction, bladerf_timestamp *ticks) {
    if (board->inBurst) record("bladerf had its clock read inside a burst");
    sleepFor(setting("STANDIN_CONTROL_US", 150) / 1e6);
    return give(ticks, (nowSeconds() - board->epochSeconds) * board->rate);
}

int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **range) { return give(range, &rates); }

int bladerf_get_rational_sample_rate(bladerf *board, bladerf_channel, bladerf_rational_rate *rate) {
    return give(rate, bladerf_rational_rate{static_cast<uint64_t>(board->rate), 0, 1});
}

int bladerf_set_rational_sample_rate(bladerf *board, bladerf_channel, bladerf_rational_rate *rate, bladerf_rational_rate *) {
    const int64_t whole = rate->integer;
    return whole < rates.min || whole > rates.max ? BLADERF_ERR_RANGE : give(&board->rate, whole);
}

int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **range) { return give(range, &bandwidths); }
int bladerf_get_bandwidth(bladerf *board, bladerf_channel channel, bladerf_bandwidth *hertz) { return give(hertz, board->side(channel).bandwidthHz); }

int bladerf_set_bandwidth(bladerf *board, bladerf_channel channel, bladerf_bandwidth hertz, bladerf_bandwidth *) {
    return give(&board->side(channel).bandwidthHz, hertz);
}

int bladerf_get_frequency_range(bladerf *, bladerf_channel, const bladerf_range **range) { return give(range, &frequencies); }
int bladerf_get_frequency(bladerf *board, bladerf_channel channel, bladerf_frequency *hertz) { return give(hertz, board->side(channel).frequencyHz); }

int bladerf_set_frequency(bladerf *board, bladerf_channel channel, bladerf_frequency hertz) {
    return hertz < 47e6 || hertz > 6e9 ? BLADERF_ERR_RANGE : give(&board->side(channel).frequencyHz, hertz);
}

int bladerf_get_gain_range(bladerf *, bladerf_channel channel, const bladerf_range **range) {
    return give(range, BLADERF_CHANNEL_IS_TX(channel) ? &txGains : &rxGains);
}

int bladerf_set_gain_mode(bladerf *, bladerf_channel, bladerf_gain_mode) { return 0; }
int bladerf_get_gain(bladerf *board, bladerf_channel channel, bladerf_gain *decibels) { return give(decibels, board->side(channel).gainDb[channel / 2]); }

// An RX gain is lost unless its channel is on (Nuand/bladeRF, issues 746 and 791).
int bladerf_set_gain(bladerf *board, bladerf_channel channel, bladerf_gain decibels) {
    if (BLADERF_CHANNEL_IS_TX(channel)) {
        board->tx.gainDb[channel / 2] = std::clamp(decibels, -24, topTxGainDb);
    } else if (board->rx.isEnabled[channel / 2]) {
        board->rx.gainDb[channel / 2] = std::clamp(decibels, -15, topRxGainDb);
    }
    return 0;
}

int bladerf_enable_module(bladerf *board, bladerf_channel channel, bool isOn) { return give(&board->side(channel).isEnabled[channel / 2], isOn); }

int bladerf_sync_config(bladerf *board, bladerf_channel_layout layout, bladerf_format format, unsigned buffers, unsigned bufferSamples,
                        unsigned transfers, unsigned) {
    if (transfers >= buffers) return BLADERF_ERR_INVAL;
    Side &side = board->side(layout);
    side.channels = layout / 2 + 1;
    side.hasTimestamps = format == BLADERF_FORMAT_SC16_Q11_META;
    side.buffers = buffers;

    // Each message of 512 samples gives 4 to its header.
    side.bufferSamples = bufferSamples / 512 * 508;
    side.next = 0;
    return 0;
}

int bladerf_sync_tx(bladerf *board, const void *samples, unsigned count, bladerf_metadata *metadata, unsigned) {
    Side &tx = board->tx;
    const uint32_t flags = tx.hasTimestamps ? metadata->flags : 0;
    if (flags & BLADERF_META_FLAG_TX_BURST_START) {
        if (board->inBurst) return BLADERF_ERR_INVAL;
        if (!(flags & BLADERF_META_FLAG_TX_NOW)) {
            // The library holds a time only against the end of the burst before, and not against the clock.
            const int64_t start = metadata->timestamp + board->epoch();
            if (start < tx.next) return BLADERF_ERR_TIME_PAST;
            record("bladerf starts a timed burst");
            tx.next = start;
        }
        board->inBurst = true;
        board->buffersSent = 0;
    }

    const bool ends = flags & BLADERF_META_FLAG_TX_BURST_END;
    if (ends && !board->inBurst) return BLADERF_ERR_INVAL;
    const size_t bufferCodes = 2 * tx.bufferSamples;
    for (size_t n = 0; n < 2 * count; n++) {
        // The converter takes 12 bits, so a larger value wraps.
        board->partBuffer.push_back(static_cast<int16_t>(16 * static_cast<const int16_t *>(samples)[n]) / 16);
        if (board->partBuffer.size() == bufferCodes) board->sendBuffer();
    }

    if (ends) {
        board->partBuffer.resize(bufferCodes);
        board->sendBuffer();
        board->inBurst = false;
    }
    return 0;
}

int bladerf_sync_rx(bladerf *board, void *samples, unsigned total, bladerf_metadata *metadata, unsigned) {
    Side &rx = board->rx;
    const int64_t count = total / rx.channels, present = nowSeconds() * board->rate;

    // What the buffers could not hold is lost, and only the timestamp shows it.
    if (present - rx.next > rx.buffers * rx.bufferSamples / rx.channels) rx.next = present;
    sleepUntil((rx.next + count) / board->rate);
    for (int c = 0; c < rx.channels; c++) {
        int16_t *code = static_cast<int16_t *>(samples) + 2 * c;
        for (Sample sample : board->frontEnd.hear(board->air, c, rx.next, count, {board->rate, rx.frequencyHz, 1.0 * rx.gainDb[c]})) {
            code[0] = quantise(sample.real(), fullScale);
            code[1] = quantise(sample.imag(), fullScale);
            code += 2 * rx.channels;
        }
    }

    metadata->timestamp = rx.next - board->epoch();
    metadata->actual_count = total;
    metadata->status = 0;
    rx.next += count;
    return 0;
}

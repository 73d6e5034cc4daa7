// libhackrf with no USB: two HackRF Ones, whose serial numbers end in a0 and a1.
#include <libhackrf/hackrf.h>

#include <cstring>

#include "front_end.hpp"

struct hackrf_device {
    bool isOpen = false;
    double rate = 10e6;
    std::atomic<double> frequencyHz{0};
    std::atomic<int> lnaDb{0}, vgaDb{0}, txVgaDb{0}, amplifierDb{0};
    std::atomic<bool> isStreaming{false};
    std::thread thread;
};

namespace {

constexpr int transferSamples = 131072, transferBytes = 2 * transferSamples, transfersInFlight = 4;

// The driver counts the RF amplifier as 14 dB.
constexpr int trueAmplifierDb = 11, topTxVgaDb = 47;
constexpr double converterNoiseDbfs = -46;
constexpr uint32_t filtersHz[] = {1750000, 2500000,  3500000,  5000000,  5500000,  6000000,  7000000,  8000000,
                                  9000000, 10000000, 12000000, 14000000, 15000000, 20000000, 24000000, 28000000};

hackrf_device boards[2];

int indexOf(const hackrf_device *board) { return board - boards; }

int claim(unsigned index, hackrf_device **board) {
    if (index >= std::size(boards)) return HACKRF_ERROR_NOT_FOUND;
    if (boards[index].isOpen) return HACKRF_ERROR_LIBUSB;
    *board = boards + index;
    boards[index].isOpen = true;
    return HACKRF_SUCCESS;
}

void transmit(hackrf_device *board, hackrf_sample_block_cb_fn fill, void *context) {
    Air air;
    std::vector<uint8_t> buffer(transferBytes);
    for (int64_t next = nowSeconds() * board->rate; board->isStreaming; next += transferSamples) {
        hackrf_transfer transfer{board, buffer.data(), transferBytes, transferBytes, nullptr, context};
        if (fill(&transfer) != 0) break;
        Lane &lane = air.ownLane(board->rate, board->frequencyHz);
        const float scale = transmitScale(board->txVgaDb + board->amplifierDb, topTxVgaDb + trueAmplifierDb, 128);
        lane.put(0, next, reinterpret_cast<int8_t *>(buffer.data()), transferSamples, scale, 2);
        lane.writtenUntilSeconds = (next + transferSamples) / board->rate;
        sleepUntil((next - (transfersInFlight - 2) * transferSamples) / board->rate);
    }
}

void receive(hackrf_device *board, hackrf_sample_block_cb_fn deliver, void *context) {
    const Air air;
    FrontEnd frontEnd(converterNoiseDbfs);
    std::vector<uint8_t> buffer(transferBytes);
    for (int64_t next = nowSeconds() * board->rate; board->isStreaming; next += transferSamples) {
        sleepUntil((next + transferSamples) / board->rate);
        const double gainDb = board->lnaDb + board->vgaDb + board->amplifierDb;
        uint8_t *code = buffer.data();
        for (Sample sample : frontEnd.hear(air, 0, next, transferSamples, {board->rate, board->frequencyHz, gainDb})) {
            *code++ = quantise(sample.real(), 128);
            *code++ = quantise(sample.imag(), 128);
        }
        hackrf_transfer transfer{board, buffer.data(), transferBytes, transferBytes, context, nullptr};
        if (deliver(&transfer) != 0) break;
    }
}

int stop(hackrf_device *board) {
    board->isStreaming = false;
    if (board->thread.joinable()) board->thread.join();
    return HACKRF_SUCCESS;
}

int start(hackrf_device *board, decltype(&transmit) stream, hackrf_sample_block_cb_fn callback, void *context) {
    stop(board);
    if (stream == transmit) {
        record("hackrf%d sends: vga %d, amplifier %d", indexOf(board), board->txVgaDb.load(), board->amplifierDb.load());
    } else {
        record("hackrf%d receives: lna %d, vga %d, amplifier %d", indexOf(board), board->lnaDb.load(), board->vgaDb.load(),
               board->amplifierDb.load());
    }
    board->isStreaming = true;
    board->thread = std::thread([=] {
        raisePriority();
        stream(board, callback, context);
        board->isStreaming = false;
    });
    return HACKRF_SUCCESS;
}

// Like the library, this rounds down to a step and says nothing of it.
int setStage(std::atomic<int> &stageDb, uint32_t askedDb, uint32_t topDb, uint32_t stepDb) {
    if (askedDb > topDb) return HACKRF_ERROR_INVALID_PARAM;
    stageDb = askedDb - askedDb % stepDb;
    return HACKRF_SUCCESS;
}

}  // namespace

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
const char *hackrf_error_name(hackrf_error error) { return error == HACKRF_ERROR_INVALID_PARAM ? "invalid parameter(s)" : "error"; }

hackrf_device_list_t *hackrf_device_list() {
    auto *list = new hackrf_device_list_t{};
    list->devicecount = std::size(boards);
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }
int hackrf_device_list_open(hackrf_device_list_t *, int index, hackrf_device **board) { return claim(index, board); }
int hackrf_open_by_serial(const char *const serial, hackrf_device **board) { return claim(serial[std::strlen(serial) - 1] - '0', board); }

int hackrf_close(hackrf_device *board) {
    board->isOpen = false;
    return stop(board);
}

const char *hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }

int hackrf_board_id_read(hackrf_device *, uint8_t *id) {
    *id = 2;
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device *, char *version, uint8_t length) {
    std::snprintf(version, length, "stand-in");
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *board, read_partid_serialno_t *numbers) {
    *numbers = {{1, 2}, {0, 0, 0x457863c8, 0x2b4a31a0u + indexOf(board)}};
    return HACKRF_SUCCESS;
}

// The driver reads this value as "the internal clock".
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) {
    *value = 0x51;
    return HACKRF_SUCCESS;
}

uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hertz) {
    return *(std::upper_bound(std::begin(filtersHz) + 1, std::end(filtersHz), hertz) - 1);
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hertz) { return hackrf_compute_baseband_filter_bw(hertz - 1); }

int hackrf_set_baseband_filter_bandwidth(hackrf_device *board, const uint32_t hertz) {
    record("hackrf%d filter %u", indexOf(board), hertz);
    return HACKRF_SUCCESS;
}

int hackrf_set_sample_rate(hackrf_device *board, const double rate) {
    board->rate = rate;
    return hackrf_set_baseband_filter_bandwidth(board, hackrf_compute_baseband_filter_bw(0.75 * rate));
}

int hackrf_set_freq(hackrf_device *board, const uint64_t hertz) {
    board->frequencyHz = hertz;
    return HACKRF_SUCCESS;
}

int hackrf_set_amp_enable(hackrf_device *board, const uint8_t isOn) {
    if (isOn) record("hackrf%d amplifier on", indexOf(board));
    board->amplifierDb = isOn ? trueAmplifierDb : 0;
    return HACKRF_SUCCESS;
}

int hackrf_set_antenna_enable(hackrf_device *, const uint8_t) { return HACKRF_SUCCESS; }
int hackrf_set_lna_gain(hackrf_device *board, uint32_t decibels) { return setStage(board->lnaDb, decibels, 40, 8); }
int hackrf_set_vga_gain(hackrf_device *board, uint32_t decibels) { return setStage(board->vgaDb, decibels, 62, 2); }
int hackrf_set_txvga_gain(hackrf_device *board, uint32_t decibels) { return setStage(board->txVgaDb, decibels, topTxVgaDb, 1); }

int hackrf_is_streaming(hackrf_device *board) { return board->isStreaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }
int hackrf_start_rx(hackrf_device *board, hackrf_sample_block_cb_fn callback, void *context) { return start(board, receive, callback, context); }
int hackrf_start_tx(hackrf_device *board, hackrf_sample_block_cb_fn callback, void *context) { return start(board, transmit, callback, context); }
int hackrf_stop_rx(hackrf_device *board) { return stop(board); }
int hackrf_stop_tx(hackrf_device *board) { return stop(board); }

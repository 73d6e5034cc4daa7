// librtlsdr with no USB: one dongle with an R820T tuner.
#include <rtl-sdr.h>

#include <cerrno>
#include <cstring>

#include "front_end.hpp"

struct rtlsdr_dev {
    bool isOpen = false;
    uint32_t rate = 2048000;
    int correctionPpm = 0;
    std::atomic<uint32_t> frequencyHz{0};
    std::atomic<int> gainTenthsDb{0};
    std::atomic<bool> isCancelled{false};
};

namespace {

constexpr const char *serialNumber = "00000001";
constexpr uint32_t defaultBufferBytes = 262144;
constexpr double converterNoiseDbfs = -46;
constexpr int gainsTenthsDb[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                                 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

rtlsdr_dev onlyDongle;

}  // namespace

uint32_t rtlsdr_get_device_count() { return 1; }
const char *rtlsdr_get_device_name(uint32_t) { return "Generic RTL2832U OEM"; }
int rtlsdr_get_index_by_serial(const char *serial) { return std::strcmp(serial, serialNumber) == 0 ? 0 : -3; }
rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *) { return RTLSDR_TUNER_R820T; }

int rtlsdr_get_device_usb_strings(uint32_t, char *maker, char *product, char *serial) {
    std::strcpy(maker, "Realtek");
    std::strcpy(product, "RTL2838UHIDIR");
    std::strcpy(serial, serialNumber);
    return 0;
}

int rtlsdr_open(rtlsdr_dev_t **dongle, uint32_t) {
    if (onlyDongle.isOpen) return -6;
    onlyDongle.isOpen = true;
    *dongle = &onlyDongle;
    return 0;
}

int rtlsdr_close(rtlsdr_dev_t *dongle) {
    dongle->isOpen = false;
    return 0;
}

uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *dongle) { return dongle->frequencyHz; }

int rtlsdr_set_center_freq(rtlsdr_dev_t *dongle, uint32_t hertz) {
    const bool isInRange = hertz >= 24e6 && hertz <= 1766e6;
    dongle->frequencyHz = isInRange ? hertz : 0;
    return isInRange ? 0 : -1;
}

int rtlsdr_get_freq_correction(rtlsdr_dev_t *dongle) { return dongle->correctionPpm; }

int rtlsdr_set_freq_correction(rtlsdr_dev_t *dongle, int ppm) {
    dongle->correctionPpm = ppm;
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *, int *gains) {
    if (gains) std::copy(std::begin(gainsTenthsDb), std::end(gainsTenthsDb), gains);
    return std::size(gainsTenthsDb);
}

int rtlsdr_get_tuner_gain(rtlsdr_dev_t *dongle) { return dongle->gainTenthsDb; }

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dongle, int tenthsDb) {
    dongle->gainTenthsDb = tenthsDb;
    return 0;
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *dongle) { return dongle->rate; }

int rtlsdr_set_sample_rate(rtlsdr_dev_t *dongle, uint32_t rate) {
    if (rate <= 225000 || rate > 3200000 || (rate > 300000 && rate <= 900000)) return -EINVAL;
    dongle->rate = rate;
    return 0;
}

// These have no effect here.
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *, uint32_t) { return 0; }
int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t *, int, int) { return 0; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_bias_tee(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_direct_sampling(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_offset_tuning(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_testmode(rtlsdr_dev_t *, int) { return 0; }

int rtlsdr_reset_buffer(rtlsdr_dev_t *dongle) {
    dongle->isCancelled = false;
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *dongle) {
    dongle->isCancelled = true;
    return 0;
}

int rtlsdr_read_async(rtlsdr_dev_t *dongle, rtlsdr_read_async_cb_t deliver, void *context, uint32_t, uint32_t bytes) {
    std::vector<uint8_t> buffer(bytes == 0 || bytes % 512 != 0 ? defaultBufferBytes : bytes);
    const int64_t count = buffer.size() / 2;
    const double rate = dongle->rate;
    record("rtlsdr receives in buffers of %.1f ms", 1e3 * count / rate);
    raisePriority();
    const Air air;
    FrontEnd frontEnd(converterNoiseDbfs);
    for (int64_t next = nowSeconds() * rate; !dongle->isCancelled; next += count) {
        sleepUntil((next + count) / rate);
        uint8_t *code = buffer.data();
        for (Sample sample : frontEnd.hear(air, 0, next, count, {rate, 1.0 * dongle->frequencyHz, dongle->gainTenthsDb / 10.0})) {
            *code++ = 128 + quantise(sample.real(), 128);
            *code++ = 128 + quantise(sample.imag(), 128);
        }
        deliver(buffer.data(), buffer.size(), context);
    }
    return 0;
}

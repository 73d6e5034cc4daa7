// liquid-dsp's ofdmflexframe on one core: 512 subcarriers, 16-QAM, no channel code, bursts of about 10 ms.
// Prints the median MS/s of the transmitter and of the receiver, after checking that the payload comes back.
#include <algorithm>
#include <chrono>
#include <complex>
#include <cstdio>
#include <random>
#include <vector>

#include <liquid/liquid.h>

namespace {

constexpr unsigned Subcarriers = 512, Prefix = 40, Taper = 8, PayloadBytes = 48000, Runs = 101;

int count_valid(unsigned char *, int, unsigned char *, unsigned, int payload_valid, framesyncstats_s, void *valid) {
    *static_cast<unsigned *>(valid) += payload_valid;
    return 0;
}

template <typename Work>
double median_seconds(Work work) {
    std::vector<double> seconds;
    for (unsigned run = 0; run < Runs; run++) {
        const auto start = std::chrono::steady_clock::now();
        work();
        seconds.push_back(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    std::sort(seconds.begin(), seconds.end());
    return seconds[Runs / 2];
}

}  // namespace

int main() {
    ofdmflexframegenprops_s properties{LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE, LIQUID_MODEM_QAM16};
    unsigned valid = 0;
    const auto sender = ofdmflexframegen_create(Subcarriers, Prefix, Taper, nullptr, &properties);
    const auto receiver = ofdmflexframesync_create(Subcarriers, Prefix, Taper, nullptr, count_valid, &valid);

    std::minstd_rand random;
    std::vector<unsigned char> header(8), payload(PayloadBytes);
    std::generate(payload.begin(), payload.end(), random);
    std::vector<std::complex<float>> samples(1 << 18);
    size_t length = 0;
    const double sending = median_seconds([&] {
        ofdmflexframegen_assemble(sender, header.data(), payload.data(), PayloadBytes);
        length = 0;
        for (bool last = false; !last; length += Subcarriers + Prefix) last = ofdmflexframegen_write(sender, &samples[length], Subcarriers + Prefix);
    });

    std::normal_distribution<float> noise(0, 0.003f);
    for (auto &sample : samples) sample += std::complex<float>(noise(random), noise(random));
    const double receiving = median_seconds([&] { ofdmflexframesync_execute(receiver, samples.data(), length + 2048); });

    ofdmflexframegen_destroy(sender);
    ofdmflexframesync_destroy(receiver);
    if (valid < Runs * 9 / 10) {
        std::fprintf(stderr, "liquid-dsp decoded only %u of %u frames, so its speed would mean nothing\n", valid, Runs);
        return 1;
    }
    std::printf("%.1f %.1f\n", length / sending / 1e6, length / receiving / 1e6);
}

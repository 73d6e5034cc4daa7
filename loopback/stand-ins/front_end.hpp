// What a board's converter sees: the sum of every transmitter near its frequency, its own too, with noise and a DC offset.
#pragma once

#include <random>
#include <vector>

#include "air.hpp"

class FrontEnd {
public:
    explicit FrontEnd(double converterNoiseDbfs) : converterNoise_(amplitude(converterNoiseDbfs)), noise_(noiseSpan) {
        std::normal_distribution<float> axis(0, std::sqrt(0.5f));
        for (Sample &value : noise_) value = Sample(axis(random_), axis(random_));
    }

    struct Tuning {
        double rate, frequencyHz, gainDb;
    };

    // The result is valid until the next call.
    const std::vector<Sample> &hear(const Air &air, int channel, int64_t first, int64_t count, const Tuning &tuning) {
        // Drawing noise afresh would be too slow, so each call takes a stretch of a table from a random place.
        const float level = std::hypot(amplitude(thermalNoiseDbfs + tuning.gainDb), converterNoise_);
        const size_t start = random_();
        heard_.resize(count);
        for (int64_t n = 0; n < count; n++) heard_[n] = noise_[(start + n) % noiseSpan] * level + dcOffset;
        for (int index = 0; index < Air::laneCount; index++) add(air.lane(index), channel, first, tuning);
        return heard_;
    }

private:
    // At a gain of 0 dB.
    static constexpr double thermalNoiseDbfs = -80;
    static constexpr float dcOffset = 0.01f;
    static constexpr size_t noiseSpan = 1 << 17;

    // A transmitter is heard only if its rate is a whole multiple of this receiver's.
    void add(const Lane &lane, int channel, int64_t first, const Tuning &tuning) {
        const double rate = lane.rate, offsetHz = lane.frequencyHz - tuning.frequencyHz;
        const int64_t factor = std::llround(rate / tuning.rate), count = heard_.size();
        if (factor == 0 || factor * tuning.rate != rate || std::abs(offsetHz) >= rate / 2) return;

        lane.waitUntilWritten((first + count) / tuning.rate);
        designFilter(factor);
        const int64_t length = taps_.size(), firstSent = first * factor - (length - 1);
        sent_.resize(count * factor + length - 1);
        if (!lane.take(channel, firstSent, sent_.data(), sent_.size())) return;

        if (offsetHz != 0) shift(offsetHz / rate, firstSent);
        const float gain = amplitude(tuning.gainDb - setting("STANDIN_LOSS_DB", 30));
        for (int64_t n = 0; n < count; n++) {
            Sample sum;
            for (int64_t k = 0; k < length; k++) sum += sent_[n * factor + k] * taps_[k];
            heard_[n] += sum * gain;
        }
    }

    void shift(double cyclesPerSample, int64_t firstSent) {
        const double startCycles = std::fmod(static_cast<long double>(cyclesPerSample) * firstSent, 1.0L);
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * cyclesPerSample);
        std::complex<double> phasor = std::polar(1.0, 2 * M_PI * startCycles);
        for (Sample &sample : sent_) {
            sample *= Sample(phasor);
            phasor *= step;
        }
    }

    // The decimation filter: a sinc of 12 zeros on each side, under a Hamming window.
    void designFilter(int64_t factor) {
        const int64_t half = factor == 1 ? 0 : 12 * factor;
        if (taps_.size() == static_cast<size_t>(2 * half + 1)) return;
        taps_.clear();
        for (int64_t k = -half; k <= half; k++) {
            const double x = M_PI * k / factor;
            taps_.push_back((k == 0 ? 1 : std::sin(x) / x) * (0.54 + 0.46 * std::cos(x / 12)) / factor);
        }
    }

    const float converterNoise_;
    std::minstd_rand random_;
    std::vector<Sample> noise_, sent_, heard_;
    std::vector<float> taps_;
};

// A converter's code for a value, which clips at full scale.
inline int quantise(float value, int fullScale) {
    return static_cast<int>(std::clamp<float>(value * fullScale + fullScale + 0.5f, 0, 2 * fullScale - 1)) - fullScale;
}

// What the gains do, once loss=DB is given. Samples on the air then have their power in milliwatts, before the path loss.
#pragma once

#include <algorithm>
#include <atomic>
#include <random>
#include <vector>

#include "air.hpp"

using Gain = std::atomic<double>;

inline float amplitude(double decibels) { return static_cast<float>(std::pow(10, decibels / 20)); }

// The transmit amplifier's gain in amplitude. By default a full-scale tone leaves at +20 dBm with the gain at its top of 60 dB.
inline float transmitScale(const SoapySDR::Kwargs &args, const Gain &gainDb) {
    return args.count("loss") ? amplitude(number(args, "tx_dbm", -40) + gainDb) : 1;
}

// The cable and the receiver's front end: path loss, carrier offset, thermal noise, gain, and a converter that clips at full scale.
class ReceivePath {
public:
    ReceivePath(const SoapySDR::Kwargs &args, double rate, const Gain &gainDb)
        : gainDb_(gainDb),
          lossDb_(number(args, "loss")),
          noiseDbm_(thermalDbmPerHz + noiseFigureDb + 10 * std::log10(rate)),
          turn_(std::polar(1.0, 2 * M_PI * number(args, "cfo") / rate)),
          noise_(2 * noiseSpan) {
        std::normal_distribution<float> axis(0, std::sqrt(0.5f));
        for (Sample &value : noise_) value = Sample(axis(random_), axis(random_));
    }

    void apply(Sample *samples, size_t count, size_t channels) {
        const double toDbfs = gainDb_ - fullScaleDbm;
        const float signal = amplitude(toDbfs - lossDb_);
        const float noise = std::hypot(amplitude(toDbfs + noiseDbm_), amplitude(converterNoiseDbfs));

        // Drawing noise afresh would be too slow, so each call takes a stretch of a table from a random place.
        const Sample *table = noise_.data() + random_() % noiseSpan;
        for (size_t n = 0; n < count * channels; n++) {
            const Sample x = samples[n] * Sample(phasor_) * signal + table[n % noiseSpan] * noise;
            samples[n] = Sample(std::clamp(x.real(), -1.f, 1.f), std::clamp(x.imag(), -1.f, 1.f));
            if ((n + 1) % channels == 0) phasor_ *= turn_;
        }
        phasor_ /= std::abs(phasor_);
    }

private:
    // Typical of a 12-bit radio. The converter reaches full scale at this input power with the gain at 0 dB.
    static constexpr double fullScaleDbm = -10;
    static constexpr double thermalDbmPerHz = -174;
    static constexpr double noiseFigureDb = 5;
    static constexpr double converterNoiseDbfs = -65;
    static constexpr size_t noiseSpan = 1 << 19;

    const Gain &gainDb_;
    const double lossDb_;
    const double noiseDbm_;
    const std::complex<double> turn_;
    std::complex<double> phasor_ = 1;
    std::mt19937 random_;
    std::vector<Sample> noise_;
};

// A Rayleigh channel of three taps, one sample apart, at unit mean power. Each tap is a sum of sinusoids with Clarke's spectrum. It is
// a function of the air's time, so it moves on through silence at no cost.
#pragma once

#include <algorithm>
#include <array>
#include <random>

#include "air.hpp"

class Fading {
public:
    // The samples that add needs from before its first.
    static constexpr int history = 2;

    Fading(double dopplerHz, double rate, unsigned seed) : stepSamples_(std::clamp(stepRadians * rate / (2 * M_PI * dopplerHz), 1.0, 1e6)) {
        std::mt19937 random(seed);
        std::uniform_real_distribution<double> uniform;

        // Each ray comes from its own sector of a half circle, so that no two have the same Doppler shift.
        for (auto &tap : rays_) {
            for (int n = 0; n < raysPerTap; n++) {
                const double angle = M_PI * (n + 0.25 + uniform(random) / 2) / raysPerTap;
                tap[n] = {dopplerHz * std::cos(angle) / rate, uniform(random)};
            }
        }
    }

    // Adds the faded signal to the sum. The first sample of each is at this time.
    void add(const Sample *signal, long long time, long long count, float gain, Sample *sum) {
        for (long long done = 0; done < count;) {
            const long long step = (time + done) / stepSamples_;
            const long long run = std::min(count - done, (step + 1) * stepSamples_ - (time + done));
            filter(signal + done, run, tapsInStep(step, gain), sum + done);
            done += run;
        }
    }

private:
    using Taps = std::array<Sample, history + 1>;

    static constexpr int raysPerTap = 12;
    static constexpr double tapPowers[history + 1] = {0.6, 0.3, 0.1};

    // The taps stay constant for a step, in which a ray turns by this angle at most. The sinusoids are summed only at knots, and the
    // steps between two knots lie on a line. Each shortcut leaves an error below -50 dB.
    static constexpr double stepRadians = 0.004;
    static constexpr int stepsPerKnot = 32;

    struct Ray {
        double cyclesPerSample;
        double startCycles;
    };

    Taps tapsInStep(long long step, float gain) {
        const long long knot = step / stepsPerKnot;
        if (knot != knot_) {
            before_ = knot == knot_ + 1 ? after_ : tapsAtKnot(knot);
            after_ = tapsAtKnot(knot + 1);
            knot_ = knot;
        }

        const float part = static_cast<float>(step % stepsPerKnot) / stepsPerKnot;
        Taps taps;
        for (size_t tap = 0; tap < taps.size(); tap++) taps[tap] = gain * (before_[tap] + part * (after_[tap] - before_[tap]));
        return taps;
    }

    Taps tapsAtKnot(long long knot) const {
        Taps taps;
        for (size_t tap = 0; tap < taps.size(); tap++) {
            for (const Ray &ray : rays_[tap]) {
                const double cycles = ray.cyclesPerSample * (knot * stepsPerKnot * stepSamples_) + ray.startCycles;
                taps[tap] += std::polar<float>(std::sqrt(tapPowers[tap] / raysPerTap), 2 * M_PI * (cycles - std::floor(cycles)));
            }
        }
        return taps;
    }

    // The products are written out, because std::complex checks each one for NaN and so is not vectorised.
    static void filter(const Sample *signal, long long count, Taps taps, Sample *sum) {
        const float *in = reinterpret_cast<const float *>(signal);
        float *out = reinterpret_cast<float *>(sum);
        for (long long n = 0; n < 2 * count; n += 2) {
            float i = out[n], q = out[n + 1];
            for (int tap = 0; tap <= history; tap++) {
                const float *x = in + n - 2 * tap;
                i += taps[tap].real() * x[0] - taps[tap].imag() * x[1];
                q += taps[tap].real() * x[1] + taps[tap].imag() * x[0];
            }
            out[n] = i;
            out[n + 1] = q;
        }
    }

    const long long stepSamples_;
    std::array<Ray, raysPerTap> rays_[history + 1];

    // The taps at this knot and at the next. At first there are none.
    long long knot_ = -2;
    Taps before_;
    Taps after_;
};

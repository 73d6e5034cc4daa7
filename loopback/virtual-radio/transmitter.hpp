// The transmit stream, with the faults of real drivers. README.md lists the arguments.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <random>
#include <vector>

#include "air.hpp"

class Transmitter {
public:
    Transmitter(const SoapySDR::Kwargs &args, double rate)
        : args_(args), air_(args.at("tx"), O_WRONLY | O_CREAT | O_TRUNC, std::min(rate, number(args, "link_rate", rate))) {
        std::vector<Sample> tone(static_cast<size_t>(number(args, "start_tone")));
        for (size_t n = 0; n < tone.size(); n++) tone[n] = std::polar(0.5f, 0.3f * (n % 6283));
        air_.send(tone.data(), tone.size());
        if (air_.isPipe) idler_ = std::thread([this] { idle(); });
    }

    ~Transmitter() {
        closing_ = true;
        if (idler_.joinable()) idler_.join();
        const std::vector<Sample> held(static_cast<size_t>(number(args_, "hold")), last_);
        air_.send(held.data(), held.size());
    }

    int write(const Sample *samples, size_t count, int &flags) {
        const std::lock_guard<std::mutex> lock(mutex_);
        const size_t asked = count;
        const bool ends = flags & SOAPY_SDR_END_BURST;
        if (taken_ >= number(args_, "unplug_after", 1e30)) return static_cast<int>(number(args_, "unplug_code", SOAPY_SDR_STREAM_ERROR));
        count = std::min(count, static_cast<size_t>(number(args_, "mtu", 4096)));
        if (number(args_, "partial")) {
            flags = 0;
            if (random_() % 8 == 0) return SOAPY_SDR_TIMEOUT;
            count = 1 + random_() % count;
        }

        if (crosses(taken_, count, number(args_, "late_every"))) {
            pending_.resize(pending_.size() + 300);
            underflows_++;
        }

        shape(samples, count);
        inBurst_ = !(ends && count == asked);
        const size_t block = number(args_, "block", 1), whole = pending_.size() / block * block;
        air_.send(pending_.data(), whole);
        if (whole > 0) last_ = pending_[whole - 1];
        pending_.erase(pending_.begin(), pending_.begin() + whole);
        return static_cast<int>(count);
    }

    int status() {
        if (number(args_, "no_status")) return SOAPY_SDR_NOT_SUPPORTED;
        const std::lock_guard<std::mutex> lock(mutex_);
        return underflows_ > 0 && underflows_-- ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

private:
    void shape(const Sample *samples, size_t count) {
        const double spoilt = number(args_, "spoil"), ramp = number(args_, "ramp"), bits = number(args_, "bits");
        const float codes = bits ? 1 << static_cast<int>(bits - 1) : 0;
        for (size_t n = 0; n < count; n++, taken_++) {
            Sample x = taken_ < spoilt ? Sample(random_() % 200 / 200.f - 0.5f, random_() % 200 / 200.f - 0.5f) : samples[n];
            sinceSilence_ = x == Sample() ? 0 : sinceSilence_ + 1;
            if (sinceSilence_ < ramp) x *= std::polar<float>(sinceSilence_ / ramp, 2 * (1 - sinceSilence_ / ramp));
            pending_.push_back(bits ? Sample(wrap(x.real(), codes), wrap(x.imag(), codes)) : x);
        }
    }

    // Like the drivers that cast without clamping.
    static float wrap(float value, float codes) {
        const float code = std::round(value * codes);
        return (code - 2 * codes * std::floor((code + codes) / (2 * codes))) / codes;
    }

    // Between bursts the converter holds its last value.
    void idle() {
        for (std::vector<Sample> held; !closing_; std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
            const std::lock_guard<std::mutex> lock(mutex_);
            held.assign(inBurst_ ? 0 : std::clamp(air_.behind(), 0LL, 1LL << 17), last_);
            air_.send(held.data(), held.size());
        }
    }

    const SoapySDR::Kwargs args_;
    Air air_;
    std::mutex mutex_;
    std::thread idler_;
    std::atomic<bool> closing_{false};
    std::minstd_rand random_;
    std::vector<Sample> pending_;
    Sample last_;
    long long taken_ = 0, sinceSilence_ = 0;
    int underflows_ = 0;
    bool inBurst_ = false;
};

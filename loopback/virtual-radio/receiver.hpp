// The receive stream, with the faults of real drivers. README.md lists the arguments.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <random>

#include "air.hpp"

class Receiver {
public:
    Receiver(const SoapySDR::Kwargs &args, double rate)
        : args_(args), rate_(rate), air_(args.at("rx"), O_RDONLY, std::min(rate, number(args, "link_rate", rate))) {}

    int read(Sample *samples, size_t most, int &flags, long long &timeNs, long timeoutUs) {
        if (position_ >= number(args_, "unplug_after", 1e30)) return SOAPY_SDR_STREAM_ERROR;
        most = std::min(most, static_cast<size_t>(number(args_, "mtu", 4096)));
        if (number(args_, "partial")) most = 1 + random_() % most;

        for (; dropping_ > 0;) {
            const size_t dropped = take(samples, std::min<size_t>(most, dropping_), timeoutUs);
            if (dropped == 0) return SOAPY_SDR_TIMEOUT;
            dropping_ -= dropped;
            if (dropping_ == 0 && !number(args_, "silent")) return SOAPY_SDR_OVERFLOW;
        }

        flags = number(args_, "timestamps") ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = std::llround(position_ * 1e9 / rate_);
        const size_t count = take(samples, most, timeoutUs);
        if (crosses(position_ - count, count, number(args_, "drop_every"))) dropping_ = number(args_, "drop", 5000);
        if (const int bits = number(args_, "bits")) {
            const float codes = 1 << (bits - 1);
            const auto convert = [codes](float x) { return std::clamp(std::round(x * codes), -codes, codes - 1) / codes; };
            std::transform(samples, samples + count, samples, [&](Sample x) { return Sample(convert(x.real()), convert(x.imag())); });
        }

        return count > 0 ? static_cast<int>(count) : SOAPY_SDR_TIMEOUT;
    }

private:
    // After a file's end, or once a pipe has been dry for a second, there is silence at the sample rate.
    size_t take(Sample *samples, size_t most, long timeoutUs) {
        const bool dry = !air_.isPipe || Clock::now() - heard_ > std::chrono::seconds(1);
        size_t count = air_.receive(samples, most, dry ? 0 : timeoutUs / 1000);
        if (count > 0) heard_ = Clock::now();
        const bool silence = count == 0 && dry;
        if (silence) std::fill_n(samples, count = most, Sample());
        if (silence || !air_.isPipe) air_.pace(count);
        position_ += count;
        return count;
    }

    const SoapySDR::Kwargs args_;
    const double rate_;
    Air air_;
    std::minstd_rand random_;
    Clock::time_point heard_;
    long long position_ = 0, dropping_ = 0;
};

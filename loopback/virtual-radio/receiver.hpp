// The receive stream, with the faults of real drivers. README.md lists the arguments.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <optional>
#include <random>

#include "air.hpp"
#include "converter.hpp"
#include "link_budget.hpp"

class Receiver {
public:
    // The driver holds so many buffers of one MTU each.
    Receiver(const SoapySDR::Kwargs &args, double rate, const Gain &gainDb, double buffers, size_t channels)
        : args_(args),
          channels_(channels),
          rate_(rate),
          mtu_(number(args, "mtu", 4096)),
          buffered_(buffers * mtu_),
          air_(args.at("rx"), O_RDONLY, std::min(rate, number(args, "link_rate", rate)), channels) {
        if (args.count("loss")) path_.emplace(args, rate, gainDb);
    }

    int read(Sample *samples, size_t most, int &flags, long long &timeNs, long timeoutUs) {
        if (position_ >= number(args_, "unplug_after", 1e30)) return SOAPY_SDR_STREAM_ERROR;
        most = std::min<size_t>(most, mtu_ - position_ % mtu_);
        if (number(args_, "partial")) most = 1 + random_() % most;

        while (dropping_ > 0) {
            const size_t dropped = take(samples, std::min<size_t>(most, dropping_), timeoutUs);
            if (dropped == 0) return SOAPY_SDR_TIMEOUT;
            dropping_ -= dropped;
            if (dropping_ == 0 && !number(args_, "silent")) return SOAPY_SDR_OVERFLOW;
        }

        flags = number(args_, "timestamps") ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = timestamp();
        const size_t count = take(samples, most, timeoutUs);
        planLoss(count);
        if (path_) path_->apply(samples, count, channels_);
        quantiseReceived(samples, count * channels_, number(args_, "bits"));
        return count > 0 ? static_cast<int>(count) : SOAPY_SDR_TIMEOUT;
    }

private:
    // With timestamps=2 each buffer's start is stamped at twice its true time, and the count within a buffer is right.
    long long timestamp() const {
        const long long within = position_ % mtu_;
        return std::llround(((position_ - within) * number(args_, "timestamps") + within) * 1e9 / rate_);
    }

    // Decides whether samples are lost after those just taken. Of a stall, only what the buffers cannot hold is lost.
    void planLoss(size_t count) {
        const long long before = position_ - count;
        if (crosses(before, count, number(args_, "drop_every"))) dropping_ = number(args_, "drop", 5000);
        if (crosses(before, count, number(args_, "stall_every"))) dropping_ = std::max(0.0, number(args_, "stall") - buffered_);
    }

    // After a file's end, or once a pipe has been dry for a second, there is silence at the sample rate.
    size_t take(Sample *samples, size_t most, long timeoutUs) {
        const bool dry = !air_.isPipe || Clock::now() - heard_ > std::chrono::seconds(1);
        size_t count = air_.receive(samples, most, dry ? 0 : timeoutUs / 1000);
        if (count > 0) heard_ = Clock::now();
        const bool silence = count == 0 && dry;
        if (silence) {
            count = most;
            std::fill_n(samples, count * channels_, Sample());
        }

        // A pipe is paced by its transmitter.
        if (silence || !air_.isPipe) air_.pace(count);
        position_ += count;
        return count;
    }

    const SoapySDR::Kwargs args_;
    const size_t channels_;
    const double rate_;
    const long long mtu_;
    const double buffered_;
    Air air_;
    std::optional<ReceivePath> path_;
    std::minstd_rand random_;
    Clock::time_point heard_;
    long long position_ = 0;
    long long dropping_ = 0;
};

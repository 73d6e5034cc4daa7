// The arguments of a station on the shared air, checked when the device is opened. README.md lists them.
#pragma once

#include "air.hpp"

struct StationSettings {
    explicit StationSettings(const SoapySDR::Kwargs &args)
        : airPath(args.at("air")),
          overlapLogPath(args.count("overlap_log") ? args.at("overlap_log") : ""),
          hasTimestamps(within(args, "timestamps", 0, 0, 1)),
          mtu(within(args, "mtu", 4096, 1, 1 << 20)),
          bits(within(args, "bits", 0, 0, 24)),
          snrDb(within(args, "snr", 25, -100, 300)),
          dopplerHz(within(args, "doppler", 0, 0, 10000)),
          txLatencySeconds(within(args, "tx_latency", 2, 0, 1000) / 1000),
          rxLatencySeconds(within(args, "rx_latency", 0.5, 0, 1000) / 1000),
          switchSeconds(within(args, "half_duplex", 0, 0, 10000) / 1000) {
        if (args.count("tx") || args.count("rx")) throw std::runtime_error("air cannot be combined with tx or rx");
    }

    const std::string airPath;
    const std::string overlapLogPath;
    const bool hasTimestamps;
    const size_t mtu;
    const int bits;
    const double snrDb;
    const double dopplerHz;
    const double txLatencySeconds;
    const double rxLatencySeconds;

    // This is 0 for a full-duplex radio.
    const double switchSeconds;

private:
    static double within(const SoapySDR::Kwargs &args, const char *key, double otherwise, int least, int most) {
        try {
            const double value = number(args, key, otherwise);
            if (value >= least && value <= most) return value;
        } catch (const std::logic_error &) {
            // Text that is no number gets the same message.
        }
        throw std::runtime_error(std::string(key) + " must be a number from " + std::to_string(least) + " to " + std::to_string(most));
    }
};

// The receive stream on the shared air: noise, plus every station on the frequency through its own fades, clipped at full scale.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include "converter.hpp"
#include "fading.hpp"
#include "link_budget.hpp"
#include "shared_air.hpp"
#include "station_settings.hpp"

class SharedReceiver {
public:
    SharedReceiver(const StationSettings &settings, const SharedAir &air, const Frequency &frequencyHz)
        : settings_(settings),
          air_(air),
          frequencyHz_(frequencyHz),
          latency_(air.samplesIn(settings.rxLatencySeconds)),
          random_(air.ownPlace()),
          noise_(noiseSpan + settings.mtu),
          signal_(Fading::history + settings.mtu) {
        std::normal_distribution<float> axis(0, amplitude(receivedDbfs - settings.snrDb) * std::sqrt(0.5f));
        for (Sample &value : noise_) value = Sample(axis(random_), axis(random_));
        for (int sender = 0; settings.dopplerHz > 0 && sender < AirLayout::maxStations; sender++) {
            fades_.emplace_back(settings.dopplerHz, air.rate(), AirLayout::maxStations * (sender + 1) + air.ownPlace());
        }
        skipToNow();
    }

    void skipToNow() { position_ = air_.now(); }

    // Waits for a whole transfer, or for the timeout. While a late sender holds the air up, any samples will do.
    void awaitSamples(size_t most, long timeoutUs) const {
        const long long deadline = air_.now() + air_.samplesIn(timeoutUs / 1e6);
        air_.sleepUntil(std::min<long long>(position_ + std::min(most, settings_.mtu) + latency_, deadline));
        while (available() <= 0 && air_.now() < deadline) air_.sleepUntil(std::min(air_.now() + air_.samplesIn(pollSeconds), deadline));
    }

    // Gives the samples that have arrived, without waiting.
    int read(Sample *samples, size_t most, int &flags, long long &timeNs) {
        flags = 0;
        timeNs = 0;
        if (air_.now() - latency_ - position_ > air_.samplesIn(longestLagSeconds)) return overflow();
        const long long count = std::min<long long>(std::min(most, settings_.mtu), available());
        if (count <= 0) return SOAPY_SDR_TIMEOUT;

        // Drawing noise afresh would be too slow, so each call takes a stretch of a table from a random place.
        std::copy_n(noise_.data() + random_() % noiseSpan, count, samples);
        for (int sender = 0; sender < AirLayout::maxStations; sender++) {
            const auto heard = air_.fetch(sender, std::llround(frequencyHz_), position_ - Fading::history, position_ + count, signal_.data());
            if (heard == SharedAir::Heard::forgotten) return overflow();
            if (heard == SharedAir::Heard::signal) addSignal(sender, count, samples);
        }
        clip(samples, count);
        quantiseReceived(samples, count, settings_.bits);

        if (settings_.hasTimestamps) {
            flags = SOAPY_SDR_HAS_TIME;
            timeNs = air_.toHardwareNs(position_);
        }
        position_ += count;
        return static_cast<int>(count);
    }

private:
    // A signal sent at the first level arrives at the second from another station, and at the third from this one.
    static constexpr double sentDbfs = -12;
    static constexpr double receivedDbfs = -25;
    static constexpr double ownDbfs = 20;

    static constexpr double longestLagSeconds = 0.25;
    static constexpr double pollSeconds = 0.001;
    static constexpr size_t noiseSpan = 1 << 19;

    long long available() const { return std::min(air_.now() - latency_, air_.settled(std::llround(frequencyHz_))) - position_; }

    int overflow() {
        position_ = air_.now() - latency_;
        return SOAPY_SDR_OVERFLOW;
    }

    void addSignal(int sender, long long count, Sample *sum) {
        const bool isOwn = sender == air_.ownPlace();
        const float gain = amplitude((isOwn ? ownDbfs : receivedDbfs) - sentDbfs);
        const Sample *signal = signal_.data() + Fading::history;
        if (isOwn || fades_.empty()) {
            for (long long n = 0; n < count; n++) sum[n] += gain * signal[n];
        } else {
            fades_[sender].add(signal, position_, count, gain, sum);
        }
    }

    static void clip(Sample *samples, long long count) {
        float *axes = reinterpret_cast<float *>(samples);
        for (long long n = 0; n < 2 * count; n++) axes[n] = std::min(1.f, std::max(-1.f, axes[n]));
    }

    const StationSettings &settings_;
    const SharedAir &air_;
    const Frequency &frequencyHz_;
    const long long latency_;
    std::mt19937 random_;
    std::vector<Sample> noise_;
    std::vector<Sample> signal_;

    // One for each sender's place, or none without fading.
    std::vector<Fading> fades_;

    // The time of the next sample to be read.
    long long position_;
};

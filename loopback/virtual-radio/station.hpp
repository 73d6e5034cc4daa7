// A radio's two streams on the shared air, and the switch between them if it is half duplex. It has a place on the air from when the
// first stream starts until the last one closes.
#pragma once

#include "overlap_log.hpp"
#include "shared_receiver.hpp"
#include "shared_transmitter.hpp"

class Station {
public:
    Station(const SoapySDR::Kwargs &args, Clock::time_point opened) : settings(args), opened_(opened) {}

    const StationSettings settings;

    void start(int direction, double rate, const Frequency &frequencyHz) {
        stop(direction);
        const std::lock_guard<std::mutex> lock(mutex_);
        if (!air_) join(rate);
        air_->requireRate(rate);
        if (direction == SOAPY_SDR_TX) {
            tx_.emplace(settings, *air_, frequencyHz);
        } else {
            rx_.emplace(settings, *air_, frequencyHz);
        }
    }

    void stop(int direction) {
        const std::lock_guard<std::mutex> lock(mutex_);
        direction == SOAPY_SDR_TX ? tx_.reset() : rx_.reset();
        if (tx_ || rx_) return;
        overlaps_.reset();
        air_.reset();
    }

    bool isStarted(int direction) const { return direction == SOAPY_SDR_TX ? tx_.has_value() : rx_.has_value(); }

    // Another thread may switch the radio while this one waits, so a read or a write claims its direction again afterwards.
    int write(const Sample *samples, size_t count, int flags, long long timeNs, long timeoutUs) {
        switchTo(SOAPY_SDR_TX);
        if (!tx_->awaitRoom(flags, timeNs, timeoutUs)) return SOAPY_SDR_TIMEOUT;
        const auto held = switchTo(SOAPY_SDR_TX);
        return tx_->write(samples, count, flags, timeNs);
    }

    int read(Sample *samples, size_t most, int &flags, long long &timeNs, long timeoutUs) {
        switchTo(SOAPY_SDR_RX);
        rx_->awaitSamples(most, timeoutUs);
        const auto held = switchTo(SOAPY_SDR_RX);
        return rx_->read(samples, most, flags, timeNs);
    }

    int status(int &flags, long long &timeNs, long timeoutUs) { return tx_->status(flags, timeNs, timeoutUs); }

private:
    void join(double rate) {
        auto air = std::make_unique<SharedAir>(settings.airPath, rate, opened_);
        if (!settings.overlapLogPath.empty()) overlaps_.emplace(settings.overlapLogPath, *air);
        air_ = std::move(air);
    }

    // A half-duplex radio keeps the direction while the result is held. The switch takes its time whatever the call's timeout.
    std::unique_lock<std::mutex> switchTo(int direction) {
        if (settings.switchSeconds == 0) return {};
        std::unique_lock<std::mutex> lock(mutex_);
        if (direction == direction_) return lock;

        if (direction == SOAPY_SDR_RX && tx_) tx_->discardQueue();
        std::this_thread::sleep_for(std::chrono::duration<double>(settings.switchSeconds));
        if (direction == SOAPY_SDR_RX) rx_->skipToNow();
        direction_ = direction;
        return lock;
    }

    const Clock::time_point opened_;
    std::mutex mutex_;
    int direction_ = SOAPY_SDR_RX;

    // The streams close first, so that the log's last look at the air sees only what was sent.
    std::unique_ptr<SharedAir> air_;
    std::optional<OverlapLog> overlaps_;
    std::optional<SharedTransmitter> tx_;
    std::optional<SharedReceiver> rx_;
};

// The transmit stream on the shared air. A write gives its samples their times and stores them at once, ahead of the clock.
//
// Inside a burst the listeners wait for the next write, so a host that is a little late spoils nothing. When it is so late that they
// have moved on, the rest of the burst follows after a hole, and an underflow is reported.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "converter.hpp"
#include "shared_air.hpp"
#include "station_settings.hpp"

class SharedTransmitter {
public:
    SharedTransmitter(const StationSettings &settings, SharedAir &air, const Frequency &frequencyHz)
        : settings_(settings), air_(air), frequencyHz_(frequencyHz), latency_(air.samplesIn(settings.txLatencySeconds)), stored_(settings.mtu) {}

    ~SharedTransmitter() { discardQueue(); }

    // Waits until such a write would not be too far ahead of the air. Returns false if the timeout comes first.
    bool awaitRoom(int flags, long long timeNs, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex_);
        if (state_ == State::dropping) return true;
        const long long room = startTime(flags, timeNs).value_or(next_) - latency_ - air_.samplesIn(queueSeconds);
        const long long deadline = air_.now() + air_.samplesIn(timeoutUs / 1e6);
        lock.unlock();
        air_.sleepUntil(std::min(room, deadline));
        return room <= deadline;
    }

    // Takes at most one MTU, without waiting.
    int write(const Sample *samples, size_t asked, int flags, long long timeNs) {
        const std::lock_guard<std::mutex> lock(mutex_);
        const size_t count = std::min(asked, settings_.mtu);
        const long long frequencyHz = std::llround(frequencyHz_);
        if (count > 0 && state_ != State::dropping) schedule(startTime(flags, timeNs), frequencyHz);
        if (count > 0 && state_ == State::sending) send(samples, count, frequencyHz);
        if ((flags & SOAPY_SDR_END_BURST) && count == asked) endBurst();
        return static_cast<int>(count);
    }

    // Whatever has not yet reached the air is lost.
    void discardQueue() {
        const std::lock_guard<std::mutex> lock(mutex_);
        air_.withdraw();
        next_ = 0;
        if (state_ == State::sending) endBurst();
    }

    // The next event.
    int status(int &flags, long long &timeNs, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex_);
        if (!reported_.wait_for(lock, std::chrono::microseconds(timeoutUs), [this] { return !events_.empty(); })) return SOAPY_SDR_TIMEOUT;
        const Event event = events_.front();
        events_.pop_front();
        flags = settings_.hasTimestamps ? SOAPY_SDR_HAS_TIME : 0;
        timeNs = settings_.hasTimestamps ? air_.toHardwareNs(event.time) : 0;
        return event.code;
    }

private:
    static constexpr double queueSeconds = 0.05;

    // A caller need not read the events, so only the newest are kept.
    static constexpr size_t maxEvents = 1000;

    enum class State { idle, sending, dropping };

    struct Event {
        int code;
        long long time;
    };

    std::optional<long long> startTime(int flags, long long timeNs) const {
        if (!settings_.hasTimestamps || !(flags & SOAPY_SDR_HAS_TIME)) return std::nullopt;
        return air_.fromHardwareNs(timeNs);
    }

    // Decides when the next sample leaves. Inside a burst, a time starts a new burst unless it is that of the next sample.
    void schedule(std::optional<long long> start, long long frequencyHz) {
        const bool continues = state_ == State::sending && start.value_or(next_) == next_;
        if (continues && !air_.isOverdue(next_)) return;
        if (!continues) {
            hole_.reset();
        } else if (!hole_) {
            hole_ = next_;
        }

        // The reservation comes before the clock is read, so that no listener can have passed the start.
        air_.reserve(air_.now(), frequencyHz);
        const long long earliest = std::max(next_, air_.now() + latency_);
        extentHz_.reset();
        if (!continues && start && *start < earliest) {
            air_.endReservation();
            report(SOAPY_SDR_TIME_ERROR, *start);
            state_ = State::dropping;
        } else {
            next_ = std::max(earliest, start.value_or(earliest));
            state_ = State::sending;
        }
    }

    // Zeros at either end take their time and are not stored. A hole with only zeros after it has spoilt nothing.
    void send(const Sample *samples, size_t count, long long frequencyHz) {
        std::transform(samples, samples + count, stored_.begin(), [this](Sample x) { return store(quantiseSent(x, settings_.bits)); });
        const auto isZero = [this](size_t n) { return stored_[n].i == 0 && stored_[n].q == 0; };
        size_t first = 0, end = count;
        while (first < end && isZero(first)) first++;
        while (first < end && isZero(end - 1)) end--;

        if (first < end) {
            air_.send(&stored_[first], next_ + first, next_ + end, frequencyHz);
            recordExtent(next_ + first, next_ + end, frequencyHz);

            // The host may also have stalled inside this call.
            if (!hole_ && air_.isOverdue(next_ + first)) hole_ = next_;
            if (hole_) report(SOAPY_SDR_UNDERFLOW, *std::exchange(hole_, std::nullopt));
        }
        next_ += count;
        air_.reserve(next_, frequencyHz);
    }

    static StoredSample store(Sample x) {
        const auto convert = [](float value) {
            constexpr float fullScale = StoredSample::fullScale;
            const float code = std::min(fullScale - 1, std::max(-fullScale, value * fullScale));
            return static_cast<int16_t>(code + std::copysign(0.5f, code));
        };
        return {convert(x.real()), convert(x.imag())};
    }

    void recordExtent(long long start, long long end, long long frequencyHz) {
        if (extentHz_ == frequencyHz) {
            air_.ownBursts().extendLast(end);
        } else {
            air_.ownBursts().add({start, end, frequencyHz});
            extentHz_ = frequencyHz;
        }
    }

    void endBurst() {
        air_.endReservation();
        state_ = State::idle;
    }

    void report(int code, long long time) {
        if (events_.size() == maxEvents) events_.pop_front();
        events_.push_back({code, time});
        reported_.notify_all();
    }

    const StationSettings &settings_;
    SharedAir &air_;
    const Frequency &frequencyHz_;
    const long long latency_;

    // All that follows is under the mutex.
    std::mutex mutex_;
    std::condition_variable reported_;
    std::deque<Event> events_;
    std::vector<StoredSample> stored_;
    State state_ = State::idle;

    // The time after the last sample that was queued.
    long long next_ = 0;

    // The start of a hole in this burst that has not yet been reported.
    std::optional<long long> hole_;

    // The frequency of this burst's entry in the track of bursts, once it has one.
    std::optional<long long> extentHz_;
};

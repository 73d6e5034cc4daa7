// One station's view of the air that several share. Each station stores what it sends, and each listener adds up what it hears.
// Times are counts of samples on CLOCK_MONOTONIC, so all processes agree on them.
#pragma once

#include <SoapySDR/Time.hpp>
#include <optional>

#include "air_file.hpp"

// A radio may be retuned while it streams.
using Frequency = std::atomic<double>;

class SharedAir {
public:
    // The last owner of the place may have been killed with samples queued.
    SharedAir(const std::string &path, double rate, Clock::time_point opened) : file_(path, rate), rate_(rate), origin_(timeAt(opened)) {
        withdraw();
    }

    double rate() const { return rate_; }
    void requireRate(double rate) const { file_.requireRate(rate); }
    int ownPlace() const { return file_.ownPlace(); }
    const Track &bursts(int place) const { return file_->places[place].bursts; }

    long long now() const { return timeAt(Clock::now()); }
    long long samplesIn(double seconds) const { return std::llround(seconds * rate_); }

    // The radio's own time starts at 0 when the device is opened.
    long long toHardwareNs(long long time) const { return SoapySDR::ticksToTimeNs(time - origin_, rate_); }
    long long fromHardwareNs(long long timeNs) const { return origin_ + SoapySDR::timeNsToTicks(timeNs, rate_); }

    void sleepUntil(long long time) const {
        while (now() < time) std::this_thread::sleep_for(std::chrono::duration<double>((time - now()) / rate_));
    }

    // Asks the listeners not to pass this time until the station has written it. They wait only so long: see isOverdue.
    void reserve(long long time, long long frequencyHz) {
        own().awaitedHz = frequencyHz;
        own().awaited = time;
    }

    void endReservation() { own().awaited = 0; }

    // True once the listeners no longer wait for a sample of this time.
    bool isOverdue(long long time) const { return now() - time > samplesIn(patienceSeconds); }

    // The time before which the air will not change, on one frequency or on all. The clock is read before the reservations, and a
    // sender reserves before it reads the clock, so no burst can start before the result.
    long long settled(std::optional<long long> frequencyHz) const {
        long long time = now();
        for (int n = 0; n < AirLayout::maxStations; n++) {
            const Place &place = file_->places[n];
            const long long awaited = place.awaited;
            const bool matters = awaited < time && (!frequencyHz || place.awaitedHz == *frequencyHz);
            if (matters && !isOverdue(awaited) && file_.isOccupied(n)) time = awaited;
        }
        return time;
    }

    // Puts samples on the air. They must come after all that the station has sent.
    void send(const StoredSample *samples, long long start, long long end, long long frequencyHz) {
        const long long count = end - start, offset = file_->stored.fetch_add(count);
        const long long first = offset % AirLayout::poolSamples, beforeWrap = std::min(count, AirLayout::poolSamples - first);
        std::copy_n(samples, beforeWrap, file_->pool + first);
        std::copy_n(samples + beforeWrap, count - beforeWrap, file_->pool);
        own().writes.add({start, end, frequencyHz, offset});
    }

    Track &ownBursts() { return own().bursts; }

    // Takes back what the station has queued and not yet sent.
    void withdraw() {
        const long long time = now();
        own().writes.withdraw(time);
        own().bursts.withdraw(time);
        endReservation();
    }

    enum class Heard { silence, signal, forgotten };

    // Fetches what one station sent on a frequency. The destination is left untouched if that was silence.
    Heard fetch(int place, long long frequencyHz, long long from, long long to, Sample *destination) const {
        std::optional<long long> oldest;
        const bool remembered = file_->places[place].writes.visit(from, to, [&](const Stretch &write) {
            if (write.frequencyHz != frequencyHz) return;
            const long long start = std::max(write.start, from), offset = write.offset + start - write.start;
            if (!oldest) {
                oldest = offset;
                std::fill_n(destination, to - from, Sample());
            }
            load(offset, std::min(write.end, to) - start, destination + (start - from));
        });

        // A sender may have overwritten the samples while they were copied, so this check comes last.
        std::atomic_thread_fence(std::memory_order_acquire);
        if (!remembered || (oldest && file_->stored - *oldest > AirLayout::poolSamples)) return Heard::forgotten;
        return oldest ? Heard::signal : Heard::silence;
    }

private:
    // How long listeners wait for a host that is late inside a burst. It is well short of the lag at which they overflow.
    static constexpr double patienceSeconds = 0.15;

    Place &own() { return file_->places[ownPlace()]; }

    long long timeAt(Clock::time_point moment) const {
        return SoapySDR::timeNsToTicks(std::chrono::nanoseconds(moment.time_since_epoch()).count(), rate_);
    }

    void load(long long offset, long long count, Sample *destination) const {
        const auto convert = [](StoredSample x) { return Sample(x.i, x.q) / StoredSample::fullScale; };
        const long long first = offset % AirLayout::poolSamples, beforeWrap = std::min(count, AirLayout::poolSamples - first);
        std::transform(file_->pool + first, file_->pool + first + beforeWrap, destination, convert);
        std::transform(file_->pool, file_->pool + (count - beforeWrap), destination + beforeWrap, convert);
    }

    AirFile file_;
    const double rate_;
    const long long origin_;
};

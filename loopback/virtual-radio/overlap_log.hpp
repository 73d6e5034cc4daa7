// The file of overlap_log=FILE, with a line for each pair of bursts that collide, of which one is this station's.
//
// Another station may write its burst after this one has, and a queued burst may yet be discarded. So a thread looks at the air once it
// has settled.
#pragma once

#include <fstream>
#include <future>
#include <set>
#include <tuple>

#include "shared_air.hpp"

class OverlapLog {
public:
    OverlapLog(const std::string &path, const SharedAir &air) : air_(air), file_(path, std::ios::app), joined_(air.now()), checked_(joined_) {
        if (!file_) throw std::runtime_error("cannot open " + path);
        thread_ = std::thread([this, closed = closing_.get_future()] {
            while (closed.wait_for(period) == std::future_status::timeout) checkUpTo(air_.settled(std::nullopt));
            checkUpTo(air_.now());
        });
    }

    ~OverlapLog() {
        closing_.set_value();
        thread_.join();
    }

private:
    static constexpr std::chrono::milliseconds period{20};

    // A burst's extent grows over its inner zeros only when more samples follow them. So each burst that is on the air is compared
    // from its start, whichever station sends it.
    void checkUpTo(long long time) {
        const Track &own = air_.bursts(air_.ownPlace());
        for (int place = 0; place < AirLayout::maxStations; place++) {
            if (place == air_.ownPlace()) continue;
            const Track &other = air_.bursts(place);
            own.visit(checked_, time, [&](const Stretch &ours) {
                other.visit(ours.start, std::min(ours.end, time), [&](const Stretch &theirs) { record(ours, place, theirs); });
            });
            other.visit(checked_, time, [&](const Stretch &theirs) {
                own.visit(theirs.start, std::min(theirs.end, time), [&](const Stretch &ours) { record(ours, place, theirs); });
            });
        }
        checked_ = std::max(checked_, time);
    }

    // Bursts from before the station joined are those of the last owner of its place.
    void record(const Stretch &ours, int place, const Stretch &theirs) {
        if (ours.frequencyHz != theirs.frequencyHz || ours.start < joined_) return;
        if (!recorded_.emplace(ours.start, place, theirs.start).second) return;
        file_ << "station=" << air_.ownPlace() << " start_ns=" << air_.toHardwareNs(ours.start) << " other=" << place
              << " other_start_ns=" << air_.toHardwareNs(theirs.start) << " frequency_hz=" << ours.frequencyHz << std::endl;
    }

    const SharedAir &air_;
    std::ofstream file_;
    const long long joined_;
    long long checked_;
    std::set<std::tuple<long long, int, long long>> recorded_;
    std::promise<void> closing_;
    std::thread thread_;
};

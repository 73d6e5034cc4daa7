// The file behind air=PATH: its layout, and who has a place in it. A station owns its place by a lock on one byte of the file, which
// the kernel releases however the process ends.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <sstream>

#include "air.hpp"
#include "track.hpp"

// A sample as the file holds it, with 16 bits an axis.
struct StoredSample {
    static constexpr float fullScale = 32768;
    int16_t i, q;
};

struct Place {
    // While the station is inside a burst, the first sample that it has not yet written. Otherwise 0.
    std::atomic<long long> awaited;
    std::atomic<long long> awaitedHz;

    // Each write's samples, and each burst's extent. Both leave out leading and trailing zeros.
    Track writes;
    Track bursts;
};

// The file is sparse, and 57 MiB when all of it has been used.
struct AirLayout {
    static constexpr int maxStations = 9;
    static constexpr long long poolSamples = 12 << 20;

    char signature[16];
    double rate;
    Place places[maxStations];

    // All stations store their samples in one ring, so a station that sends alone has the whole of it.
    std::atomic<long long> stored;
    StoredSample pool[poolSamples];
};

class AirFile {
public:
    // Takes a free place. The first station on the air sets its sample rate.
    AirFile(const std::string &path, double rate) : path_(path), fd_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644)) {
        if (fd_ < 0) throw std::runtime_error("cannot open " + path);
        try {
            if (!lock(F_OFD_SETLKW, F_WRLCK, joiningByte)) throw std::runtime_error("cannot lock " + path);
            map();
            if (!isLocked(0, AirLayout::maxStations)) reset(rate);
            requireRate(rate);
            takePlace();
            lock(F_OFD_SETLK, F_UNLCK, joiningByte);
        } catch (...) {
            release();
            throw;
        }
    }
    AirFile(const AirFile &) = delete;
    ~AirFile() { release(); }

    AirLayout *operator->() const { return layout_; }
    int ownPlace() const { return place_; }
    bool isOccupied(int place) const { return place == place_ || isLocked(place, 1); }

    void requireRate(double rate) const {
        if (rate == layout_->rate) return;
        std::ostringstream message;
        message.precision(12);
        message << "the air " << path_ << " is in use at a sample rate of " << layout_->rate << " Hz, not " << rate << " Hz";
        throw std::runtime_error(message.str());
    }

private:
    // The number changes with the layout.
    static constexpr char signature[sizeof AirLayout::signature] = "virtual air 1\n";

    // Stations join one at a time, under a lock on this byte. The bytes before it stand for the places.
    static constexpr int joiningByte = AirLayout::maxStations;

    // A file that holds anything else is left as it is.
    void map() {
        struct stat status {};
        if (fstat(fd_, &status) != 0 || !S_ISREG(status.st_mode)) throw std::runtime_error(path_ + " is not a plain file");
        if (status.st_size == 0 && pwrite(fd_, signature, sizeof signature, 0) < 0) throw std::runtime_error("cannot write " + path_);

        char found[sizeof signature] = {};
        if (pread(fd_, found, sizeof found, 0) < 0 || std::memcmp(found, signature, sizeof found) != 0) {
            throw std::runtime_error(path_ + " holds something other than a shared air");
        }
        if (ftruncate(fd_, sizeof(AirLayout)) != 0) throw std::runtime_error("cannot write " + path_);

        void *memory = mmap(nullptr, sizeof(AirLayout), PROT_READ | PROT_WRITE, MAP_SHARED, fd_, 0);
        if (memory == MAP_FAILED) throw std::runtime_error("cannot map " + path_);
        layout_ = static_cast<AirLayout *>(memory);
    }

    // What earlier stations left may be from another sample rate or another boot, so its times mean nothing.
    void reset(double rate) {
        layout_->rate = rate;
        layout_->stored = 0;
        for (Place &place : layout_->places) {
            place.awaited = 0;
            place.writes.clear();
            place.bursts.clear();
        }
    }

    void takePlace() {
        while (!lock(F_OFD_SETLK, F_WRLCK, place_)) {
            if (++place_ == AirLayout::maxStations) {
                throw std::runtime_error("the air " + path_ + " already has " + std::to_string(place_) + " stations");
            }
        }
    }

    // These locks belong to the open file and not to the process, so one process may hold several stations.
    bool lock(int command, short type, int byte) {
        struct flock range {type, SEEK_SET, byte, 1, 0};
        int result;
        do result = fcntl(fd_, command, &range);
        while (result != 0 && errno == EINTR);
        return result == 0;
    }

    bool isLocked(int firstByte, int bytes) const {
        struct flock range {F_WRLCK, SEEK_SET, firstByte, bytes, 0};
        return fcntl(fd_, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    }

    void release() {
        if (layout_) munmap(layout_, sizeof(AirLayout));
        close(fd_);
    }

    const std::string path_;
    const int fd_;
    AirLayout *layout_ = nullptr;
    int place_ = 0;
};

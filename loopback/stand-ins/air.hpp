// The air that the stand-ins share: a memory-mapped file with a lane for each transmitter.
//
// A lane is a ring of samples. Sample n is on the air at n / rate seconds of the host's monotonic clock, so transmitters write ahead
// of the present and receivers read behind it. Silence is not stored, which keeps the file sparse.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <complex>

#include "settings.hpp"

using Sample = std::complex<float>;

class Lane {
public:
    std::atomic<double> rate;
    std::atomic<double> frequencyHz;

    // Set by a transmitter that never pauses, so that receivers can wait for it when the host holds it up. Otherwise 0.
    std::atomic<double> writtenUntilSeconds;

    // Each sample is two integers, and the next one lies `stride` integers on.
    template <class Code> void put(int channel, int64_t first, const Code *codes, int64_t count, float scale, int stride) {
        for (int64_t done = 0; done < count;) {
            const Place place(first + done, count - done);
            const Code *from = codes + stride * done;
            done += place.count;
            if (std::all_of(from, from + stride * (place.count - 1) + 2, [](Code code) { return code == 0; })) continue;

            Sample *block = ring_[channel][place.slot];
            if (blockIn_[channel][place.slot] != place.block) std::fill_n(block, blockSamples, Sample());
            for (int64_t n = 0; n < place.count; n++) block[place.offset + n] = Sample(from[stride * n], from[stride * n + 1]) * scale;
            blockIn_[channel][place.slot] = place.block;
        }
    }

    // Returns false, and leaves the destination alone, if all of it is silence.
    bool take(int channel, int64_t first, Sample *destination, int64_t count) const {
        bool isHeard = false;
        for (int64_t done = 0; done < count;) {
            const Place place(first + done, count - done);
            if (blockIn_[channel][place.slot] == place.block) {
                if (!isHeard) std::fill_n(destination, count, Sample());
                std::copy_n(ring_[channel][place.slot] + place.offset, place.count, destination + done);
                isHeard = true;
            }
            done += place.count;
        }
        return isHeard;
    }

    // Gives up after a second, as the transmitter may have been killed.
    void waitUntilWritten(double seconds) const {
        for (double until; (until = writtenUntilSeconds) > 0 && until < seconds && nowSeconds() < until + 1;) sleepFor(1e-3);
    }

private:
    // Half a second at 15.36 MS/s.
    static constexpr int64_t blockSamples = 256, blocks = 1 << 15;

    // The part of a run of samples that lies in its first block.
    struct Place {
        Place(int64_t sample, int64_t wanted)
            : block(sample / blockSamples), slot(block % blocks), offset(sample % blockSamples), count(std::min(wanted, blockSamples - offset)) {}

        const int64_t block, slot, offset, count;
    };

    std::atomic<int64_t> blockIn_[2][blocks];
    Sample ring_[2][blocks][blockSamples];
};

// One board's view of the air. Without STANDIN_AIR the board has an air of its own.
class Air {
public:
    static constexpr int laneCount = 4;

    Air() {
        const char *path = std::getenv("STANDIN_AIR");
        file_ = path ? open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600) : memfd_create("air", MFD_CLOEXEC);
        if (file_ < 0 || ftruncate(file_, bytes) != 0) fail("cannot open the air");
        void *mapped = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file_, 0);
        if (mapped == MAP_FAILED) fail("cannot map the air");

        // Reading ahead in a sparse file would stall the first burst.
        madvise(mapped, bytes, MADV_RANDOM);
        lanes_ = static_cast<Lane *>(mapped);
    }

    Air(const Air &) = delete;

    ~Air() {
        if (own_) own_->writtenUntilSeconds = 0;
        munmap(lanes_, bytes);
        close(file_);
    }

    const Lane &lane(int index) const { return lanes_[index]; }

    // The lane on which this board sends. A lock on one byte of the file holds it, so a killed process frees its lane too.
    Lane &ownLane(double rate, double frequencyHz) {
        for (int index = 0; !own_; index++) {
            if (index == laneCount) fail("the air has no free lane");
            const struct flock byte = {F_WRLCK, SEEK_SET, index, 1, 0};
            if (fcntl(file_, F_OFD_SETLK, &byte) == 0) own_ = lanes_ + index;
        }
        own_->rate = rate;
        own_->frequencyHz = frequencyHz;
        return *own_;
    }

private:
    static constexpr size_t bytes = laneCount * sizeof(Lane);

    [[noreturn]] static void fail(const char *problem) {
        std::perror(problem);
        std::abort();
    }

    int file_;
    Lane *lanes_;
    Lane *own_ = nullptr;
};

// What a transmitter's gain does: with it at the top of its range, a full-scale tone has +30 dB on the air.
inline float transmitScale(double gainDb, double topGainDb, int fullScale) { return amplitude(gainDb - topGainDb + 30) / fullScale; }

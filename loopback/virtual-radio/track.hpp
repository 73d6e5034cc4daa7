// What one station has put on the shared air, as stretches of time in ascending order. A track lives in the air's file. One process
// writes it and any may read it, without a lock, so a writer that is killed at any point leaves it usable.
#pragma once

#include <algorithm>
#include <atomic>

// The samples from start up to end, by the air's clock.
struct Stretch {
    long long start;
    long long end;
    long long frequencyHz;

    // Where the air's pool holds the samples, if the track keeps any.
    long long offset = 0;
};

class Track {
public:
    void clear() { count_ = 0; }

    void add(const Stretch &stretch) {
        Entry &entry = entries_[count_ % capacity];
        entry.start = stretch.start;
        entry.end = stretch.end;
        entry.frequencyHz = stretch.frequencyHz;
        entry.offset = stretch.offset;
        count_++;
    }

    void extendLast(long long end) { entries_[(count_ - 1) % capacity].end = end; }

    // Takes back everything from this time on. The end moves before the start, so that a reader never sees a stretch grow.
    void withdraw(long long time) {
        for (long long n = firstEndingAfter(time, count_); n < count_; n++) {
            Entry &entry = entries_[n % capacity];
            entry.end = time;
            entry.start = std::min<long long>(entry.start, time);
        }
    }

    // Visits each stretch that has a sample between from and to. Returns false if some may have been forgotten.
    template <typename Visitor>
    bool visit(long long from, long long to, Visitor visitor) const {
        const long long count = count_, first = firstEndingAfter(from, count);
        for (long long n = first; n < count; n++) {
            const Entry &entry = entries_[n % capacity];
            const Stretch stretch{entry.start, entry.end, entry.frequencyHz, entry.offset};
            if (stretch.start >= to) break;
            if (std::max(stretch.start, from) < std::min(stretch.end, to)) visitor(stretch);
        }
        return (first == 0 || first > count - remembered) && count_ - first < capacity;
    }

private:
    // The oldest entries are not searched, because the writer may be replacing them.
    static constexpr long long capacity = 1 << 14;
    static constexpr long long remembered = capacity * 3 / 4;

    struct Entry {
        std::atomic<long long> start, end, frequencyHz, offset;
    };

    long long firstEndingAfter(long long time, long long count) const {
        long long low = std::max(0LL, count - remembered), high = count;
        while (low < high) {
            const long long middle = (low + high) / 2;
            if (entries_[middle % capacity].end > time) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low;
    }

    std::atomic<long long> count_;
    Entry entries_[capacity];
};

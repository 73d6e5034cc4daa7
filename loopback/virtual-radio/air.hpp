// The virtual radio's "air": CF32 samples in a named pipe or a file, moving at the sample rate. With two channels it
// holds a sample of each in turn, and counts are of one channel.
#pragma once

#include <SoapySDR/Types.hpp>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <complex>
#include <stdexcept>
#include <thread>

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;

// The value of a device argument. README.md lists them.
inline double number(const SoapySDR::Kwargs &args, const char *key, double otherwise = 0) {
    const auto found = args.find(key);
    return found == args.end() ? otherwise : std::stod(found->second);
}

// True if adding count to before passes a multiple of the period. A period of 0 never passes.
inline bool crosses(long long before, long long count, long long period) {
    return period > 0 && before / period != (before + count) / period;
}

class Air {
public:
    // A named pipe is opened both ways, so that neither end waits for the other.
    Air(const std::string &path, int fileFlags, double rate, size_t channels) : rate_(rate), sampleBytes_(channels * sizeof(Sample)) {
        struct stat status {};
        isPipe = stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
        fd_ = open(path.c_str(), (isPipe ? O_RDWR | O_NONBLOCK : fileFlags) | O_CLOEXEC, 0644);
        if (fd_ < 0) throw std::runtime_error("cannot open " + path);
        if (isPipe) fcntl(fd_, F_SETPIPE_SZ, 1 << 20);
    }
    Air(const Air &) = delete;
    ~Air() { close(fd_); }

    bool isPipe;

    // Samples by which the stream is behind the wall clock. Of a stall of the host, a quarter of a second at most is made up for.
    long long behind() {
        const double lag = std::chrono::duration<double>(Clock::now() - start_).count() * rate_ - moved_;
        if (lag > rate_ / 4) moved_ += lag - rate_ / 4;
        return static_cast<long long>(std::min(lag, rate_ / 4));
    }

    // Counts samples as moved, and waits until their time.
    void pace(size_t count) {
        moved_ += count;
        const double ahead = -behind() / rate_;
        if (ahead > 0.001) std::this_thread::sleep_for(std::chrono::duration<double>(ahead));
    }

    // When nothing has listened for two seconds, the samples are lost, as on air.
    void send(const Sample *samples, size_t count) {
        const char *bytes = reinterpret_cast<const char *>(samples);
        for (size_t left = count * sampleBytes_; left > 0;) {
            unheard_ = !ready(POLLOUT, unheard_ ? 0 : 2000);
            if (unheard_) break;
            const ssize_t written = std::max<ssize_t>(0, write(fd_, bytes, left));
            bytes += written;
            left -= written;
        }
        pace(count);
    }

    // Returns how many samples came within the timeout.
    size_t receive(Sample *samples, size_t most, int timeoutMs) {
        return ready(POLLIN, timeoutMs) ? std::max<ssize_t>(0, read(fd_, samples, most * sampleBytes_)) / sampleBytes_ : 0;
    }

private:
    bool ready(short event, int timeoutMs) {
        pollfd wanted{fd_, event, 0};
        return poll(&wanted, 1, timeoutMs) > 0;
    }

    int fd_;
    bool unheard_ = false;
    double rate_;
    size_t sampleBytes_;
    double moved_ = 0;
    Clock::time_point start_ = Clock::now();
};

// The transmit stream, with the faults of real drivers. README.md lists the arguments.
//
// A write shapes its samples and adds them to a queue. Without queue=N it then sends them itself, at the sample rate. With it, the
// write returns at once and the radio's own thread sends them. That thread also fills a pipe's silence between bursts.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>
#include <vector>

#include "air.hpp"
#include "converter.hpp"
#include "link_budget.hpp"

class Transmitter {
public:
    Transmitter(const SoapySDR::Kwargs &args, double rate, const Gain &gainDb, size_t channels)
        : args_(args),
          channels_(channels),
          gainDb_(gainDb),
          depth_(channels * number(args, "queue")),
          block_(channels * number(args, "block", 1)),
          air_(args.at("tx"), O_WRONLY | O_CREAT | O_TRUNC, std::min(rate, number(args, "link_rate", rate)), channels) {
        std::vector<Sample> tone(channels * static_cast<size_t>(number(args, "start_tone")));
        for (size_t n = 0; n < tone.size(); n++) tone[n] = std::polar(0.5f, 0.3f * (n / channels % 6283));
        send(tone);
        thread_ = std::thread([this] { run(); });
    }

    // Whatever is still queued is lost.
    ~Transmitter() {
        closing_ = true;
        thread_.join();
        const std::vector<Sample> held(channels_ * static_cast<size_t>(number(args_, "hold")), last_);
        send(held);
    }

    int write(const Sample *samples, size_t count, int &flags, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex_);
        const size_t asked = count;
        const bool ends = flags & SOAPY_SDR_END_BURST;
        if (taken_ >= number(args_, "unplug_after", 1e30)) return static_cast<int>(number(args_, "unplug_code", SOAPY_SDR_STREAM_ERROR));
        count = std::min(count, static_cast<size_t>(number(args_, "mtu", 4096)));
        if (number(args_, "partial")) {
            flags = 0;
            if (random_() % 8 == 0) return SOAPY_SDR_TIMEOUT;
            count = 1 + random_() % count;
        }

        const auto hasRoom = [this] { return depth_ == 0 || queued_ < depth_; };
        if (!changed_.wait_for(lock, std::chrono::microseconds(timeoutUs), hasRoom)) return SOAPY_SDR_TIMEOUT;

        if (crosses(taken_, count, number(args_, "late_every"))) {
            partBlock_.resize(partBlock_.size() + channels_ * lateSamples);
            underflows_++;
        }

        shape(samples, count);
        inBurst_ = !(ends && count == asked);
        if (!inBurst_ && number(args_, "burst_ack")) acknowledgements_++;
        queueWholeBlocks();
        if (depth_ > 0) {
            changed_.notify_all();
        } else if (!queue_.empty()) {
            send(dequeue());
        }
        return static_cast<int>(count);
    }

    bool inBurst() {
        const std::lock_guard<std::mutex> lock(mutex_);
        return inBurst_;
    }

    // The next event. With burst_ack=1 an underflow is told only after its burst, as when the news travels back over USB.
    int status(int &flags) {
        if (number(args_, "no_status")) return SOAPY_SDR_NOT_SUPPORTED;
        const std::lock_guard<std::mutex> lock(mutex_);
        if (idleEvents_ > 0) {
            idleEvents_--;
            return SOAPY_SDR_UNDERFLOW;
        }
        if (underflows_ > 0 && (acknowledgements_ > 0 || !number(args_, "burst_ack"))) {
            underflows_--;
            return SOAPY_SDR_UNDERFLOW;
        }
        if (acknowledgements_ > 0) {
            acknowledgements_--;
            flags = SOAPY_SDR_END_BURST;
            return 0;
        }
        return SOAPY_SDR_TIMEOUT;
    }

private:
    // The zeros that go on air when the host is late.
    static constexpr size_t lateSamples = 300;

    void send(const std::vector<Sample> &samples) { air_.send(samples.data(), samples.size() / channels_); }

    // Adds the samples to the block being filled, as the converter and the amplifier will make them.
    void shape(const Sample *samples, size_t count) {
        const double spoilt = number(args_, "spoil");
        const double ramp = number(args_, "ramp");
        const int bits = number(args_, "bits");
        const float scale = transmitScale(args_, gainDb_);
        for (size_t n = 0; n < count * channels_; n++, taken_ += n % channels_ == 0) {
            Sample x = taken_ < spoilt ? Sample(random_() % 200 / 200.f - 0.5f, random_() % 200 / 200.f - 0.5f) : samples[n];
            sinceSilence_ = x == Sample() ? 0 : sinceSilence_ + 1;
            if (sinceSilence_ < ramp) x *= std::polar<float>(sinceSilence_ / ramp, 2 * (1 - sinceSilence_ / ramp));
            partBlock_.push_back(quantiseSent(x, bits) * scale);
        }
    }

    void queueWholeBlocks() {
        const size_t whole = partBlock_.size() / block_ * block_;
        if (whole == 0) return;
        queue_.emplace_back(partBlock_.begin(), partBlock_.begin() + whole);
        partBlock_.erase(partBlock_.begin(), partBlock_.begin() + whole);
        queued_ += whole;
    }

    std::vector<Sample> dequeue() {
        std::vector<Sample> piece = std::move(queue_.front());
        queue_.pop_front();
        queued_ -= piece.size();
        last_ = piece.back();
        return piece;
    }

    // The radio's own thread. It waits for a late host inside a burst, so that a busy test machine spoils nothing.
    void run() {
        while (!closing_) {
            std::unique_lock<std::mutex> lock(mutex_);
            if (queue_.empty() && !inBurst_) idle();
            if (!changed_.wait_for(lock, std::chrono::milliseconds(2), [this] { return !queue_.empty(); })) continue;

            const std::vector<Sample> piece = dequeue();
            lock.unlock();
            changed_.notify_all();
            send(piece);
        }
    }

    // Between bursts the converter holds its last value. A file is spared the silence, though its time passes.
    void idle() {
        idleEvents_ = number(args_, "idle_underflow") ? 1 : idleEvents_ + number(args_, "idle_events");
        const long long silence = std::max(0LL, air_.behind());
        if (air_.isPipe) {
            const std::vector<Sample> held(channels_ * std::min(silence, 1LL << 17), last_);
            send(held);
        } else if (depth_ > 0) {
            air_.pace(silence);
        }
    }

    const SoapySDR::Kwargs args_;
    const size_t channels_;
    const Gain &gainDb_;

    // These two, and the queue, count the samples of all channels.
    const size_t depth_;
    const size_t block_;
    Air air_;
    std::thread thread_;
    std::atomic<bool> closing_{false};

    // All that follows is under the mutex.
    std::mutex mutex_;
    std::condition_variable changed_;
    std::minstd_rand random_;
    std::vector<Sample> partBlock_;
    std::deque<std::vector<Sample>> queue_;
    size_t queued_ = 0;
    Sample last_;
    long long taken_ = 0;
    long long sinceSilence_ = 0;
    int underflows_ = 0;
    int acknowledgements_ = 0;
    long long idleEvents_ = 0;
    bool inBurst_ = false;
};

// A SoapySDR driver for tests: driver=virtual,tx=PATH,rx=PATH or driver=virtual,air=PATH. It keeps its settings, within limits, and
// never touches the network.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <memory>
#include <sstream>

#include "receiver.hpp"
#include "station.hpp"
#include "transmitter.hpp"

namespace {

// It answers only when it is given some air, so it never passes for a real radio.
bool hasAir(const SoapySDR::Kwargs &args) { return args.count("tx") || args.count("rx") || args.count("air"); }

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args) : args_(args) {
        if (number(args, "busy")) throw std::runtime_error("Device or resource busy");
        if (!hasAir(args)) throw std::runtime_error("no device context found");
    }

    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return "virtual radio"; }
    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", args_.count("serial") ? args_.at("serial") : "V0001"}}; }
    size_t getNumChannels(int direction) const override {
        return args_.count(direction == SOAPY_SDR_TX ? "tx" : "rx") * number(args_, "channels", 1);
    }
    long long getHardwareTime(const std::string &) const override { return std::chrono::nanoseconds(Clock::now() - opened_).count(); }
    void setClockSource(const std::string &source) override { clock_ = source; }
    std::string getClockSource() const override { return clock_; }
    double getSampleRate(int d, size_t c) const override { return sides_[d][c].rate; }
    void setBandwidth(int d, size_t c, double hertz) override { sides_[d][c].bandwidth = hertz; }
    double getBandwidth(int d, size_t c) const override { return sides_[d][c].bandwidth; }
    void setFrequency(int d, size_t c, double hertz, const SoapySDR::Kwargs &) override { sides_[d][c].frequency = std::min(hertz, 6e9); }
    double getFrequency(int d, size_t c) const override { return sides_[d][c].frequency; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    double getGain(int d, size_t c) const override { return sides_[d][c].gain; }
    void setAntenna(int d, size_t c, const std::string &name) override { sides_[d][c].antenna = name == "Auto" ? "BAND2" : name; }
    std::string getAntenna(int d, size_t c) const override { return sides_[d][c].antenna; }
    std::vector<std::string> getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return number(args_, "mtu", 4096); }

    // Any rate up to max_rate, or only those that rates=A/B/C lists.
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        if (!args_.count("rates")) return {{1e5, number(args_, "max_rate", 61.44e6)}};
        SoapySDR::RangeList ranges;
        std::istringstream list(args_.at("rates"));
        for (std::string rate; std::getline(list, rate, '/');) ranges.emplace_back(std::stod(rate), std::stod(rate));
        return ranges;
    }

    // Takes the nearest rate that it has, or with exact_rate=1 refuses any other.
    void setSampleRate(int d, size_t c, double rate) override {
        double nearest = INFINITY;
        for (const SoapySDR::Range &range : getSampleRateRange(d, 0)) {
            const double offered = std::clamp(rate, range.minimum(), range.maximum());
            if (std::abs(offered - rate) < std::abs(nearest - rate)) nearest = offered;
        }
        if (nearest != rate && number(args_, "exact_rate")) throw std::runtime_error("no such sample rate");
        sides_[d][c].rate = nearest;
    }

    void setGain(int d, size_t c, double gain) override {
        const double step = number(args_, "gain_step");
        const double held = std::clamp(gain, 0.0, 60.0);
        sides_[d][c].gain = step > 0 ? step * std::floor(held / step) : held;
    }

    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        fullScale = 1;
        return SOAPY_SDR_CF32;
    }

    SoapySDR::Stream *setupStream(int d, const std::string &format, const std::vector<size_t> &channels, const SoapySDR::Kwargs &args) override {
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("only CF32 is supported");
        if (channels.size() > 1) checkSecondChannel(d, channels, args);
        if (number(args_, "equal_directions") && channels.size() + streams_[!d].channels == 3) {
            throw std::runtime_error("2 RX 1 TX and 1 RX 2 TX configurations not possible");
        }

        if (number(args_, "resets_filters")) {
            for (auto &direction : sides_) direction[0].bandwidth = direction[1].bandwidth = resetBandwidth;
        }

        // The bladeRF's driver takes the count as a stream argument, and UHD as a device argument.
        streams_[d] = {std::max<size_t>(1, channels.size()), number(args, "buffers", number(args_, "num_recv_frames", 32)), {}};
        return reinterpret_cast<SoapySDR::Stream *>(&streams_[d]);
    }

    int activateStream(SoapySDR::Stream *stream, int flags, long long timeNs, size_t) override {
        const bool timed = !sends(stream) && needsTime(SOAPY_SDR_RX);
        if (flags != (timed ? SOAPY_SDR_HAS_TIME : 0)) return SOAPY_SDR_NOT_SUPPORTED;
        if (timed && timeNs <= 0) return SOAPY_SDR_TIME_ERROR;
        if (number(args_, "calibration_fails")) {
            std::this_thread::sleep_for(std::chrono::milliseconds(300));
            SoapySDR::log(SOAPY_SDR_ERROR, "calibration failed");
        }

        const Side &side = sides_[sends(stream) ? SOAPY_SDR_TX : SOAPY_SDR_RX][0];
        if (side.bandwidth == resetBandwidth) SoapySDR::log(SOAPY_SDR_WARNING, "the filter was reset, and not set again");
        if (sends(stream) && side.gain < number(args_, "calibration_gain")) SoapySDR::log(SOAPY_SDR_ERROR, "Tx Calibration: MCU error 5");
        if (sends(stream)) {
            tx_ = std::make_unique<Transmitter>(args_, side.rate, side.gain, streams_[SOAPY_SDR_TX].channels);
        } else {
            rx_ = std::make_unique<Receiver>(args_, side.rate, side.gain, streams_[SOAPY_SDR_RX].buffers, streams_[SOAPY_SDR_RX].channels);
        }
        return 0;
    }

    void closeStream(SoapySDR::Stream *stream) override {
        sends(stream) ? tx_.reset() : rx_.reset();
        *reinterpret_cast<OpenStream *>(stream) = {};
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long timeNs, long timeoutUs) override {
        if (!tx_) return SOAPY_SDR_STREAM_ERROR;
        if ((flags & SOAPY_SDR_HAS_TIME) && timeNs < number(args_, "earliest_time", -1e30)) return SOAPY_SDR_TIME_ERROR;
        OpenStream &stream = streams_[SOAPY_SDR_TX];
        if (stream.channels == 1) return tx_->write(static_cast<const Sample *>(buffers[0]), count, flags, timeoutUs);

        // Without a time, the two channels of a real radio would start apart.
        if (needsTime(SOAPY_SDR_TX) && !tx_->inBurst() && !((flags & SOAPY_SDR_HAS_TIME) && timeNs > 0)) return SOAPY_SDR_STREAM_ERROR;
        stream.interleaved.resize(2 * count);
        for (size_t n = 0; n < 2 * count; n++) stream.interleaved[n] = static_cast<const Sample *>(buffers[n % 2])[n / 2];
        return tx_->write(stream.interleaved.data(), count, flags, timeoutUs);
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags, long long &timeNs, long timeoutUs) override {
        if (!rx_) return wait(timeoutUs);
        OpenStream &stream = streams_[SOAPY_SDR_RX];
        if (stream.channels == 1) return rx_->read(static_cast<Sample *>(buffers[0]), most, flags, timeNs, timeoutUs);

        stream.interleaved.resize(2 * most);
        const int count = rx_->read(stream.interleaved.data(), most, flags, timeNs, timeoutUs);
        for (int n = 0; n < 2 * count; n++) static_cast<Sample *>(buffers[n % 2])[n / 2] = stream.interleaved[n];
        return count;
    }

    int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &flags, long long &, long timeoutUs) override {
        const int code = sends(stream) && tx_ ? tx_->status(flags) : SOAPY_SDR_TIMEOUT;
        return code == SOAPY_SDR_TIMEOUT ? wait(timeoutUs) : code;
    }

protected:
    static constexpr double resetBandwidth = 56e6;

    // One channel's settings. The gain starts at the top, as another program may leave it.
    struct Side {
        double rate = 1e6;
        double bandwidth = 0;
        Frequency frequency{0};
        Gain gain{60};
        std::string antenna;
    };

    // Its address is the stream's handle. It has no channels while it is closed.
    struct OpenStream {
        size_t channels = 0;
        double buffers = 0;
        std::vector<Sample> interleaved;
    };

    // The air has one rate, frequency and gain, so a second channel that was not set as the first is a fault of the caller.
    void checkSecondChannel(int d, const std::vector<size_t> &channels, const SoapySDR::Kwargs &args) const {
        if (channels != std::vector<size_t>{0, 1} || getNumChannels(d) < 2) throw std::runtime_error("invalid channel selection");
        const Side &a = sides_[d][0], &b = sides_[d][1];
        if (a.rate != b.rate || a.frequency != b.frequency || a.gain != b.gain || a.antenna != b.antenna) {
            throw std::runtime_error("the second channel is not set as the first");
        }
        if (args_.count("needs") && !args.count(args_.at("needs"))) throw std::runtime_error("no stream argument " + args_.at("needs"));
    }

    bool needsTime(int d) const { return streams_[d].channels > 1 && number(args_, "timed_start"); }

    static int wait(long timeoutUs) {
        std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
        return SOAPY_SDR_TIMEOUT;
    }

    bool sends(SoapySDR::Stream *stream) const { return reinterpret_cast<const OpenStream *>(stream) == &streams_[SOAPY_SDR_TX]; }

    const SoapySDR::Kwargs args_;
    const Clock::time_point opened_ = Clock::now();
    Side sides_[2][2];
    OpenStream streams_[2];

private:
    std::string clock_;
    std::unique_ptr<Transmitter> tx_;
    std::unique_ptr<Receiver> rx_;
};

// With air=PATH the radio keeps its settings in the same way, and its streams are those of a station on the shared air.
class SharedRadio : public VirtualRadio {
public:
    explicit SharedRadio(const SoapySDR::Kwargs &args) : VirtualRadio(args), station_(args, opened_) {}

    size_t getNumChannels(int) const override { return 1; }
    bool hasHardwareTime(const std::string &what) const override { return what.empty() && station_.settings.hasTimestamps; }
    long long getHardwareTime(const std::string &what) const override { return hasHardwareTime(what) ? VirtualRadio::getHardwareTime(what) : 0; }
    void closeStream(SoapySDR::Stream *stream) override {
        station_.stop(direction(stream));
        VirtualRadio::closeStream(stream);
    }

    int activateStream(SoapySDR::Stream *stream, int flags, long long, size_t) override {
        if (flags != 0) return SOAPY_SDR_NOT_SUPPORTED;
        const Side &side = sides_[direction(stream)][0];
        station_.start(direction(stream), side.rate, side.frequency);
        return 0;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long timeNs, long timeoutUs) override {
        if (!station_.isStarted(SOAPY_SDR_TX)) return SOAPY_SDR_STREAM_ERROR;
        return station_.write(static_cast<const Sample *>(buffers[0]), count, flags, timeNs, timeoutUs);
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags, long long &timeNs, long timeoutUs) override {
        if (!station_.isStarted(SOAPY_SDR_RX)) return wait(timeoutUs);
        return station_.read(static_cast<Sample *>(buffers[0]), most, flags, timeNs, timeoutUs);
    }

    int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &flags, long long &timeNs, long timeoutUs) override {
        return sends(stream) && station_.isStarted(SOAPY_SDR_TX) ? station_.status(flags, timeNs, timeoutUs) : wait(timeoutUs);
    }

private:
    int direction(SoapySDR::Stream *stream) const { return sends(stream) ? SOAPY_SDR_TX : SOAPY_SDR_RX; }

    Station station_;
};

// Like a Pluto, one that is given by uri is not listed, and opens all the same.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return hasAir(args) && !args.count("uri") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return args.count("air") ? new SharedRadio(args) : new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

// A SoapySDR driver for tests: driver=virtual,tx=PATH,rx=PATH. It keeps its settings, within limits, and never touches the network.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <memory>
#include <sstream>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace {

// It answers only when it is given some air, so it never passes for a real radio.
bool hasAir(const SoapySDR::Kwargs &args) { return args.count("tx") || args.count("rx"); }

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args) : args_(args) {
        if (number(args, "busy")) throw std::runtime_error("Device or resource busy");
        if (!hasAir(args)) throw std::runtime_error("no device context found");
    }

    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return "virtual radio"; }
    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", args_.count("serial") ? args_.at("serial") : "V0001"}}; }
    size_t getNumChannels(int direction) const override { return args_.count(direction == SOAPY_SDR_TX ? "tx" : "rx"); }
    void setClockSource(const std::string &source) override { clock_ = source; }
    std::string getClockSource() const override { return clock_; }
    double getSampleRate(int d, size_t) const override { return sides_[d].rate; }
    void setBandwidth(int d, size_t, double hertz) override { sides_[d].bandwidth = hertz; }
    double getBandwidth(int d, size_t) const override { return sides_[d].bandwidth; }
    void setFrequency(int d, size_t, double hertz, const SoapySDR::Kwargs &) override { sides_[d].frequency = std::min(hertz, 6e9); }
    double getFrequency(int d, size_t) const override { return sides_[d].frequency; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    double getGain(int d, size_t) const override { return sides_[d].gain; }
    void setAntenna(int d, size_t, const std::string &name) override { sides_[d].antenna = name == "Auto" ? "BAND2" : name; }
    std::string getAntenna(int d, size_t) const override { return sides_[d].antenna; }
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
    void setSampleRate(int d, size_t, double rate) override {
        double nearest = INFINITY;
        for (const SoapySDR::Range &range : getSampleRateRange(d, 0)) {
            const double offered = std::clamp(rate, range.minimum(), range.maximum());
            if (std::abs(offered - rate) < std::abs(nearest - rate)) nearest = offered;
        }
        if (nearest != rate && number(args_, "exact_rate")) throw std::runtime_error("no such sample rate");
        sides_[d].rate = nearest;
    }

    void setGain(int d, size_t, double gain) override {
        const double step = number(args_, "gain_step");
        const double held = std::clamp(gain, 0.0, 60.0);
        sides_[d].gain = step > 0 ? step * std::floor(held / step) : held;
    }

    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        fullScale = 1;
        return SOAPY_SDR_CF32;
    }

    SoapySDR::Stream *setupStream(int d, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &args) override {
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("only CF32 is supported");

        // The bladeRF's driver takes the count as a stream argument, and UHD as a device argument.
        sides_[d].buffers = number(args, "buffers", number(args_, "num_recv_frames", 32));
        return reinterpret_cast<SoapySDR::Stream *>(&sides_[d]);
    }

    int activateStream(SoapySDR::Stream *stream, int flags, long long, size_t) override {
        if (flags != 0) return SOAPY_SDR_NOT_SUPPORTED;
        if (number(args_, "calibration_fails")) {
            std::this_thread::sleep_for(std::chrono::milliseconds(300));
            SoapySDR::log(SOAPY_SDR_ERROR, "calibration failed");
        }

        if (sends(stream)) {
            tx_ = std::make_unique<Transmitter>(args_, sides_[SOAPY_SDR_TX].rate, sides_[SOAPY_SDR_TX].gain);
        } else {
            const Side &side = sides_[SOAPY_SDR_RX];
            rx_ = std::make_unique<Receiver>(args_, side.rate, side.gain, side.buffers);
        }
        return 0;
    }

    void closeStream(SoapySDR::Stream *stream) override { sends(stream) ? tx_.reset() : rx_.reset(); }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long timeoutUs) override {
        return tx_ ? tx_->write(static_cast<const Sample *>(buffers[0]), count, flags, timeoutUs) : SOAPY_SDR_STREAM_ERROR;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags, long long &timeNs, long timeoutUs) override {
        if (rx_) return rx_->read(static_cast<Sample *>(buffers[0]), most, flags, timeNs, timeoutUs);
        return wait(timeoutUs);
    }

    int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &flags, long long &, long timeoutUs) override {
        const int code = sends(stream) && tx_ ? tx_->status(flags) : SOAPY_SDR_TIMEOUT;
        return code == SOAPY_SDR_TIMEOUT ? wait(timeoutUs) : code;
    }

private:
    // One direction's settings. Its address is the stream's handle. The gain starts at the top, as another program may leave it.
    struct Side {
        double rate = 1e6;
        double bandwidth = 0;
        double frequency = 0;
        double buffers = 0;
        Gain gain{60};
        std::string antenna;
    };

    static int wait(long timeoutUs) {
        std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
        return SOAPY_SDR_TIMEOUT;
    }

    bool sends(SoapySDR::Stream *stream) const { return reinterpret_cast<const Side *>(stream) == &sides_[SOAPY_SDR_TX]; }

    const SoapySDR::Kwargs args_;
    Side sides_[2];
    std::string clock_;
    std::unique_ptr<Transmitter> tx_;
    std::unique_ptr<Receiver> rx_;
};

// Like a Pluto, one that is given by uri is not listed, and opens all the same.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return hasAir(args) && !args.count("uri") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

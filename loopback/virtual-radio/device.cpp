// A SoapySDR driver for tests: driver=virtual,tx=PATH,rx=PATH. It keeps its settings, within limits, and never touches the network.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <memory>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace {

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args) : args_(args) {
        if (number(args, "busy")) throw std::runtime_error("Device or resource busy");
    }

    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return "virtual radio"; }
    size_t getNumChannels(int direction) const override { return args_.count(direction == SOAPY_SDR_TX ? "tx" : "rx"); }
    void setClockSource(const std::string &source) override { clock_ = source; }
    std::string getClockSource() const override { return clock_; }
    void setSampleRate(int d, size_t, double rate) override { sides_[d].rate = std::min(rate, number(args_, "max_rate", 61.44e6)); }
    double getSampleRate(int d, size_t) const override { return sides_[d].rate; }
    void setBandwidth(int d, size_t, double hertz) override { sides_[d].bandwidth = hertz; }
    double getBandwidth(int d, size_t) const override { return sides_[d].bandwidth; }
    void setFrequency(int d, size_t, double hertz, const SoapySDR::Kwargs &) override { sides_[d].frequency = std::min(hertz, 6e9); }
    double getFrequency(int d, size_t) const override { return sides_[d].frequency; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setGain(int d, size_t, double gain) override { sides_[d].gain = std::clamp(gain, 0.0, 60.0); }
    double getGain(int d, size_t) const override { return sides_[d].gain; }
    void setAntenna(int d, size_t, const std::string &name) override { sides_[d].antenna = name; }
    std::string getAntenna(int d, size_t) const override { return sides_[d].antenna; }
    std::vector<std::string> getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return number(args_, "mtu", 4096); }

    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        fullScale = 1;
        return SOAPY_SDR_CF32;
    }

    SoapySDR::Stream *setupStream(int d, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("only CF32 is supported");
        return reinterpret_cast<SoapySDR::Stream *>(&sides_[d]);
    }

    int activateStream(SoapySDR::Stream *stream, int flags, long long, size_t) override {
        if (flags != 0) return SOAPY_SDR_NOT_SUPPORTED;
        if (number(args_, "calibration_fails")) {
            std::this_thread::sleep_for(std::chrono::milliseconds(300));
            SoapySDR::log(SOAPY_SDR_ERROR, "calibration failed");
        }

        if (sends(stream)) {
            tx_ = std::make_unique<Transmitter>(args_, sides_[SOAPY_SDR_TX].rate);
        } else {
            rx_ = std::make_unique<Receiver>(args_, sides_[SOAPY_SDR_RX].rate);
        }
        return 0;
    }

    void closeStream(SoapySDR::Stream *stream) override { sends(stream) ? tx_.reset() : rx_.reset(); }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long) override {
        return tx_ ? tx_->write(static_cast<const Sample *>(buffers[0]), count, flags) : SOAPY_SDR_STREAM_ERROR;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags, long long &timeNs, long timeoutUs) override {
        if (rx_) return rx_->read(static_cast<Sample *>(buffers[0]), most, flags, timeNs, timeoutUs);
        return wait(timeoutUs);
    }

    int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &, long long &, long timeoutUs) override {
        const int code = sends(stream) && tx_ ? tx_->status() : SOAPY_SDR_TIMEOUT;
        return code == SOAPY_SDR_TIMEOUT ? wait(timeoutUs) : code;
    }

private:
    struct Side {
        double rate = 1e6, bandwidth = 0, frequency = 0, gain = 60;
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

// It answers only when it is given some air, so it never passes for a real radio.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return args.count("tx") || args.count("rx") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

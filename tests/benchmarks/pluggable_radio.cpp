// For faults.py: driver=pluggable is a station on the virtual radio's shared air that is there only while the file plug=PATH exists.
#include "../../loopback/virtual-radio/device.cpp"

namespace {

bool isPlugged(const SoapySDR::Kwargs &args) { return args.count("plug") && access(args.at("plug").c_str(), F_OK) == 0; }

class PluggableRadio : public SharedRadio {
public:
    using SharedRadio::SharedRadio;

    int writeStream(SoapySDR::Stream *stream, const void *const *buffers, size_t count, int &flags, long long timeNs, long timeoutUs) override {
        return isGone() ? SOAPY_SDR_STREAM_ERROR : SharedRadio::writeStream(stream, buffers, count, flags, timeNs, timeoutUs);
    }

    int readStream(SoapySDR::Stream *stream, void *const *buffers, size_t most, int &flags, long long &timeNs, long timeoutUs) override {
        return isGone() ? SOAPY_SDR_STREAM_ERROR : SharedRadio::readStream(stream, buffers, most, flags, timeNs, timeoutUs);
    }

private:
    // As on USB, a device that was unplugged stays dead until it is opened again.
    bool isGone() { return gone_ = gone_ || !isPlugged(args_); }

    std::atomic<bool> gone_{false};
};

const SoapySDR::Registry pluggable(
    "pluggable", [](const SoapySDR::Kwargs &args) { return isPlugged(args) ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{}; },
    [](const SoapySDR::Kwargs &args) -> SoapySDR::Device * { return new PluggableRadio(args); }, SOAPY_SDR_ABI_VERSION);

}  // namespace

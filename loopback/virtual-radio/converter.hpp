// The converters of bits=N. With 0 bits they are ideal.
#pragma once

#include <algorithm>

#include "air.hpp"

// Equals std::round, which is a library call and so is not vectorised. The addend is the last float below a half, and every float
// from 2^23 on is already whole.
inline float nearestCode(float x) {
    const float size = std::abs(x);
    return size < 0x1p23f ? std::copysign(static_cast<float>(static_cast<int>(size + 0.49999997f)), x) : x;
}

// Quantises like the drivers that cast without clamping: a value past full scale comes out with the other sign.
inline Sample quantiseSent(Sample x, int bits) {
    if (bits == 0 || x == Sample()) return x;
    const float codes = 1 << (bits - 1);
    const auto wrap = [codes](float value) {
        const float code = nearestCode(value * codes);
        return (std::abs(code) < codes ? code : code - 2 * codes * std::floor((code + codes) / (2 * codes))) / codes;
    };
    return Sample(wrap(x.real()), wrap(x.imag()));
}

// Quantises in place, and clips at full scale.
inline void quantiseReceived(Sample *samples, size_t count, int bits) {
    if (bits == 0) return;
    const float codes = 1 << (bits - 1), step = 1 / codes;
    float *axes = reinterpret_cast<float *>(samples);
    for (size_t n = 0; n < 2 * count; n++) axes[n] = std::clamp(nearestCode(axes[n] * codes), -codes, codes - 1) * step;
}

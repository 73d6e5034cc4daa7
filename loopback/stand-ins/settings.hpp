// The stand-ins' settings, log and clock. README.md lists the environment variables.
#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <thread>

inline double setting(const char *name, double otherwise) {
    const char *text = std::getenv(name);
    return text ? std::atof(text) : otherwise;
}

// Prints one line about what reached the board.
__attribute__((format(printf, 1, 2))) inline void record(const char *format, ...) {
    if (!std::getenv("STANDIN_LOG")) return;
    char line[256];
    va_list values;
    va_start(values, format);
    std::vsnprintf(line, sizeof line, format, values);
    va_end(values);
    std::fprintf(stderr, "[standin] %s\n", line);
}

// By the host's monotonic clock, which all processes share.
inline double nowSeconds() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

inline void sleepFor(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

inline void sleepUntil(double seconds) { sleepFor(seconds - nowSeconds()); }

inline float amplitude(double decibels) { return static_cast<float>(std::pow(10, decibels / 20)); }

// A thread that plays the hardware runs at the priority that rntc gives its own radio threads, where that is allowed.
inline void raisePriority() { setpriority(PRIO_PROCESS, gettid(), -10); }

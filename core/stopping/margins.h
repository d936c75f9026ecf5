// The margins that all tests of convergence share.

#ifndef THALWEG_CORE_STOPPING_MARGINS_H_
#define THALWEG_CORE_STOPPING_MARGINS_H_

#include <cstdint>

#include "core/oracles/noise.h"

namespace thalweg::core {

// An estimate from one step, or from noisy answers, may be off by this factor. So that is also how
// far apart two quantities must be for one to be clearly the larger.
inline constexpr double kMargin = 10;

// A quantity that is followed from step to step has clearly fallen at this share.
inline constexpr double kClearFall = 0.5;

// This share of an estimate changes no verdict.
inline constexpr double kSlight = 1e-3;

// Less than this share of a move or a gain is what rounding leaves of none.
inline constexpr double kTrace = 1e-9;

// The share of a gradient that may be left when an iterative computation cancels it.
inline constexpr double kCancellation = 1e-10;

// The curvature is taken to change by this many times the length of a chord.
inline constexpr double kDoubt = 3;

// Fewer steps than this say nothing of where a solve is going.
inline constexpr std::int64_t kLeastPatience = 20;

// The rounding of a sum, and that of a result which takes many sums.
inline constexpr double kRounding = Noise::kRoundings * kEpsilon;
inline constexpr double kLongRounding = Noise::kRoundings * kRounding;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_MARGINS_H_

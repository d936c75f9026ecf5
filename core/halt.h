#ifndef THALWEG_CORE_HALT_H_
#define THALWEG_CORE_HALT_H_

#include <cstdint>
#include <optional>
#include <string>

namespace thalweg::core {

// The protocol's StopReason says what each one promises.
enum class StopReason : std::uint8_t {
  kConverged = 1,
  kTargetReached,
  kMaxIterations,
  kMaxCalls,
  kTimeLimit,
  kCancelled,
  kStalled,
  kDiverged,
  kOracleError,
};

// Why a solve cannot go on.
struct Halt {
  StopReason reason;
  std::string message;
};

// Empty while the solve goes on.
using Outcome = std::optional<Halt>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_HALT_H_

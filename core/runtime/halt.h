#ifndef THALWEG_CORE_RUNTIME_HALT_H_
#define THALWEG_CORE_RUNTIME_HALT_H_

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
  kInfeasible,
};

// What lies behind a reason, where the driver acts on it.
enum class Cause : std::uint8_t {
  kOther,
  kNotFinite,      // The oracle has no finite value where the method wants to go.
  kConflict,       // The values rose where the gradients fell, for a reason that is not yet known.
  kWrongGradient,  // A check has found that reason.
  kGuaranteed,     // The accuracy is guaranteed, though perhaps for another point than the last.
  kBorneOut,       // The values around the point agree with its gradient in every direction.
  kExplained,      // The message says all there is to say, and trying again will not help.
};

// Why a solve cannot go on.
struct Halt {
  StopReason reason;
  std::string message;
  Cause cause = Cause::kOther;
};

// Empty while the solve goes on.
using Outcome = std::optional<Halt>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_HALT_H_

#ifndef THALWEG_SERVER_SESSION_STOP_REQUEST_H_
#define THALWEG_SERVER_SESSION_STOP_REQUEST_H_

#include <algorithm>
#include <optional>
#include <utility>

#include "core/runtime/halt.h"
#include "server/runtime/clock.h"
#include "thalweg/v1/optimizer.pb.h"

namespace thalweg::server {

// The wish that a solve should end. The first one holds.
//
// The next turn normally ends the solve. A turn that is under way and goes on regardless is first
// interrupted and then abandoned, and the fallback becomes the result.
class StopRequest {
 public:
  enum class Pressure : std::uint8_t { kWait, kInterrupt, kAbandon };

  const std::optional<core::Halt>& halt() const { return halt_; }

  void Make(core::Halt halt, Time now) {
    if (halt_) return;
    halt_ = std::move(halt);
    made_ = now;
  }

  Pressure PressureOn(Time computing_since, Time now) const {
    const auto overdue = now - std::max(made_, computing_since);
    if (!halt_ || overdue <= std::chrono::milliseconds(100)) return Pressure::kWait;
    return overdue <= std::chrono::milliseconds(500) ? Pressure::kInterrupt : Pressure::kAbandon;
  }

  // Gives a result this reason for stopping.
  void Label(v1::Result& result) const {
    if (!halt_) return;
    result.set_stop_reason(static_cast<v1::StopReason>(halt_->reason));
    result.set_message(halt_->message);
  }

  // A recent best point, if the engine has given one.
  std::optional<v1::Result>& fallback() { return fallback_; }

 private:
  std::optional<core::Halt> halt_;
  Time made_;
  std::optional<v1::Result> fallback_;
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_STOP_REQUEST_H_

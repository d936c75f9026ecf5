#ifndef THALWEG_SERVER_OPS_GUARD_H_
#define THALWEG_SERVER_OPS_GUARD_H_

#include <exception>
#include <type_traits>

#include "absl/status/status.h"

namespace thalweg::server {

// The refusal that stands for an exception out of a request's work.
absl::Status FromException(const std::exception& exception);

// What `work` returns, be that a Status, a StatusOr or nothing, or else the refusal for what it
// throws.
template <class Work, class Returned = std::invoke_result_t<Work>>
std::conditional_t<std::is_void_v<Returned>, absl::Status, Returned> Guard(const Work& work) {
  try {
    if constexpr (std::is_void_v<Returned>) {
      work();
      return absl::OkStatus();
    } else {
      return work();
    }
  } catch (const std::exception& exception) {
    return FromException(exception);
  }
}

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_OPS_GUARD_H_

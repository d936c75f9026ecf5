#include "server/ops/guard.h"

#include <new>

#include "absl/strings/str_cat.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "server/ops/log.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

absl::Status FromException(const std::exception& exception) {
  if (dynamic_cast<const std::bad_alloc*>(&exception) != nullptr) return core::OutOfMemory();
  if (dynamic_cast<const core::Interrupted*>(&exception) != nullptr) return CancelledEarly();
  Log(Level::kError, "internal_error", absl::StrCat("internal error: ", exception.what()));
  return core::Refusal(absl::StatusCode::kInternal, "INTERNAL", "", exception.what());
}

}  // namespace thalweg::server

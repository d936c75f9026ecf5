#include "server/session/retention.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"
#include "server/ops/guard.h"
#include "server/ops/log.h"
#include "server/session/summary.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

constexpr int kRoundsPerAge = 4;
constexpr std::chrono::minutes kLongestRound(1);

void LogExpiry(const Key& key, const v1::SessionInfo& info, Seconds age) {
  const std::string event = absl::StrCat("expired, unused for ", age.count(), " s");
  if (key.kind == Key::Kind::kSession) {
    Log(Level::kInfo, key, "expired", event, {{"request_id", info.request_id()}});
  } else {
    Log(Level::kInfo, "upload_expired", absl::StrCat("upload ", key.id, " ", event),
        {{"user", key.owner}});
  }
}

}  // namespace

Retention::Retention(Store& store, Ages ages, std::function<bool(const Key&)> is_resident)
    : store_(store),
      ages_(ages),
      is_resident_(std::move(is_resident)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Retention::Run(const std::stop_token& stop) {
  const Seconds round =
      std::min<Seconds>(std::min(ages_.usual, ages_.awaited) / kRoundsPerAge, kLongestRound);
  while (Sleep(stop, round)) {
    const absl::Status status = Guard([&] {
      THALWEG_RETURN_IF_ERROR(store_.DiscountDowntime(2 * round.count()));
      THALWEG_RETURN_IF_ERROR(Expire(ages_.usual, /*awaited=*/false));
      THALWEG_RETURN_IF_ERROR(Expire(ages_.awaited, /*awaited=*/true));
      return store_.Tidy();
    });
    if (!status.ok()) {
      Log(Level::kError, "not_expired", "cannot expire old solves: " + core::Describe(status));
    }
  }
}

absl::Status Retention::Expire(Seconds age, bool awaited) {
  if (std::isinf(age.count())) return absl::OkStatus();
  const absl::StatusOr<std::vector<Store::Unused>> unused = store_.ListUnused(age.count());
  THALWEG_RETURN_IF_ERROR(unused.status());
  for (const auto& [key, summary] : *unused) {
    v1::SessionInfo info;  // An upload has no summary.
    if (awaited != (Decode("summary", summary, info).ok() && IsAwaited(info))) continue;
    // Finding it counts as a use.
    if (is_resident_(key)) THALWEG_RETURN_IF_ERROR(store_.Find(key).status());
    const absl::StatusOr<bool> erased = store_.EraseUnused(key, age.count());
    THALWEG_RETURN_IF_ERROR(erased.status());
    if (*erased) LogExpiry(key, info, age);
  }
  return absl::OkStatus();
}

void DropUnusedUploads(Store& store) {
  for (const Store::Unused& unused : store.ListUnused(0).value_or(std::vector<Store::Unused>())) {
    if (unused.key.kind == Key::Kind::kBlob) store.EraseUnused(unused.key, 0).IgnoreError();
  }
  store.Tidy().IgnoreError();
}

}  // namespace thalweg::server

#include "server/replica.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/refusal.h"
#include "server/ops/log.h"
#include "server/sleep.h"

namespace thalweg::server {

namespace {

using core::Clock;

constexpr int kRenewalsPerTerm = 5;
constexpr std::chrono::milliseconds kReconnection(200);
constexpr std::chrono::seconds kSearchInterval(1);
constexpr std::chrono::minutes kLongestDelay(5);

}  // namespace

Replica::Replica(Store& store, Cluster& cluster, Registry& registry, Health& health)
    : store_(store),
      cluster_(cluster),
      registry_(registry),
      health_(health),
      keeper_([this](const std::stop_token& stop) { KeepLeases(stop); }),
      postman_([this](const std::stop_token& stop) { DeliverLetters(stop); }),
      finder_([this](const std::stop_token& stop) { TakeUpOrphans(stop); }) {}

Replica::~Replica() {
  postman_.request_stop();
  finder_.request_stop();
  keeper_ = {};
  Guard([&] { return cluster_.Resign(); }).IgnoreError();  // Otherwise its term runs out.
}

void Replica::KeepLeases(const std::stop_token& stop) {
  Clock::time_point renewed = Clock::now();
  for (bool failed = false; Sleep(stop, cluster_.term() / kRenewalsPerTerm);) {
    const absl::Status status = Guard([&] {
      const absl::StatusOr<bool> late = cluster_.Renew();
      THALWEG_RETURN_IF_ERROR(late.status());
      renewed = Clock::now();
      if (*late || failed) {
        Log(Level::kWarning, "lease_renewed", "renewed after a gap; checking the leases");
        registry_.DoubtLeases();
      }
      return absl::OkStatus();
    });
    if (!std::exchange(failed, !status.ok()) && failed) {
      Log(Level::kError, "lease_not_renewed", core::Describe(status));
    }
    health_.SetStoreReachable(Clock::now() < renewed + cluster_.term());
  }
}

void Replica::DeliverLetters(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const absl::Status status = Guard([&] {
      const absl::StatusOr<std::vector<std::string>> letters = cluster_.Receive();
      THALWEG_RETURN_IF_ERROR(letters.status());
      for (const std::string& bytes : *letters) {
        if (stored::Letter letter; letter.ParseFromString(bytes)) {
          registry_.Deliver(std::move(letter));
        }
      }
      return absl::OkStatus();
    });
    if (!status.ok()) Sleep(stop, kReconnection);
  }
}

void Replica::TakeUpOrphans(const std::stop_token& stop) {
  // A solve that fails here is an orphan again at once, so each try doubles the wait for the next.
  struct Attempt {
    Clock::time_point next;
    Clock::duration delay = kSearchInterval;
  };
  std::map<Key, Attempt> attempts;
  while (Sleep(stop, kSearchInterval)) {
    Guard([&] {
      const absl::StatusOr<std::vector<Key>> orphans = store_.ListRunning();
      THALWEG_RETURN_IF_ERROR(orphans.status());
      const Clock::time_point now = Clock::now();
      std::erase_if(attempts,
                    [&](const auto& old) { return now > old.second.next + kLongestDelay; });
      for (const Key& key : *orphans) {
        Attempt& attempt = attempts[key];
        if (now < attempt.next) continue;
        attempt = {now + attempt.delay,
                   std::min<Clock::duration>(2 * attempt.delay, kLongestDelay)};
        THALWEG_RETURN_IF_ERROR(registry_.Submit(key.owner, key.id, Session::TakeUp()).status());
      }
      return absl::OkStatus();
    }).IgnoreError();  // KeepLeases() reports a store that is down.
  }
}

}  // namespace thalweg::server

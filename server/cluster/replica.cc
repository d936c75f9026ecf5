#include "server/cluster/replica.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/runtime/refusal.h"
#include "server/ops/guard.h"
#include "server/ops/log.h"
#include "server/runtime/clock.h"
#include "server/runtime/errors.h"

namespace thalweg::server {

namespace {

constexpr int kRenewalsPerTerm = 5;
constexpr std::chrono::milliseconds kReconnection(200);
constexpr std::chrono::seconds kSearchInterval(1);
constexpr std::chrono::minutes kLongestDelay(5);

// Returns whether it has joined.
bool Announce(const Cluster& cluster, Health& health) {
  const ReplicaId self = cluster.self();
  if (self != 0) Log(Level::kInfo, "joined", "joined the replicas", {{"replica", self}});
  health.SetStoreUsable(self != 0);
  return self != 0;
}

}  // namespace

Replica::Replica(Store& store, Cluster& cluster, Sessions& sessions, Health& health)
    : store_(store),
      cluster_(cluster),
      sessions_(sessions),
      health_(health),
      joined_(Announce(cluster, health)),
      keeper_([this](const std::stop_token& stop) { KeepLeases(stop); }),
      receiver_([this](const std::stop_token& stop) { DeliverMessages(stop); }),
      finder_([this](const std::stop_token& stop) { TakeUpOrphans(stop); }) {}

Replica::~Replica() {
  receiver_.request_stop();
  finder_.request_stop();
  keeper_ = {};
  Guard([&] { return cluster_.Resign(); }).IgnoreError();  // Otherwise its term runs out.
}

void Replica::KeepLeases(const std::stop_token& stop) {
  const Seconds interval = cluster_.term() / kRenewalsPerTerm;
  Time renewed = Clock::now();
  std::string trouble;  // with the latest renewal
  while (Sleep(stop, joined_ && trouble.empty() ? interval : kReconnection)) {
    const absl::Status status = Guard([&] {
      const absl::StatusOr<bool> late = cluster_.Renew();
      THALWEG_RETURN_IF_ERROR(late.status());
      renewed = Clock::now();
      if (!joined_) {
        joined_ = Announce(cluster_, health_);
      } else if (*late || !trouble.empty()) {
        Log(Level::kWarning, "lease_renewed", "renewed after a gap; checking the leases");
        sessions_.DoubtLeases();
      }
      return absl::OkStatus();
    });
    const std::string before = std::exchange(trouble, status.ok() ? "" : ForOperator(status));
    if (!status.ok() && trouble != before) Log(Level::kError, "lease_not_renewed", trouble);
    health_.SetStoreUsable(joined_ && Clock::now() < renewed + cluster_.term());
  }
}

void Replica::DeliverMessages(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const absl::Status status = Guard([&] {
      const absl::StatusOr<std::vector<std::string>> messages = cluster_.Receive();
      THALWEG_RETURN_IF_ERROR(messages.status());
      for (const std::string& bytes : *messages) {
        if (stored::ReplicaMessage message; message.ParseFromString(bytes)) {
          sessions_.Deliver(std::move(message));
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
    Time next;
    Clock::duration delay = kSearchInterval;
  };
  std::map<Key, Attempt> attempts;
  while (Sleep(stop, kSearchInterval)) {
    Guard([&] {
      const absl::StatusOr<std::vector<Key>> orphans = store_.ListRunning();
      THALWEG_RETURN_IF_ERROR(orphans.status());
      const Time now = Clock::now();
      std::erase_if(attempts,
                    [&](const auto& old) { return now > old.second.next + kLongestDelay; });
      for (const Key& key : *orphans) {
        Attempt& attempt = attempts[key];
        if (now < attempt.next) continue;
        attempt = {now + attempt.delay,
                   std::min<Clock::duration>(2 * attempt.delay, kLongestDelay)};
        THALWEG_RETURN_IF_ERROR(sessions_.TakeUp(key));
      }
      return absl::OkStatus();
    }).IgnoreError();  // KeepLeases() reports a store that is down.
  }
}

}  // namespace thalweg::server

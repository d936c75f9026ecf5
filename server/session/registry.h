#ifndef THALWEG_SERVER_SESSION_REGISTRY_H_
#define THALWEG_SERVER_SESSION_REGISTRY_H_

#include <condition_variable>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cluster/replica.h"
#include "server/ops/metrics.h"
#include "server/session/session.h"

namespace thalweg::server {

// The sessions that are in memory, at most one for each solve. For any thread.
class Registry final : public Replica::Sessions {
 public:
  explicit Registry(const Resources& resources);

  // Goes on with the detached solves that an earlier process left. In a cluster, Replica does.
  absl::Status TakeUpDetached();

  // With no id, it is for a new solve that gets a random one.
  absl::StatusOr<std::shared_ptr<Session>> Submit(const std::string& owner, std::string id,
                                                  Command command);

  absl::Status TakeUp(const Key& key) override;
  void Deliver(stored::ReplicaMessage message) override;
  void DoubtLeases() override;

  metrics::Census TakeCensus();
  bool IsResident(const Key& key) { return Resident(key) != nullptr; }

  // For a stream that has yet to name its solve, so that it too is woken, and ended by ShutDown().
  void Enlist(const std::shared_ptr<Listener>& stream);
  void Discharge(const Listener& stream);

  // It may wait for the store.
  absl::Status List(const std::string& owner, const std::string& after,
                    v1::ListSessionsResponse& response);

  // Closes every session and refuses new ones. Returns whether they have all retired in time.
  bool ShutDown(std::chrono::seconds patience);

 private:
  std::shared_ptr<Session> Resident(const Key& key);
  std::vector<std::shared_ptr<Session>> Residents();
  std::vector<std::shared_ptr<Listener>> Unnamed();
  void Forget(Session& session);
  void Tick(const std::stop_token& stop);

  const Resources& resources_;

  Mutex mutex_;
  std::condition_variable_any changed_;
  std::map<Key, std::shared_ptr<Session>> sessions_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::int64_t> counts_ ABSL_GUARDED_BY(mutex_);  // by owner
  std::map<const Listener*, std::shared_ptr<Listener>> unnamed_ ABSL_GUARDED_BY(mutex_);
  bool shutting_down_ ABSL_GUARDED_BY(mutex_) = false;

  std::jthread ticker_;  // last, so that it is joined first
};

}  // namespace thalweg::server

#endif  // THALWEG_SERVER_SESSION_REGISTRY_H_

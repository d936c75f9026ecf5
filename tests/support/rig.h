// The server's sessions with no gRPC around them, and a client to drive them.

#ifndef THALWEG_TESTS_SUPPORT_RIG_H_
#define THALWEG_TESTS_SUPPORT_RIG_H_

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "server/session/registry.h"
#include "server/store/sqlite_store.h"

namespace thalweg::server {

struct Rig {
  explicit Rig(const Limits& given = {}) : limits(given) {}
  ~Rig() {
    registry.ShutDown(std::chrono::seconds(60));
    Settle();
  }

  // Until no turn is under way.
  void Settle() {
    using std::chrono::milliseconds;
    for (int calm = 0; calm < 2;) {
      const bool idle =
          quick.WaitUntilIdle(milliseconds(0)) && heavy.WaitUntilIdle(milliseconds(0));
      calm = idle ? calm + 1 : 0;
      quick.WaitUntilIdle(milliseconds(10));
      heavy.WaitUntilIdle(milliseconds(10));
    }
  }

  Limits limits;
  std::unique_ptr<Store> store = OpenSqliteStore("", limits.max_stored_bytes).value();
  BlobStore blobs{*store, limits.max_data_memory};
  MemoryBudget memory{limits.max_memory, blobs};
  WorkerPool quick{3};
  WorkerPool heavy{2};
  Resources resources{limits, *store, blobs, memory, quick, heavy, std::chrono::milliseconds(1)};
  Registry registry{resources};
};

// Only notes what it is told. Its owner polls the session.
class Probe final : public Listener {
 public:
  void Admit() override { admitted = true; }
  void Wake() override {}
  void Blame(const absl::Status& /*fault*/) override {}
  void Dismiss(const absl::Status& status) override {
    code = status.code();
    dismissed = true;
  }

  std::atomic<bool> admitted = false;
  std::atomic<bool> dismissed = false;
  std::atomic<absl::StatusCode> code = absl::StatusCode::kOk;
};

// For a request with `readable` vectors and a client's value and gradient: the sum of
// (i + 1)^2 (x[i] - 1)^4.
inline v1::Answer AnswerQuartic(const v1::Query& query) {
  v1::Answer answer;
  answer.set_query_id(query.id());
  for (const v1::Call& call : query.calls()) {
    v1::Reply& reply = *answer.add_replies();
    for (double weight = 1; const double entry : call.vector().values()) {
      const double cube = weight * weight * (entry - 1) * (entry - 1) * (entry - 1);
      reply.set_value(reply.value() + cube * (entry - 1));
      reply.mutable_vector()->add_values(4 * cube);
      ++weight;
    }
  }
  return answer;
}

inline v1::SolveRequest QuarticRequest(int iterations) {
  v1::SolveRequest request;
  for (const double entry : {3.0, -2.0, 0.5}) {
    request.mutable_problem()->mutable_x0()->add_values(entry);
  }
  request.mutable_problem()->mutable_objective()->mutable_client()->set_value_and_gradient(true);
  request.mutable_stopping()->set_max_iterations(iterations);
  return request;
}

}  // namespace thalweg::server

#endif  // THALWEG_TESTS_SUPPORT_RIG_H_

// Any request is refused or solved, with any answers, and the server is never at fault.

#include <cstdlib>

#include "server/engine/engine.h"
#include "server/runtime/clock.h"
#include "server/store/sqlite_store.h"
#include "tests/fuzz/random_message.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

// Few requests would have residuals or nonlinear constraints by chance.
void AddResponses(FuzzedDataProvider& bytes, int size, v1::Problem& problem) {
  v1::ClientObjective& client = *problem.mutable_objective()->mutable_client();
  bytes.ConsumeBool() ? client.set_residuals(true) : client.set_value_and_gradient(true);
  FillAtRandom(bytes, size, client);
  FillAtRandom(bytes, size, *problem.mutable_x0());
  if (bytes.ConsumeBool()) FillAtRandom(bytes, size, *problem.add_constraints());
  // That takes `sqp` to the planner of large problems.
  if (bytes.ConsumeBool()) FillAtRandom(bytes, size, *problem.mutable_penalty()->mutable_l1());
}

// Few would have the right sizes by chance.
v1::Lessons ChooseLessons(FuzzedDataProvider& bytes, int size) {
  v1::Lessons lessons;
  const core::Matrix identity = core::Matrix::Identity(size, size);
  codec::Encode(core::Vector::Ones(size), codec::Encoding::kValues, *lessons.mutable_units());
  for (v1::Matrix* own :
       {lessons.mutable_moves(), lessons.mutable_changes(), lessons.mutable_directions()}) {
    codec::Encode(identity, *own, codec::Encoding::kValues);
    if (bytes.ConsumeBool())
      own->mutable_dense()->set_values(0, bytes.ConsumeFloatingPoint<double>());
  }
  FillAtRandom(bytes, size, *lessons.mutable_multipliers());
  if (bytes.ConsumeBool()) FillAtRandom(bytes, size, lessons);
  return lessons;
}

void Fuzz(FuzzedDataProvider& bytes) {
  static const Limits limits{.max_dimension = 100, .max_solve_memory = 1 << 28};
  static const auto store = OpenSqliteStore("", 1 << 20).value();
  static BlobStore blobs(*store, 1 << 20);

  const int size = bytes.ConsumeIntegralInRange(1, 4);
  Engine::Origin origin;
  origin.start_time = WallTime();
  v1::Problem& problem = *origin.request.mutable_problem();
  if (bytes.ConsumeIntegralInRange(0, 3) == 3) {
    AddResponses(bytes, size, problem);
  } else {
    FillAtRandom(bytes, size, *problem.mutable_objective());
  }
  FillAtRandom(bytes, size, problem);
  FillAtRandom(bytes, size, *origin.request.mutable_method());
  FillAtRandom(bytes, size, origin.request);
  if (bytes.ConsumeBool()) origin.lessons = ChooseLessons(bytes, size);
  const auto engine = Engine::Create(std::move(origin), Inputs(blobs, "", limits));
  if (!engine.ok()) return;

  (*engine)->set_report_every(1);
  constexpr int kRuns = 24;
  for (int run = 0; run <= kRuns; ++run) {
    if (run == kRuns) (*engine)->Stop({core::StopReason::kCancelled, ""});
    const core::Clock::time_point now = core::Clock::now();
    const Engine::Output output = (*engine)->Run(now + std::chrono::microseconds(300), now);
    if (output.ended()) return;
    if (output.can_save && run % 8 == 0) (*engine)->Save();
    if (!output.query) continue;
    v1::Answer answer = AnswerQuartic(output.query->message);
    for (int i = 0; v1::Reply & reply : *answer.mutable_replies()) {
      const v1::Oracle oracle = output.query->message.calls(i++).oracle();
      if (oracle == v1::ORACLE_RESIDUAL_JACOBIAN || oracle == v1::ORACLE_CONSTRAINT_JACOBIAN)
        FillAtRandom(bytes, size, *(reply = {}).mutable_matrix());
      if (oracle == v1::ORACLE_RESIDUALS || oracle == v1::ORACLE_CONSTRAINT)
        FillAtRandom(bytes, size, *(reply = {}).mutable_vector());
      if (bytes.ConsumeBool()) FillAtRandom(bytes, size, reply = {});
    }
    (*engine)->Accept(answer);
  }
  std::abort();  // A stop must give a result.
}

}  // namespace
}  // namespace thalweg::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider bytes(data, size);
  thalweg::server::Fuzz(bytes);
  return 0;
}

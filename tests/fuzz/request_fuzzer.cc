// Any request is refused or solved, with any answers, and the server is never at fault.

#include <cstdlib>

#include "server/engine/engine.h"
#include "server/runtime/clock.h"
#include "server/store/sqlite_store.h"
#include "tests/fuzz/random_message.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

void Fuzz(FuzzedDataProvider& bytes) {
  static const Limits limits{.max_dimension = 100, .max_solve_memory = 1 << 28};
  static const auto store = OpenSqliteStore("", 1 << 20).value();
  static BlobStore blobs(*store, 1 << 20);

  const int size = bytes.ConsumeIntegralInRange(1, 4);
  Engine::Origin origin;
  origin.start_time = WallTime();
  v1::Problem& problem = *origin.request.mutable_problem();
  FillAtRandom(bytes, size, *problem.mutable_objective());
  FillAtRandom(bytes, size, problem);
  FillAtRandom(bytes, size, *origin.request.mutable_method());
  FillAtRandom(bytes, size, origin.request);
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
    for (v1::Reply& reply : *answer.mutable_replies()) {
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

#include "server/session/runner.h"

#include <utility>

#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "server/ops/guard.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

// How long a solve computes before others get the thread and its own messages are looked at.
constexpr std::chrono::milliseconds kSlice(10);

// How old the best point may be that stands in when a stop cannot wait for the engine.
constexpr std::chrono::milliseconds kBestAge(50);

// gRPC ends the process if it cannot allocate, so the solve must run out of memory first. A query
// is copied and serialized, and an answer of about its size is received and parsed.
void RequireRoomToAsk(const v1::Query& query) {
  const std::size_t bytes = query.ByteSizeLong();
  if (bytes >= 1 << 20) ::operator delete(::operator new(5 * bytes));
}

}  // namespace

void Runner::Propose(v1::SolveRequest request, bool durable) {
  proposed_ = std::move(request);
  durable_ = durable;
}

absl::Status Runner::Build(const Orders& orders) {
  const Time start = Clock::now();
  Engine::Origin origin{.request = {},
                        .session_id = key_.id,
                        .start_time = orders.start_time,
                        .budgets = orders.budgets,
                        .checkpoint = {},
                        .answers = {}};
  if (proposed_) {
    origin.request = *std::move(proposed_);
    proposed_.reset();
    if (durable_) encoded_request_ = Encode(origin.request);
  } else {
    THALWEG_RETURN_IF_ERROR(recorder_.LoadOrigin(origin));
  }
  auto engine =
      Engine::Create(std::move(origin), Inputs(resources_.blobs, key_.owner, resources_.limits));
  THALWEG_RETURN_IF_ERROR(engine.status());
  engine_ = *std::move(engine);
  if (!resources_.store.persistent()) blobs_ = engine_->inputs().found();
  build_time_ = Clock::now() - start;
  since_checkpoint_ = {};
  next_best_ = {};
  return absl::OkStatus();
}

absl::Status Runner::Run(const Orders& orders, Output& output) {
  const core::InterruptScope scope(interrupted_);
  JournalEntry answer = orders.answered.entry;
  if (orders.answered.sum) {
    auto sum = std::make_shared<stored::Journal::Entry>(*answer);
    *sum->mutable_answer() = orders.answered.sum->Total();
    answer = std::move(sum);
  }
  if (answer && durable_) recorder_.Note(answer);
  const bool built = !engine_;
  if (built) THALWEG_RETURN_IF_ERROR(Build(orders));

  const absl::Status fault = Guard([&] {
    // A new engine has found the answer in the journal.
    if (answer && !built) engine_->Accept(answer->answer());
    Advance(orders, output);
  });
  if (!fault.ok()) {
    output.interrupted = interrupted_;
    if (!output.interrupted) output.fault = fault;
    engine_->Stop({core::StopReason::kCancelled, core::Describe(fault)});
    Engine::Output last = engine_->Run(Time::max(), Time::max());
    last.events.insert(last.events.begin(), std::move_iterator(output.events.begin()),
                       std::move_iterator(output.events.end()));
    static_cast<Engine::Output&>(output) = std::move(last);
  }
  if (output.ended()) {
    if (engine_->refused_answer() && durable_) recorder_.WithdrawLastAnswer();
    interrupted_ = false;
    engine_.reset();
  }
  output.journal_is_due = recorder_.journal_is_due();
  return absl::OkStatus();
}

void Runner::Advance(const Orders& orders, Output& output) {
  const Time start = Clock::now();
  if (orders.stop && !engine_->replaying()) engine_->Stop(*orders.stop);
  engine_->set_report_every(orders.report_every);
  Time save_time = orders.parks ? start : recorder_.CheckpointDue(start, since_checkpoint_);
  if (!durable_) save_time = Time::max();
  static_cast<Engine::Output&>(output) = engine_->Run(start + kSlice, save_time);

  const Time end = Clock::now();
  since_checkpoint_ += end - start;
  past_checkpoint_ = !output.can_save;
  if (!output.ended() && (next_best_ == Time() || (output.latest && end >= next_best_))) {
    output.best = engine_->Best();
    next_best_ = end + kBestAge;
  }
  if (output.query) RequireRoomToAsk(output.query->message);
}

absl::Status Runner::Create(const Recorder::Snapshot& snapshot) {
  return recorder_.Create(std::exchange(encoded_request_, {}), snapshot, *engine_);
}

absl::Status Runner::Save(bool checkpoint, const Recorder::Snapshot& snapshot) {
  // An erasure that failed has taken the engine.
  if (!checkpoint || !engine_) return recorder_.SaveJournal(snapshot);
  THALWEG_RETURN_IF_ERROR(recorder_.SaveCheckpoint(*engine_, snapshot));
  since_checkpoint_ = {};
  return absl::OkStatus();
}

absl::Status Runner::Erase() {
  engine_.reset();
  return recorder_.Erase();
}

}  // namespace thalweg::server

#include "server/session/runner.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "server/engine/messages.h"
#include "server/ops/guard.h"
#include "server/runtime/errors.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

// How long a solve computes before others get the thread and its own messages are looked at.
constexpr std::chrono::milliseconds kSlice(10);

// How old the best point may be that stands in when a stop cannot wait for the engine.
constexpr std::chrono::milliseconds kBestAge(50);

constexpr int kMostAttempts = 3;

// However short its time limit, a new solve gives others so many seconds to make way.
constexpr double kLeastWaitToOpen = 2;

core::Halt GivingUp() {
  return {core::StopReason::kCancelled,
          absl::StrCat("the solve was given up after ", kMostAttempts,
                       " attempts, in each of which its server died before it got any further. It "
                       "may be the cause, as by taking too much memory; resume it to try again")};
}

// gRPC ends the process if it cannot allocate, so the solve must run out of memory first. A query
// is copied and serialized, and an answer of about its size is received and parsed.
void RequireRoomToAsk(const v1::Query& query) {
  const std::size_t bytes = query.ByteSizeLong();
  if (bytes >= 1 << 20) ::operator delete(::operator new(5 * bytes));
}

}  // namespace

Clock::duration PauseBetweenBests(std::int64_t dimension) {
  constexpr std::int64_t kCheaperThanAMessage = 1024;
  constexpr std::chrono::nanoseconds kTwentyCopiesOfAnEntry(500);
  return dimension <= kCheaperThanAMessage ? Clock::duration() : dimension * kTwentyCopiesOfAnEntry;
}

void Runner::Propose(v1::SolveRequest request, std::optional<v1::Lessons> lessons, bool durable) {
  proposed_ = std::move(request);
  lessons_ = std::move(lessons);
  durable_ = durable;
}

absl::Status Runner::Assess(const Orders& orders) {
  v1::SolveRequest stored;
  if (!proposed_) THALWEG_RETURN_IF_ERROR(recorder_.LoadRequest(stored));
  if (!proposed_ && orders.is_unattended) {
    const absl::StatusOr<int> attempts = recorder_.LoadAttempts();
    THALWEG_RETURN_IF_ERROR(attempts.status());
    failed_attempts_ = *attempts;
  }
  Inputs inputs(resources_.blobs, key_.owner, resources_.limits);
  const absl::StatusOr<MemoryEstimate> need =
      EstimateMemory(proposed_ ? *proposed_ : stored, inputs);
  THALWEG_RETURN_IF_ERROR(need.status());
  need_ = *need;
  if (need_.may_reserve) reserved_ = 0;
  stopping_ = (proposed_ ? *proposed_ : stored).stopping();
  // Solves that fit the budget together must fit --max-data-memory together too.
  const Limits& limits = resources_.limits;
  const double share =
      static_cast<double>(need->data) / static_cast<double>(limits.max_data_memory);
  const auto for_data =
      static_cast<std::int64_t>(std::min(share, 1.0) * static_cast<double>(limits.max_memory));
  unread_bytes_ = resources_.blobs.is_cache() ? need->data : 0;
  least_bytes_ = unread_bytes_ > 0 ? for_data : 0;
  if (!resources_.store.persistent()) blobs_ = inputs.found();
  return absl::OkStatus();
}

// A new solve is urgent, since its client hears nothing until it has opened. So is one that is to
// end.
absl::Status Runner::ClaimMemory(const Orders& orders) {
  if (bytes_ == 0) THALWEG_RETURN_IF_ERROR(Assess(orders));
  FollowNeeds(orders);
  const v1::Stopping& budget = orders.budgets.empty() ? stopping_ : orders.budgets.rbegin()->second;
  const double limit = (budget.has_time_limit_seconds() ? budget : stopping_).time_limit_seconds();
  const double patience = std::max(limit, proposed_ ? kLeastWaitToOpen : 0);
  deadline_ = limit > 0 ? std::max(orders.start_time, stage_start_) + patience : core::kInfinity;
  const bool is_to_end = orders.stop || WallTime() > deadline_;
  if (is_to_end && memory() == MemoryBudget::Standing::kQueued) claim_.reset();
  if (!claim_) {
    claim_ = resources_.memory.Request(
        key_.owner,
        {.bytes = failed_attempts_ > 0 ? resources_.memory.capacity() : bytes_ + unread_bytes_,
         .is_urgent = proposed_ || is_to_end,
         .can_sleep = durable_});
  }
  if (!proposed_ || !is_to_end || !IsWaiting(memory())) return absl::OkStatus();
  return orders.stop ? CancelledEarly() : NoMemoryInTime();
}

absl::Status Runner::Attempt(const Orders& orders) {
  const int failed = failed_attempts_.value_or(0);
  on_trial_ = failed_attempts_.has_value();
  if (on_trial_) recorder_.NoteAttempts(failed + 1);
  absl::Status status = Guard([&] { return Build(orders); });
  if (!status.ok()) {
    if (on_trial_.exchange(false)) recorder_.NoteAttempts(failed);
    Release();
    return status;
  }
  if (failed == 0) claim_->Resize(bytes_);
  if (failed >= kMostAttempts) engine_->Stop(GivingUp());
  return absl::OkStatus();
}

void Runner::EndTrial() {
  failed_attempts_.reset();
  on_trial_ = false;
  if (claim_) claim_->Resize(bytes_);
}

// If the memory for a larger answer or step is not free, the solve queues for it, with the answer
// in its journal. One that would lose something by that takes it regardless.
void Runner::FollowNeeds(const Orders& orders) {
  if (engine_ && !orders.stop) {
    const std::optional<double> told = engine_->reserved();
    reserved_ = told ? std::max(reserved_, told) : std::nullopt;
  }
  const std::int64_t before =
      std::exchange(bytes_, std::max(need_.After(orders.largest_answer, reserved_), least_bytes_));
  if (bytes_ == before || !claim_ || failed_attempts_ > 0) return;
  if (engine_ && (bytes_ < before || !durable_ || !is_complete())) return claim_->Resize(bytes_);
  if (!engine_ || !claim_->TryResize(bytes_)) Release();
}

absl::Status Runner::Build(const Orders& orders) {
  const Time start = Clock::now();
  Engine::Origin origin{.request = {},
                        .session_id = key_.id,
                        .start_time = orders.start_time,
                        .budgets = orders.budgets,
                        .method = orders.method,
                        .checkpoint = {},
                        .answers = {}};
  if (proposed_) {
    origin.request = *std::move(proposed_);
    proposed_.reset();
    origin.lessons = durable_ ? lessons_ : std::exchange(lessons_, std::nullopt);
    if (durable_) encoded_request_ = Encode(origin.request);
  } else {
    THALWEG_RETURN_IF_ERROR(recorder_.LoadOrigin(origin));
  }
  auto engine =
      Engine::Create(std::move(origin), Inputs(resources_.blobs, key_.owner, resources_.limits));
  THALWEG_RETURN_IF_ERROR(engine.status());
  engine_ = *std::move(engine);
  build_time_ = Clock::now() - start;
  since_checkpoint_ = {};
  next_best_ = {};
  return absl::OkStatus();
}

void Runner::NoteParts(const std::vector<JournalEntry>& parts) {
  for (const JournalEntry& entry : parts) {
    if (durable_) recorder_.Note(entry);
    if (engine_) engine_->Glimpse(entry->part());
  }
}

absl::Status Runner::Run(const Orders& orders, Output& output) {
  const core::InterruptScope scope(interrupted_);
  NoteParts(orders.parts);
  JournalEntry answer = orders.answered.entry;
  if (orders.answered.sum) {
    auto sum = std::make_shared<stored::Journal::Entry>(*answer);
    *sum->mutable_answer() = orders.answered.sum->Total();
    answer = output.sum = std::move(sum);
  }
  if (answer && durable_) recorder_.Note(answer);
  if (engine_) FollowNeeds(orders);
  const bool built = !engine_;
  if (built) {
    THALWEG_RETURN_IF_ERROR(ClaimMemory(orders));
    if (IsWaiting(memory())) return absl::OkStatus();
    if (failed_attempts_ > kMostAttempts) {  // Even reading it has killed a server.
      *output.events.emplace_back().mutable_result() = ResultWithoutPoint(GivingUp());
      End();
      return absl::OkStatus();
    }
    THALWEG_RETURN_IF_ERROR(Attempt(orders));
  }

  const absl::Status fault = Guard([&] {
    // A new engine has found the answer in the journal.
    if (answer && !built) engine_->Accept(answer->answer());
    if (orders.answered.is_overdue && !built) engine_->GiveUpQuery();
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
    End();
  }
  output.journal_is_due = recorder_.journal_is_due();
  return absl::OkStatus();
}

void Runner::End() {
  interrupted_ = false;
  Release();
  EndTrial();
}

void Runner::Advance(const Orders& orders, Output& output) {
  const Time start = Clock::now();
  if (orders.stop && !engine_->replaying()) engine_->Stop(*orders.stop);
  engine_->set_report_every(orders.report_every);
  Time save_time = orders.parks ? start : recorder_.CheckpointDue(start, since_checkpoint_);
  if (!durable_) save_time = Time::max();
  static_cast<Engine::Output&>(output) = engine_->Run(start + kSlice, save_time);
  stage_start_ = engine_->start_time();

  const Time end = Clock::now();
  since_checkpoint_ += end - start;
  past_checkpoint_ = !output.can_save && !is_new();
  const bool may_be_better = output.latest || (orders.reports_best && output.query);
  if (!output.ended() && (next_best_ == Time() || (may_be_better && end >= next_best_))) {
    output.best = engine_->Best();
    const Clock::duration pause = PauseBetweenBests(engine_->dimension());
    next_best_ = end + (orders.reports_best && pause < kBestAge ? pause : kBestAge);
  }
  if (output.query) RequireRoomToAsk(output.query->message);
}

absl::Status Runner::Create(const Recorder::Snapshot& snapshot) {
  return recorder_.Create(std::exchange(encoded_request_, {}),
                          std::exchange(lessons_, std::nullopt), snapshot, *engine_);
}

absl::Status Runner::Save(bool checkpoint, const Recorder::Snapshot& snapshot) {
  // An erasure that failed has taken the engine.
  if (!checkpoint || !engine_) return recorder_.SaveJournal(snapshot);
  THALWEG_RETURN_IF_ERROR(recorder_.SaveCheckpoint(*engine_, snapshot));
  since_checkpoint_ = {};
  EndTrial();
  return absl::OkStatus();
}

absl::Status Runner::Erase() {
  Release();
  const absl::StatusOr<std::vector<std::string>> blobs = recorder_.Erase();
  THALWEG_RETURN_IF_ERROR(blobs.status());
  blobs_.clear();
  for (const std::string& name : *blobs) resources_.blobs.Forget(key_.owner, name);
  return absl::OkStatus();
}

}  // namespace thalweg::server

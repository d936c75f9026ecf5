#include "server/engine/engine.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "server/engine/lessons.h"
#include "server/engine/messages.h"
#include "server/request/request.h"
#include "server/runtime/errors.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

// Iterates go out once they fill this much, so that a message stays small.
constexpr std::size_t kBatchBytes = 256 << 10;
constexpr std::size_t kIterateOverhead = 64;

constexpr core::Index kLeadingEntries = 100;

// However short its time limit, a new request gets so many seconds to be found at fault.
constexpr double kLeastTimeToBuild = 0.5;

template <class Number>
absl::string_view BytesOf(const Number* data, std::size_t count) {
  return {reinterpret_cast<const char*>(data), count * sizeof(Number)};
}

// It is stored with the answers, so it must stay as it is.
std::uint64_t Fingerprint(core::Solver& solver) {
  std::uint64_t sum = 0;
  const auto add = [&](const auto& array) {
    sum = Checksum(BytesOf(array.data(), array.size()), sum);
  };
  for (const core::Vector& base : solver.query_bases()) add(base);
  for (const core::RemoteCall& call : solver.query()) {
    const core::Variation variation = call.variation.value_or(core::Variation());
    add(std::array{static_cast<double>(call.oracle), call.step,
                   static_cast<double>(variation.index), variation.value});
    add(call.indices);
    if (!call.source && !call.variation) add(*call.input);
    if (call.direction != nullptr) add(*call.direction);
  }
  return sum;
}

codec::Encoding EncodingFor(const v1::SolveRequest& request) {
  return request.reporting().readable() ? codec::Encoding::kValues
                                        : codec::EncodingOf(request.problem().x0());
}

// All stages of a path stay in memory, and are written with each checkpoint.
History EmptyHistory(const Plan& plan) {
  return History(plan.folds() > 0 ? 1000 : std::min(1000, 20'000 / plan.stages()));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> Engine::Create(Origin origin, Inputs inputs) {
  const v1::Stopping& stopping = origin.request.stopping();
  const bool is_timed = stopping.time_limit_seconds() > 0 && origin.method.empty();
  const core::TimeLimitScope limit(
      is_timed ? std::max(stopping.time_limit_seconds(), kLeastTimeToBuild) : core::kInfinity);
  absl::StatusOr<Plan> plan = Plan::Read(origin.request, std::move(origin.budgets), inputs);
  THALWEG_RETURN_IF_ERROR(plan.status());
  plan->ResumeWith(origin.method);
  if (const core::Index room = LessonRoom(inputs.limits()); origin.lessons)
    plan->PassOnLessons(ReadLessons(*origin.lessons, room), room);
  std::unique_ptr<Engine> engine(new Engine(*std::move(plan), std::move(inputs), origin));
  THALWEG_RETURN_IF_ERROR(engine->Restore(origin.checkpoint));
  engine->start_time_ = std::max(engine->start_time_, origin.start_time);
  for (JournalEntry& entry : origin.answers) {
    const std::uint64_t query = entry->answer().query_id();
    if (query <= engine->last_query_) continue;
    std::vector<JournalEntry>& entries = engine->answers_[query];
    if (!entry->has_part()) entries.clear();
    entries.push_back(std::move(entry));
  }
  engine->StartClock();
  return engine;
}

Engine::Engine(Plan plan, Inputs inputs, const Origin& origin)
    : plan_(std::move(plan)),
      inputs_(std::move(inputs)),
      id_(origin.session_id),
      shape_(origin.request.problem().shape().begin(), origin.request.problem().shape().end()),
      encoding_(EncodingFor(origin.request)),
      float32_(AsksForFloat32(origin.request.problem())),
      reporting_(origin.request.reporting()),
      start_time_(origin.start_time),
      history_(EmptyHistory(plan_)) {}

void Engine::Visit(core::Archive& archive) {
  archive.Field("session.stage", stage_);
  archive.Field("session.stage_start", stage_start_);
  archive.Field("session.start_time", start_time_);
  archive.Field("session.events", events_);
  archive.Field("session.last_query", last_query_);
  archive.Field("session.opened", opened_);
  archive.Field("session.history", history_);
  plan_.Visit(archive);
}

core::Checkpoint Engine::Save() {
  core::Checkpoint checkpoint = solver_->iterations() > 0 ? solver_->Save() : core::Checkpoint();
  core::Archive archive = core::Archive::Saving(checkpoint);
  Visit(archive);
  return checkpoint;
}

absl::Status Engine::Restore(const core::Checkpoint& checkpoint) {
  core::Archive archive = core::Archive::Loading(checkpoint);
  if (!checkpoint.empty()) Visit(archive);
  if (!archive.status().ok()) return Damaged(archive.status().message());
  if (stage_ < 0 || stage_ >= plan_.stages()) return Damaged("its stage is out of range");
  if (!std::isfinite(start_time_)) return Damaged("its start time is not finite");
  auto solver = plan_.MakeSolver(stage_, stage_start_);
  THALWEG_RETURN_IF_ERROR(solver.status());
  solver_ = *std::move(solver);
  if (!checkpoint.contains("iterations")) return absl::OkStatus();
  const absl::Status status = solver_->Restore(checkpoint);
  return status.ok() ? status : Damaged(status.message());
}

// The time limit must not cut a replay short.
void Engine::StartClock() {
  constexpr double kCentury = 3e9;
  const double elapsed =
      replaying() ? -kCentury : std::clamp(WallTime() - start_time_, 0.0, kCentury);
  solver_->SetStartTime(Clock::now() -
                        std::chrono::duration_cast<Clock::duration>(Seconds(elapsed)));
}

void Engine::Accept(const v1::Answer& answer) {
  if (const absl::Status status = ReadReplies(answer); !status.ok()) {
    solver_->Stop({core::StopReason::kOracleError, core::Describe(status)});
  }
}

void Engine::Glimpse(const v1::PartialAnswer& part) {
  if (part.query_id() != last_query_) return;
  for (const auto& [position, reply] : part.replies()) Glimpse(position, reply);
}

void Engine::Glimpse(std::size_t position, const v1::Reply& reply) {
  if (!solver_->wants_glimpse()) return;
  core::Vector values = core::Vector::Constant(1, reply.value());
  if (reply.has_value() || codec::Decode(reply.vector(), values).ok())
    solver_->Glimpse(position, values);
}

absl::Status Engine::ReadReplies(const v1::Answer& answer) {
  if (answer.has_error()) return absl::InvalidArgumentError(answer.error());
  const std::span<core::RemoteCall> calls = solver_->query();
  if (std::cmp_not_equal(answer.replies_size(), calls.size())) {
    return core::InvalidField("answer.replies",
                              absl::StrCat("has ", answer.replies_size(), " entries, but query ",
                                           last_query_, " has ", calls.size(), " calls"));
  }
  for (int i = 0; i < answer.replies_size(); ++i) {
    const v1::Reply& reply = answer.replies(i);
    core::RemoteCall& call = calls[i];
    Glimpse(i, reply);
    call.reused = reply.reused() && call.source.has_value();
    call.value_missing = !reply.has_value();
    if (call.value != nullptr) *call.value = reply.value();
    if (call.vector == nullptr) continue;
    call.is_complex = reply.is_complex() && call.oracle == core::Oracle::kResiduals;
    if (call.matrix != nullptr) *call.matrix = {};
    if (reply.has_matrix()) {
      call.vector->resize(0);
      THALWEG_RETURN_IF_ERROR(core::Within(
          absl::StrCat("answer.replies[", i, "].matrix"),
          call.matrix != nullptr ? codec::DecodeSparse(reply.matrix(), *call.matrix)
                                 : absl::InvalidArgumentError("is only for a Jacobian")));
      continue;
    }
    const core::Index longest =
        core::ReplyLength(call.oracle, dimension(), std::ssize(call.indices));
    if (const absl::Status status = codec::Decode(reply.vector(), *call.vector, longest);
        !status.ok()) {
      return core::Within(absl::StrCat("answer.replies[", i, "].vector"), status);
    }
  }
  return absl::OkStatus();
}

void Engine::Stop(core::Halt halt) {
  solver_->Stop(std::move(halt));
  answers_.clear();
  stopped_ = true;
}

v1::ServerMessage& Engine::AddEvent(Output& output) {
  v1::ServerMessage& event = output.events.emplace_back();
  event.set_events(++events_);
  return event;
}

void Engine::Open(Output& output) {
  v1::Opened& opened = *AddEvent(output).mutable_opened();
  WriteOpened(*solver_, opened);
  opened.set_session_id(id_);
  opened.set_float32(float32_);
  if (!shape_.empty()) opened.mutable_shape()->Assign(shape_.begin(), shape_.end());
  opened_ = true;
}

// Whether an answer of the origin has answered the open query. Once one does not fit, none will.
bool Engine::Replay(std::uint64_t fingerprint, v1::PartialAnswer& parts) {
  parts.set_query_id(last_query_);
  if (!replaying()) return false;
  const v1::Answer* whole = nullptr;
  const std::vector<JournalEntry> entries = std::move(answers_[last_query_]);
  answers_.erase(last_query_);
  for (const JournalEntry& entry : entries) {
    if (entry->fingerprint() != fingerprint) continue;
    if (!entry->has_part()) whole = &entry->answer();
    parts.MergeFrom(entry->part());
  }
  if (whole != nullptr) {
    Accept(*whole);
  } else {
    Glimpse(parts);
    answers_.clear();
  }
  StartClock();
  return whole != nullptr;
}

Engine::Output Engine::Run(Time slice_end, Time save_time) {
  Output output;
  const bool opens = !opened_;
  if (opens) Open(output);
  if (!opens || stopped_) Step(slice_end, save_time, output);
  output.calls = solver_->calls();
  if (plan_.is_path()) {
    output.path.emplace().set_stage(stage_ + 1);
    output.path->set_stages(plan_.stages());
    output.path->set_folds(plan_.folds());
  }
  return output;
}

void Engine::Step(Time slice_end, Time save_time, Output& output) {
  using Event = core::Solver::Event;
  for (std::size_t bytes = 0; bytes < kBatchBytes && !output.can_save;) {
    const Event event = solver_->Advance(slice_end);
    for (const core::Warning& warning : solver_->TakeWarnings()) {
      WriteWarning(warning, *AddEvent(output).add_warnings());
    }
    if (event == Event::kPaused) break;
    if (event == Event::kFinished) {
      // Where the clock has ended a stage, a replay would end it elsewhere.
      const bool by_clock = solver_->halt().reason == core::StopReason::kTimeLimit;
      EndStage(output);
      output.can_save &= by_clock || Clock::now() >= save_time;
      break;
    }
    if (event == Event::kQuery) {
      ++last_query_;
      const std::uint64_t fingerprint = Fingerprint(*solver_);
      v1::PartialAnswer parts;
      if (Replay(fingerprint, parts)) continue;
      const bool for_shards = plan_.is_sharded() && core::IsOnObjective(solver_->query()[0].oracle);
      output.query = Query{{}, fingerprint, for_shards, solver_->SecondsLeft()};
      if (!for_shards) *output.query->message.mutable_partial() = std::move(parts);
      output.query->message.set_id(last_query_);
      WriteCalls(*solver_, encoding_, float32_, output.query->message);
      break;
    }
    WriteIterate(*solver_, output.latest.emplace());
    history_.Add(*output.latest);
    output.leading = solver_->point().x.head(std::min(dimension(), kLeadingEntries));
    if (reporting_.every() > 0 && solver_->iterations() % reporting_.every() == 0) {
      v1::Iterate& iterate = *AddEvent(output).add_iterates() = *output.latest;
      const bool with_x = !reporting_.omit_x() && dimension() > 0;
      if (with_x) codec::Encode(solver_->point().x, encoding_, *iterate.mutable_x());
      bytes += kIterateOverhead + (with_x ? sizeof(double) * dimension() : 0);
    } else {
      ++events_;  // so that the numbers do not depend on what a client has asked for
    }
    output.can_save = !replaying() && Clock::now() >= save_time;
  }
  output.noise = solver_->noise();
}

v1::Result Engine::Best() const {
  v1::Result result;
  WriteBest(*solver_, encoding_, result);
  if (plan_.is_path()) result.set_penalty_scale(plan_.scale(stage_));
  return result;
}

absl::Status Engine::BeginNextStage() {
  core::Vector start = plan_.continues(stage_ + 1) ? solver_->point().x : core::Vector();
  auto next = plan_.MakeSolver(stage_ + 1, start);
  THALWEG_RETURN_IF_ERROR(next.status());
  ++stage_;
  stage_start_ = std::move(start);
  start_time_ = WallTime();
  history_ = EmptyHistory(plan_);
  solver_ = *std::move(next);
  StartClock();
  return absl::OkStatus();
}

v1::Result Engine::StageResult() {
  v1::Result result;
  WriteResult(*solver_, encoding_, result);
  if (!reporting_.readable()) history_.Write(result);
  if (plan_.is_path()) result.set_penalty_scale(plan_.scale(stage_));
  if (plan_.is_in_fold(stage_)) {
    absl::StrAppend(result.mutable_message(),
                    "; this is the fit of one fold, before a scale was chosen");
  } else if (plan_.folds() > 0) {
    plan_.WriteFolds(*result.mutable_cross_validation());
  }
  if (reporting_.store_x()) {
    const core::Vector& x = solver_->point().x;
    // If it does not fit, it is sent after all.
    if (const BlobOrError blob = inputs_.Put(BytesOf(x.data(), x.size())); blob.ok()) {
      result.clear_x();
      result.mutable_x()->set_blob((*blob)->name());
    }
  }
  return result;
}

void Engine::EndStage(Output& output) {
  const core::StopReason reason = solver_->halt().reason;
  const bool goes_on =
      stage_ + 1 < plan_.stages() && !stopped_ && reason != core::StopReason::kOracleError;
  const bool is_silent = goes_on && plan_.is_in_fold(stage_);
  if (is_silent) plan_.NoteFold(stage_, solver_->point().x, reason == core::StopReason::kConverged);
  v1::Result result = is_silent ? v1::Result() : StageResult();
  const std::int64_t calls = solver_->calls();
  const absl::Status next = goes_on ? BeginNextStage() : absl::OkStatus();
  if (goes_on && next.ok()) {
    opened_ = is_silent;
    output.ended_stage_calls = calls;
    if (!is_silent) *AddEvent(output).mutable_stage() = std::move(result);
    output.can_save = !replaying();
    return;
  }
  if (is_silent) {
    result = StageResult();
    result.set_stop_reason(v1::STOP_REASON_STALLED);
  }
  if (goes_on)
    absl::StrAppend(result.mutable_message(), "; the path ends here: ", core::Describe(next));
  if (const core::Lessons& lessons = solver_->lessons(); lessons.moves.size() > 0)
    WriteLessons(lessons, *result.mutable_lessons());
  *AddEvent(output).mutable_result() = std::move(result);
}

}  // namespace thalweg::server

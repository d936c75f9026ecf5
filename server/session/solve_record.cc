#include "server/session/solve_record.h"

#include <algorithm>
#include <utility>

#include "core/runtime/refusal.h"
#include "server/engine/messages.h"
#include "server/request/request.h"
#include "server/runtime/clock.h"
#include "server/runtime/errors.h"
#include "server/session/course.h"
#include "server/session/recheck.h"
#include "server/store/encoding.h"

namespace thalweg::server {

namespace {

// Among the solves before the last, of a path that has finished.
int CountUnconverged(const EventLog& log) {
  const auto stages = std::ranges::count_if(log.history(), [](const EventLog::Event& event) {
    const v1::StopReason reason = event->stage().stop_reason();
    return event->has_stage() && reason != v1::STOP_REASON_CONVERGED &&
           reason != v1::STOP_REASON_TARGET_REACHED;
  });
  return static_cast<int>(stages) + log.result()->cross_validation().unconverged();
}

// Those that count as calls, of the replies in a part.
std::int64_t CountRuns(const v1::Query& query, const v1::PartialAnswer& part) {
  return std::ranges::count_if(part.replies(), [&](const auto& reply) {
    return std::cmp_less(reply.first, query.calls_size()) &&
           core::IsOnObjective(
               static_cast<core::Oracle>(query.calls(static_cast<int>(reply.first)).oracle()));
  });
}

}  // namespace

SolveRecord::SolveRecord(const std::string& id, const v1::SolveRequest& request,
                         bool request_id_is_invented, std::string labels,
                         const std::vector<std::string>& conventions) {
  info_.set_session_id(id);
  info_.set_request_id(request.request_id());
  info_.set_request_id_is_invented(request_id_is_invented);
  info_.set_detached(request.detach());
  info_.set_create_time(WallTime());
  for (std::string& part : ClientParts(request.problem())) info_.add_client_parts(std::move(part));
  for (const char* known : {"x0", "jax", "torch"}) {
    if (std::ranges::count(conventions, known) > 0) info_.add_client_parts(known);
  }
  if (durable()) head_.set_request_digest(Checksum(request.SerializeAsString()));
  head_.set_labels(std::move(labels));
  head_.set_needs_client(NeedsClient(request.problem()));
  head_.set_shards(CountShards(request.problem()));
}

SolveRecord::SolveRecord(Recorder::Snapshot snapshot)
    : info_(std::move(snapshot.info)), head_(std::move(snapshot.head)) {
  for (v1::ServerMessage& event : *head_.mutable_events()) log_.Append(std::move(event));
  head_.clear_events();
  log_.set_last(head_.last_event());
  if (finished()) info_.set_unconverged(CountUnconverged(log_));
}

SolveRecord::Kind SolveRecord::kind() const {
  if (info_.detached()) return Kind::kDetached;
  return info_.request_id().empty() ? Kind::kUnstored : Kind::kNamed;
}

SolveRecord::Progress SolveRecord::progress() const {
  if (!failure_.ok()) return Progress::kFailed;
  if (!exists()) return Progress::kAbsent;
  if (finished()) return Progress::kFinished;
  return opened() ? Progress::kRunning : Progress::kOpening;
}

absl::Status SolveRecord::Vet(const command::Attach& attach) const {
  if (attach.request) {
    const bool is_relabelled =
        !attach.labels.empty() && !head_.labels().empty() && attach.labels != head_.labels();
    if (Checksum(attach.request->SerializeAsString()) != head_.request_digest() || is_relabelled) {
      return IdInUse(info_.session_id(), "whose request differs", "change its budget");
    }
    // Its workers have left, so nobody could tell whether they still have the same functions.
    const bool is_repeated = IsNamedByUser(info_) && !info_.detached() && finished() &&
                             !is_broken_off() && !IsUnread(info_);
    if (is_repeated && head_.shards() > 0 && !attach.rechecks) {
      return IdInUse(info_.session_id(), "which has ended, and whose shards may have changed since",
                     "read its result or change its budget");
    }
    return absl::OkStatus();
  }
  if (!durable()) return UnknownSession();
  if (attach.no_oracles && head_.needs_client() && (attach.resume ? can_go_on() : !finished())) {
    return core::Incompatible(
        "attach", "this solve asks its client, so it needs a program that has its oracles");
  }
  return absl::OkStatus();
}

void SolveRecord::Attach(const command::Attach& attach) {
  if (attach.resume && can_go_on()) resume_ = attach.resume;
  if (attach.request && is_broken_off()) resume_.emplace();
  if (attach.report_every) head_.set_report_every(*attach.report_every);
  log_.Rewind(attach.events_seen);
  if (!attach.leaves) return Attend();
  if (!resume_) return;
  head_.set_awaits_program(head_.needs_client() || head_.shards() > 0);
  info_.set_detached(!head_.needs_client());
}

void SolveRecord::Attend() {
  if (head_.awaits_program() && !resume_) resume_.emplace();
  head_.clear_awaits_program();
}

// After an oracle's error, a function that has changed has most likely been mended.
bool SolveRecord::CanRecheck() const {
  return !head_.witness().known().empty() && info_.stop_reason() != v1::STOP_REASON_ORACLE_ERROR;
}

void SolveRecord::NoteAnswer(const v1::Query& query, const v1::Answer& answer) {
  const auto bytes = static_cast<std::int64_t>(answer.ByteSizeLong());
  head_.set_largest_answer(std::max(head_.largest_answer(), bytes));
  if (!IsNamedByUser(info_)) return;
  AddToWitness(query, answer, info_.opened().dimension(), *head_.mutable_witness());
}

// Without this, the runs of a first query could be mixed with those of another function.
void SolveRecord::NotePart(const v1::Query& query, const v1::PartialAnswer& part) {
  info_.set_calls(info_.calls() + CountRuns(query, part));
  if (!IsNamedByUser(info_) || !head_.witness().known().empty()) return;
  v1::Answer answer;
  for (int i = 0; i < query.calls_size(); ++i) {
    const auto found = part.replies().find(i);
    const bool stands_alone = found != part.replies().end() && !query.calls(i).has_result_of();
    *answer.add_replies() = stands_alone ? found->second : v1::Reply();
  }
  NoteAnswer(query, answer);
}

bool SolveRecord::Resume() {
  v1::Stopping budget = std::exchange(resume_, std::nullopt).value_or(v1::Stopping());
  if (!can_go_on()) return false;
  // A budget that is spent already must not take the solve back.
  const v1::Iterate& done = info_.latest();
  if (budget.has_max_iterations()) {
    budget.set_max_iterations(std::max(budget.max_iterations(), done.iteration()));
  }
  if (budget.has_max_calls()) budget.set_max_calls(std::max(budget.max_calls(), done.calls()));
  if (budget.ByteSizeLong() > 0) {
    const auto stage =
        std::ranges::count_if(log_.history(), [](const auto& event) { return event->has_stage(); });
    (*head_.mutable_budgets())[static_cast<int>(stage)] = budget;
  }
  head_.set_resume_time(WallTime());
  if (!CanRecheck()) head_.clear_witness();
  if (finished()) log_.Reopen();
  info_.clear_stop_reason();
  info_.clear_unread();
  info_.clear_unconverged();
  return true;
}

void SolveRecord::Add(Engine::Output& output) {
  if (durable()) {
    if (output.latest) AddToCourse(*output.latest, output.leading, *head_.mutable_course());
    if (head_.has_witness() && output.noise > 0) head_.mutable_witness()->set_noise(output.noise);
    if (output.query) info_.set_waiting_since(WallTime());
  }
  if (output.latest) *info_.mutable_latest() = *std::move(output.latest);
  CountCalls(output);
  for (v1::ServerMessage& event : output.events) {
    if (event.has_opened()) *info_.mutable_opened() = event.opened();
    log_.Append(std::move(event));
  }
  if (!finished()) return;
  head_.clear_awaits_program();
  Summarize(*log_.result(), info_);
  info_.set_unconverged(CountUnconverged(log_));
  if (IsMeantToLast(info_)) info_.set_unread(true);
}

// An engine that was made again may repeat stages, and a solve that ends may leave a batch undone.
void SolveRecord::CountCalls(const Engine::Output& output) {
  if (output.path && output.path->stage() > info_.path().stage()) {
    const std::int64_t before = info_.path().earlier_calls();
    *info_.mutable_path() = *output.path;
    info_.mutable_path()->set_earlier_calls(before + output.ended_stage_calls);
  }
  if (output.path && output.path->stage() < info_.path().stage()) return;
  std::int64_t calls = info_.path().earlier_calls() + output.calls;
  if (output.query) calls += CountRuns(output.query->message, output.query->message.partial());
  info_.set_calls(output.query ? calls : std::max(calls, info_.calls()));
}

bool SolveRecord::MarkRead() {
  if (!IsUnread(info_)) return false;
  info_.set_unread(false);
  return true;
}

void SolveRecord::AddTimes(Seconds oracle, Seconds server) {
  info_.set_oracle_seconds(info_.oracle_seconds() + oracle.count());
  info_.set_server_seconds(info_.server_seconds() + server.count());
}

}  // namespace thalweg::server

#include "server/session.h"

#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/refusal.h"
#include "server/messages.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

namespace {

// Iterates go out once they fill this much, so that a message stays small and a client that does
// not read holds little memory.
constexpr std::size_t kBatchBytes = 256 << 10;
constexpr std::size_t kIterateOverhead = 64;

std::string NewId() {
  std::random_device entropy;
  return absl::StrFormat("%08x%08x%08x%08x", entropy(), entropy(), entropy(), entropy());
}

}  // namespace

absl::StatusOr<std::unique_ptr<Session>> Session::Create(const v1::SolveRequest& request,
                                                         BlobStore& blobs, bool can_answer) {
  absl::StatusOr<Plan> plan = Plan::Read(request, blobs);
  THALWEG_RETURN_IF_ERROR(plan.status());
  if (plan->asks_client() && !can_answer) {
    return core::Incompatible("problem", "has oracles of the client's, which need RunSession");
  }
  THALWEG_RETURN_IF_ERROR(
      core::RequireAtLeast("reporting.every", static_cast<double>(request.reporting().every()), 0));
  auto solver = plan->MakeSolver(0, {});
  THALWEG_RETURN_IF_ERROR(solver.status());
  return std::unique_ptr<Session>(
      new Session(*std::move(plan), *std::move(solver), request, blobs, can_answer));
}

Session::Session(Plan plan, std::unique_ptr<core::Solver> solver, const v1::SolveRequest& request,
                 BlobStore& blobs, bool can_answer)
    : plan_(std::move(plan)),
      blobs_(blobs),
      solver_(std::move(solver)),
      id_(NewId()),
      dimension_(solver_->point().x.size()),
      encoding_(can_answer || request.problem().has_x0() ? codec::EncodingOf(request.problem().x0())
                                                         : codec::Encoding::kValues),
      report_every_(request.reporting().has_every() ? request.reporting().every()
                                                    : (can_answer ? 1 : 0)),
      report_x_(!request.reporting().omit_x() && dimension_ > 0),
      store_x_(request.reporting().store_x()) {
  spdlog::info("session {} opened: {}, {} variables", id_, std::string(solver_->method_name()),
               dimension_);
}

absl::Status Session::Accept(const v1::Answer& answer) {
  if (answer.query_id() == 0 || answer.query_id() > last_query_) {
    return core::Refusal(absl::StatusCode::kInvalidArgument, "UNKNOWN_QUERY", "answer.query_id",
                         absl::StrCat("query ", answer.query_id(), " was never sent; ", last_query_,
                                      " have been, numbered from 1"));
  }
  if (answer.query_id() < last_query_ || !waiting_) return absl::OkStatus();
  waiting_ = false;
  if (answer.has_error()) {
    Stop({core::StopReason::kOracleError, absl::StrCat("the oracle failed: ", answer.error())});
  } else if (const absl::Status status = ReadReplies(answer); !status.ok()) {
    Stop({core::StopReason::kOracleError, core::Describe(status)});
  }
  return absl::OkStatus();
}

absl::Status Session::ReadReplies(const v1::Answer& answer) {
  const std::span<core::RemoteCall> calls = solver_->query();
  if (std::cmp_not_equal(answer.replies_size(), calls.size())) {
    return core::InvalidField("answer.replies",
                              absl::StrCat("has ", answer.replies_size(), " entries, but query ",
                                           last_query_, " has ", calls.size(), " calls"));
  }
  for (int i = 0; i < answer.replies_size(); ++i) {
    const v1::Reply& reply = answer.replies(i);
    core::RemoteCall& call = calls[i];
    call.reused = reply.reused() && call.source.has_value();
    call.value_missing = !reply.has_value();
    if (call.value != nullptr) *call.value = reply.value();
    if (call.vector == nullptr) continue;
    const core::Index longest =
        call.oracle == core::Oracle::kHessian ? dimension_ * dimension_ : dimension_;
    if (const absl::Status status = codec::Decode(reply.vector(), *call.vector, longest);
        !status.ok()) {
      return core::Within(absl::StrCat("answer.replies[", i, "].vector"), status);
    }
  }
  return absl::OkStatus();
}

void Session::Stop(core::Halt halt) {
  solver_->Stop(std::move(halt));
  waiting_ = false;
  stopped_ = true;
}

bool Session::Run(core::Clock::time_point slice_end, v1::ServerMessage& message) {
  if (!std::exchange(opened_, true)) {
    WriteOpened(*solver_, *message.mutable_opened());
    message.mutable_opened()->set_session_id(id_);
    return true;
  }
  Compute(slice_end, message);
  WriteWarnings(*solver_, message);
  return message.kind_case() != v1::ServerMessage::KIND_NOT_SET || !message.iterates().empty() ||
         !message.warnings().empty();
}

void Session::Compute(core::Clock::time_point slice_end, v1::ServerMessage& message) {
  for (std::size_t bytes = 0; bytes < kBatchBytes;) {
    switch (solver_->Advance(slice_end)) {
      case core::Solver::Event::kIterate:
        if (report_every_ > 0 && solver_->iterations() % report_every_ == 0) {
          v1::Iterate& iterate = *message.add_iterates();
          WriteIterate(*solver_, iterate);
          if (report_x_) codec::Encode(solver_->point().x, encoding_, *iterate.mutable_x());
          bytes += kIterateOverhead + (report_x_ ? sizeof(double) * dimension_ : 0);
        }
        break;
      case core::Solver::Event::kQuery:
        message.mutable_query()->set_id(++last_query_);
        WriteCalls(*solver_, encoding_, *message.mutable_query());
        waiting_ = true;
        return;
      case core::Solver::Event::kPaused:
        return;
      case core::Solver::Event::kFinished:
        return EndStage(message);
    }
  }
}

void Session::EndStage(v1::ServerMessage& message) {
  v1::Result result;
  WriteResult(*solver_, encoding_, result);
  WriteWarnings(*solver_, message);
  if (plan_.is_path()) result.set_penalty_scale(plan_.scale(stage_));
  const core::Vector& x = solver_->point().x;
  if (store_x_) {
    // If it does not fit, it is sent after all.
    const auto blob =
        blobs_.Put({reinterpret_cast<const char*>(x.data()), sizeof(double) * x.size()});
    if (blob.ok()) {
      result.clear_x();
      result.mutable_x()->set_blob((*blob)->name());
    }
  }
  const bool failed = solver_->halt().reason == core::StopReason::kOracleError;
  if (stage_ + 1 < plan_.stages() && !stopped_ && !failed) {
    auto next = plan_.MakeSolver(stage_ + 1, x);
    if (next.ok()) {
      ++stage_;
      solver_ = *std::move(next);
      opened_ = false;
      *message.mutable_stage() = std::move(result);
      return;
    }
    absl::StrAppend(result.mutable_message(),
                    "; the path ends here: ", core::Describe(next.status()));
  }
  spdlog::info("session {} ended: {} after {} iterations and {} round trips", id_,
               v1::StopReason_Name(result.stop_reason()), solver_->iterations(),
               solver_->round_trips());
  finished_ = true;
  *message.mutable_result() = std::move(result);
}

}  // namespace thalweg::server

#include "server/session.h"

#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/refusal.h"
#include "server/messages.h"
#include "server/request.h"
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

absl::StatusOr<std::unique_ptr<Session>> Session::Create(const v1::SolveRequest& request) {
  absl::StatusOr<core::Problem> problem = ReadProblem(request);
  THALWEG_RETURN_IF_ERROR(problem.status());
  const absl::StatusOr<core::Options> options = ReadOptions(request);
  THALWEG_RETURN_IF_ERROR(options.status());
  THALWEG_RETURN_IF_ERROR(
      core::RequireAtLeast("reporting.every", static_cast<double>(request.reporting().every()), 0));
  auto solver = core::Solver::Create(*std::move(problem), *options);
  THALWEG_RETURN_IF_ERROR(solver.status());
  return std::unique_ptr<Session>(new Session(*std::move(solver), request));
}

Session::Session(std::unique_ptr<core::Solver> solver, const v1::SolveRequest& request)
    : solver_(std::move(solver)),
      id_(NewId()),
      dimension_(solver_->point().x.size()),
      encoding_(codec::EncodingOf(request.problem().x0())),
      report_every_(request.reporting().has_every() ? request.reporting().every() : 1),
      report_x_(!request.reporting().omit_x()) {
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
}

bool Session::Run(core::Clock::time_point slice_end, v1::ServerMessage& message) {
  if (!std::exchange(opened_, true)) {
    WriteOpened(*solver_, *message.mutable_opened());
    message.mutable_opened()->set_session_id(id_);
    return true;
  }
  Compute(slice_end, message);
  WriteWarnings(*solver_, message);
  return waiting_ || finished_ || !message.iterates().empty() || !message.warnings().empty();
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
        WriteResult(*solver_, encoding_, *message.mutable_result());
        finished_ = true;
        spdlog::info("session {} ended: {} after {} iterations and {} round trips", id_,
                     v1::StopReason_Name(message.result().stop_reason()), solver_->iterations(),
                     solver_->round_trips());
        return;
    }
  }
}

}  // namespace thalweg::server

#include "server/session.h"

#include <cmath>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/refusal.h"
#include "server/request.h"
#include "spdlog/spdlog.h"

namespace thalweg::server {

namespace {

// Iterates go out once they fill this much, so that a message stays small and a client that does
// not read holds little memory.
constexpr std::size_t kBatchBytes = 256 << 10;
constexpr std::size_t kIterateOverhead = 64;

// The core numbers these as the protocol does.
static_assert(static_cast<int>(core::Oracle::kPenaltyValue) == v1::ORACLE_PENALTY_VALUE);
static_assert(static_cast<int>(core::StopReason::kOracleError) == v1::STOP_REASON_ORACLE_ERROR);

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
      encoding_(codec::EncodingOf(request.problem().x0())),
      report_every_(request.reporting().has_every() ? request.reporting().every() : 1),
      report_x_(!request.reporting().omit_x()) {
  spdlog::info("session {} opened: {}, {} variables", id_, solver_->method_name(),
               solver_->point().x.size());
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
    if (const absl::Status status = codec::Decode(reply.vector(), *call.vector); !status.ok()) {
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
    WriteOpened(*message.mutable_opened());
    return true;
  }
  for (std::size_t bytes = 0; bytes < kBatchBytes;) {
    switch (solver_->Advance(slice_end)) {
      case core::Solver::Event::kIterate:
        if (report_every_ > 0 && solver_->iterations() % report_every_ == 0) {
          WriteIterate(*message.add_iterates());
          bytes += kIterateOverhead + (report_x_ ? sizeof(double) * solver_->point().x.size() : 0);
        }
        break;
      case core::Solver::Event::kQuery:
        WriteQuery(*message.mutable_query());
        waiting_ = true;
        return true;
      case core::Solver::Event::kPaused:
        return !message.iterates().empty();
      case core::Solver::Event::kFinished:
        WriteResult(*message.mutable_result());
        finished_ = true;
        spdlog::info("session {} ended: {} after {} iterations and {} round trips", id_,
                     v1::StopReason_Name(message.result().stop_reason()), solver_->iterations(),
                     solver_->round_trips());
        return true;
    }
  }
  return true;
}

void Session::WriteOpened(v1::Opened& opened) const {
  opened.set_session_id(id_);
  opened.set_method(std::string(solver_->method_name()));
  opened.set_method_reason(std::string(solver_->method_reason()));
}

void Session::WriteIterate(v1::Iterate& iterate) const {
  iterate.set_iteration(solver_->iterations());
  if (report_x_) codec::Encode(solver_->point().x, encoding_, *iterate.mutable_x());
  iterate.set_objective(solver_->point().Objective());
  WriteCertificate(*iterate.mutable_certificate());
  iterate.set_calls(solver_->calls());
  iterate.set_round_trips(solver_->round_trips());
}

void Session::WriteQuery(v1::Query& query) {
  query.set_id(++last_query_);
  for (const core::RemoteCall& call : solver_->query()) {
    v1::Call& message = *query.add_calls();
    message.set_oracle(static_cast<v1::Oracle>(call.oracle));
    message.set_step(call.step);
    if (call.source) {
      message.set_result_of(*call.source);
    } else {
      codec::Encode(*call.input, encoding_, *message.mutable_vector());
    }
  }
}

void Session::WriteResult(v1::Result& result) const {
  const core::Iterate& point = solver_->point();
  result.set_stop_reason(static_cast<v1::StopReason>(solver_->halt().reason));
  result.set_message(solver_->halt().message);
  codec::Encode(point.x, encoding_, *result.mutable_x());
  result.set_objective(point.Objective());
  if (!std::isnan(point.certificate)) WriteCertificate(*result.mutable_certificate());
  result.set_iterations(solver_->iterations());
  result.set_calls(solver_->calls());
  result.set_round_trips(solver_->round_trips());
}

void Session::WriteCertificate(v1::Certificate& certificate) const {
  const bool gap = solver_->certificate_kind() == core::CertificateKind::kDualityGap;
  certificate.set_kind(gap ? v1::Certificate::KIND_DUALITY_GAP
                           : v1::Certificate::KIND_STATIONARITY);
  certificate.set_value(solver_->point().certificate);
  certificate.set_threshold(solver_->point().threshold);
}

}  // namespace thalweg::server

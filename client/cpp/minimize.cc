#include <algorithm>
#include <utility>

#include "absl/strings/cord.h"
#include "client/cpp/connection.h"
#include "client/cpp/kept_solves.h"
#include "client/cpp/reports.h"
#include "client/cpp/request.h"
#include "client/cpp/responder.h"
#include "client/cpp/solve.h"
#include "client/cpp/stream.h"
#include "thalweg/thalweg.h"

namespace thalweg {

namespace internal {
namespace {

constexpr char kBestKey[] = "thalweg-best";

absl::Status WithBest(absl::Status error, std::optional<v1::Result> best) {
  if (!best) return error;
  best->set_stop_reason(v1::STOP_REASON_CANCELLED);
  best->set_message(std::string(error.message()));
  // Clang and GCC mangle the constructor from a moved string differently, so that one may not link.
  const std::string bytes = best->SerializeAsString();
  error.SetPayload(kBestKey, absl::Cord(bytes));
  return error;
}

Results Converse(const Connection& connection, v1::ClientMessage first, const Objective& fun,
                 const Options& options, bool* opened = nullptr) {
  const bool detaches = first.create().detach() || first.attach().leaves();
  Stream stream(connection, std::move(first));
  std::optional<v1::Result> best;
  std::vector<Result> results(1);
  std::optional<Responder> responder;
  bool cancelled = false;
  Iterate iterate;
  for (v1::ServerMessage message; !message.has_result() && !(detaches && message.has_opened());) {
    if (absl::Status status = stream.Read(message); !status.ok()) {
      return WithBest(std::move(status), std::move(best));
    }
    if (message.has_best()) best = std::move(*message.mutable_best());
    for (const v1::Iterate& report : message.iterates()) {
      if (cancelled || !options.callback) break;
      if (absl::Status status = ReadIterate(report, iterate); !status.ok()) return status;
      iterate.session_id = results.back().session_id;
      cancelled = options.callback(iterate);
      if (cancelled) stream.Cancel();
    }
    if (absl::Status status = ReadInto(message, results); !status.ok()) return status;
    if (opened != nullptr) *opened = true;
    if (message.has_opened()) responder.emplace(fun, options, message.opened());
    if (message.has_query() && responder && !cancelled) {
      stream.Answer(std::move(*message.mutable_query()), *responder);
    }
  }
  return results;
}

bool IsSharded(const v1::Objective& objective) {
  return objective.client().shards() > 0 ||
         std::ranges::any_of(objective.sum().terms(), [](const v1::Sum::Term& term) {
           return term.objective().client().shards() > 0;
         });
}

// `first` has what is to go beside the request.
Results Run(v1::SolveRequest request, v1::ClientMessage first, Uploads& uploads,
            const Objective& fun, const Options& options) {
  uploads.Extract(*request.mutable_problem());
  if (request.request_id().empty()) request.set_request_id(options.request_id);
  const absl::StatusOr<Connection> connection =
      request.detach()
          ? Connection::Open(options)
          : Connection::Open(options, FolderForName(request.request_id()), /*may_be_lost=*/true);
  if (!connection.ok()) return connection.status();
  first.set_recheck(!request.request_id().empty() && !IsSharded(request.problem().objective()));
  if (request.request_id().empty() && connection->keeps_solves()) {
    request.set_request_id(RandomId());
    first.set_request_id_is_invented(true);
  }
  // Data that the server had may go with another solve before this one has opened.
  constexpr int kAttempts = 4;
  for (int attempt = 1;; ++attempt) {
    if (absl::Status status = uploads.Send(*connection); !status.ok()) return status;
    *first.mutable_create() = request;
    bool opened = false;
    Results results = Converse(*connection, first, fun, options, &opened);
    if (opened || attempt == kAttempts || ErrorReason(results.status()) != "UNKNOWN_BLOB") {
      return results;
    }
  }
}

}  // namespace

Results Solve(v1::SolveRequest request, const Objective& fun, const Options& options) {
  Uploads uploads;
  return Run(std::move(request), {}, uploads, fun, options);
}

Results WriteAndSolve(v1::SolveRequest request, const Objective& fun, const Vector& x0,
                      const Options& options, v1::ClientMessage first) {
  Uploads uploads;
  absl::Status status = WriteRequest(fun, x0, options, uploads, request);
  if (!status.ok()) return status;
  first.mutable_lessons();
  return Run(std::move(request), std::move(first), uploads, fun, options);
}

absl::StatusOr<Result> MinimizeAgain(const Objective& fun, const Result& earlier,
                                     const Options& options) {
  v1::ClientMessage first;
  if (!first.mutable_lessons()->ParseFromString(earlier.lessons)) first.clear_lessons();
  Results results = WriteAndSolve({}, fun, earlier.x, options, std::move(first));
  if (!results.ok()) return results.status();
  return std::move(results->back());
}

Results AttachTo(v1::Attach attach, const Objective& fun, const Options& options) {
  const absl::StatusOr<Connection> connection =
      Connection::Open(options, attach.leaves() ? "" : FolderOfSolve(attach.session_id()));
  if (!connection.ok()) return connection.status();
  v1::ClientMessage first;
  attach.set_no_oracles(!attach.leaves() && !Responder(fun, options, {}).has_oracles());
  attach.set_report_every(options.callback ? options.report_every : 0);
  *first.mutable_attach() = std::move(attach);
  return Converse(*connection, std::move(first), fun, options);
}

Results JoinAs(const v1::Join& join, const Objective& fun, const Options& options) {
  const absl::StatusOr<Connection> connection = Connection::Open(options);
  if (!connection.ok()) return connection.status();
  v1::ClientMessage first;
  *first.mutable_join() = join;
  // One that names its solve by the request may have started before it.
  for (Backoff backoff(join.has_request_id() ? options.reconnect_time : 0);;) {
    bool opened = false;
    Results results = Converse(*connection, first, fun, options, &opened);
    const bool early = ErrorReason(results.status()) == "UNKNOWN_SESSION" && !opened;
    if (!early || !backoff.Pause()) return results;
  }
}

}  // namespace internal

absl::StatusOr<Result> Minimize(const Objective& fun, const Vector& x0, const Options& options) {
  internal::Results results = internal::WriteAndSolve({}, fun, x0, options);
  if (!results.ok()) return results.status();
  return std::move(results->back());
}

std::optional<Result> ErrorResult(const absl::Status& error) {
  const auto payload = error.GetPayload(internal::kBestKey);
  v1::ServerMessage message;
  std::vector<Result> results(1);
  const bool is_read = payload &&
                       message.mutable_result()->ParseFromString(std::string(*payload)) &&
                       internal::ReadInto(message, results).ok();
  return is_read ? std::optional(std::move(results.back())) : std::nullopt;
}

absl::StatusOr<std::vector<Result>> MinimizePath(const Objective& fun, const Vector& x0,
                                                 const Path& path, const Options& options) {
  v1::SolveRequest request;
  v1::Path& message = *request.mutable_path();
  message.mutable_scales()->Add(path.scales.begin(), path.scales.end());
  if (path.scales.empty()) message.set_count(path.count);
  message.set_ratio(path.ratio);
  message.set_folds(path.folds);
  return internal::WriteAndSolve(std::move(request), fun, x0, options);
}

}  // namespace thalweg

#include <memory>
#include <utility>

#include "client/cpp/connection.h"
#include "client/cpp/reports.h"
#include "client/cpp/request.h"
#include "client/cpp/responder.h"
#include "client/cpp/solve.h"
#include "thalweg/thalweg.h"

namespace thalweg {

namespace {

using Results = absl::StatusOr<std::vector<Result>>;

// One RunSession call. If it is left early, as by an exception, the server is told at once.
class Stream {
 public:
  explicit Stream(const internal::Connection& connection)
      : connection_(connection), call_(connection.stub().RunSession(&context_)) {}

  ~Stream() { context_.TryCancel(); }

  // A failed write shows up as the end of reading.
  void Write(const v1::ClientMessage& message) { call_->Write(message); }
  bool Read(v1::ServerMessage& message) { return call_->Read(&message); }

  absl::Status Finish() { return connection_.Translate(call_->Finish(), context_); }

 private:
  const internal::Connection& connection_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::ClientMessage, v1::ServerMessage>> call_;
};

Results Converse(Stream& stream, const Objective& fun, const Options& options) {
  std::vector<Result> results(1);
  std::optional<internal::Responder> responder;
  bool finished = false;
  bool cancelled = false;
  Iterate iterate;
  v1::ClientMessage reply;
  for (v1::ServerMessage message; stream.Read(message);) {
    for (const v1::Iterate& report : message.iterates()) {
      if (cancelled || !options.callback) break;
      if (absl::Status status = internal::ReadIterate(report, iterate); !status.ok()) return status;
      cancelled = options.callback(iterate);
      if (cancelled) {
        reply.mutable_cancel();
        stream.Write(reply);
      }
    }
    if (absl::Status status = internal::ReadInto(message, results.back()); !status.ok()) {
      return status;
    }
    if (message.has_opened()) responder.emplace(fun, options, message.opened().dimension());
    if (message.has_stage()) results.emplace_back();
    finished = finished || message.has_result();
    if (message.has_query() && responder && !cancelled) {
      reply.mutable_answer()->Clear();
      responder->Respond(message.query(), *reply.mutable_answer());
      stream.Write(reply);
    }
  }
  const absl::Status status = stream.Finish();
  if (finished) return results;
  return status.ok() ? absl::UnavailableError("the server ended the solve with no result") : status;
}

Results Run(v1::SolveRequest request, internal::Uploads& uploads, const Objective& fun,
            const Options& options) {
  uploads.Extract(*request.mutable_problem());
  const absl::StatusOr<internal::Connection> connection =
      internal::Connection::Open(options.server);
  if (!connection.ok()) return connection.status();
  if (absl::Status status = uploads.Send(*connection); !status.ok()) return status;
  Stream stream(*connection);
  v1::ClientMessage create;
  *create.mutable_create() = std::move(request);
  stream.Write(create);
  create.Clear();
  return Converse(stream, fun, options);
}

Results WriteAndRun(v1::SolveRequest request, const Objective& fun, const Vector& x0,
                    const Options& options) {
  internal::Uploads uploads;
  const absl::Status status = internal::WriteRequest(fun, x0, options, uploads, request);
  if (!status.ok()) return status;
  return Run(std::move(request), uploads, fun, options);
}

}  // namespace

Results internal::Solve(v1::SolveRequest request, const Objective& fun, const Options& options) {
  Uploads uploads;
  return Run(std::move(request), uploads, fun, options);
}

absl::StatusOr<Result> Minimize(const Objective& fun, const Vector& x0, const Options& options) {
  Results results = WriteAndRun({}, fun, x0, options);
  if (!results.ok()) return results.status();
  return std::move(results->back());
}

Results MinimizePath(const Objective& fun, const Vector& x0, const Path& path,
                     const Options& options) {
  v1::SolveRequest request;
  v1::Path& message = *request.mutable_path();
  message.mutable_scales()->Add(path.scales.begin(), path.scales.end());
  if (path.scales.empty()) message.set_count(path.count);
  message.set_ratio(path.ratio);
  return WriteAndRun(std::move(request), fun, x0, options);
}

}  // namespace thalweg

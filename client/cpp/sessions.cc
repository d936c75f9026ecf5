#include "thalweg/sessions.h"

#include <algorithm>
#include <utility>

#include "client/cpp/connection.h"
#include "client/cpp/kept_solves.h"
#include "client/cpp/reports.h"
#include "client/cpp/request.h"
#include "client/cpp/solve.h"

namespace thalweg {

namespace {

using internal::Connection;
using internal::FolderOfSolve;
using Stub = v1::Optimizer::Stub;

v1::SessionRequest RequestFor(const std::string& session_id) {
  v1::SessionRequest request;
  request.set_session_id(session_id);
  return request;
}

absl::Status AddSessions(const Options& options, const std::string& folder,
                         std::vector<Session>& sessions) {
  const absl::StatusOr<Connection> connection = Connection::Open(options, folder);
  if (!connection.ok()) return connection.status();
  v1::ListSessionsRequest request;
  do {
    v1::ListSessionsResponse page;
    absl::Status status = connection->Call(&Stub::ListSessions, request, page);
    for (const v1::SessionInfo& info : page.sessions()) {
      status.Update(internal::ReadSession(info, sessions.emplace_back()));
    }
    if (!status.ok()) return status;
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

absl::Status AskToDelete(const std::string& session_id, const Options& options,
                         const std::string& folder) {
  const absl::StatusOr<Connection> connection = Connection::Open(options, folder);
  if (!connection.ok()) return connection.status();
  int attempts = 0;
  const absl::Status status = connection->Retry([&](grpc::ClientContext& context) {
    ++attempts;
    v1::DeleteSessionResponse response;
    return connection->stub().DeleteSession(&context, RequestFor(session_id), &response);
  });
  // An earlier attempt may have deleted it, and lost only its response.
  return attempts > 1 && ErrorReason(status) == "UNKNOWN_SESSION" ? absl::OkStatus() : status;
}

}  // namespace

absl::StatusOr<std::string> Submit(const Objective& fun, const Vector& x0, const Options& options) {
  v1::SolveRequest request;
  request.set_detach(true);
  const internal::Results results = internal::WriteAndSolve(std::move(request), fun, x0, options);
  if (!results.ok()) return results.status();
  return results->front().session_id;
}

absl::StatusOr<Result> Attach(const std::string& session_id, const Objective& fun,
                              const Options& options, bool resume) {
  v1::Attach attach;
  attach.set_session_id(session_id);
  if (resume || options.max_iter || options.max_calls || options.time_limit) {
    internal::WriteBudget(options, *attach.mutable_resume());
  }
  internal::Results results = internal::AttachTo(std::move(attach), fun, options);
  if (!results.ok()) return results.status();
  return std::move(results->back());
}

absl::Status ResumeSession(const std::string& session_id, const Options& options) {
  v1::Attach attach;
  attach.set_session_id(session_id);
  attach.set_leaves(true);
  internal::WriteBudget(options, *attach.mutable_resume());
  return internal::AttachTo(std::move(attach), {}, options).status();
}

absl::StatusOr<Result> ServeShard(int shard, const Objective& fun, const Options& options,
                                  const std::string& session_id) {
  v1::Join join;
  join.set_shard(shard);
  session_id.empty() ? join.set_request_id(options.request_id) : join.set_session_id(session_id);
  internal::Results results = internal::JoinAs(join, fun, options);
  if (!results.ok()) return results.status();
  return std::move(results->back());
}

absl::StatusOr<std::vector<Session>> ListSessions(const Options& options) {
  std::vector<std::filesystem::path> folders;
  if (!Connection::NamesServer(options)) folders = internal::FoldersOfAllSolves();
  if (folders.empty()) folders.emplace_back();
  std::vector<Session> sessions;
  for (const std::filesystem::path& folder : folders) {
    if (absl::Status status = AddSessions(options, folder, sessions); !status.ok()) return status;
  }
  std::ranges::sort(sessions, {}, &Session::created);
  return sessions;
}

absl::StatusOr<Session> WatchSession(const std::string& session_id,
                                     const std::function<bool(const Session&)>& show,
                                     const Options& options) {
  const absl::StatusOr<Connection> connection =
      Connection::Open(options, FolderOfSolve(session_id));
  if (!connection.ok()) return connection.status();
  internal::Backoff backoff(connection->patience());
  for (;;) {
    const auto context = connection->NewContext();
    const auto call = connection->stub().WatchSession(context.get(), RequestFor(session_id));
    for (v1::SessionInfo info; call->Read(&info);) {
      connection->NoteResponse();
      backoff.Reset();
      Session session;
      if (absl::Status status = internal::ReadSession(info, session); !status.ok()) return status;
      if ((show && show(session)) || !session.results.empty()) return session;
    }
    absl::Status status = connection->Translate(call->Finish(), *context);
    if (status.ok()) status = absl::UnavailableError("the server ended the call early");
    if (!connection->AwaitRetry(status, backoff)) return status;
  }
}

absl::StatusOr<Session> CancelSession(const std::string& session_id, const Options& options) {
  const absl::StatusOr<Connection> connection =
      Connection::Open(options, FolderOfSolve(session_id));
  if (!connection.ok()) return connection.status();
  v1::SessionInfo info;
  Session session;
  absl::Status status = connection->Call(&Stub::CancelSession, RequestFor(session_id), info);
  status.Update(internal::ReadSession(info, session));
  if (!status.ok()) return status;
  return session;
}

absl::Status DeleteSession(const std::string& session_id, const Options& options) {
  const std::filesystem::path folder =
      Connection::NamesServer(options) ? "" : FolderOfSolve(session_id);
  absl::Status status = AskToDelete(session_id, options, folder);
  if (folder.empty()) return status;
  // A folder goes even if it is damaged.
  std::error_code error;
  std::filesystem::remove_all(folder, error);
  return error ? status : absl::OkStatus();
}

}  // namespace thalweg

#include <iostream>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/formats/text.h"
#include "client/cli/output_file.h"
#include "client/cli/progress_line.h"
#include "client/cpp/request.h"
#include "client/cpp/solve.h"
#include "nlohmann/json.hpp"
#include "thalweg/sessions.h"

namespace thalweg::cli {

namespace {

std::string Created(const Session& session) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromChrono(session.created),
                          absl::UTCTimeZone());
}

void PrintTable(const std::vector<Session>& sessions) {
  std::cout << absl::StrFormat("%-32s  %-20s  %-16s  %-18s  %10s  %-17s  %s\n", "id", "created",
                               "state", "method", "iterations", "objective", "name");
  for (const Session& session : sessions) {
    std::cout << absl::StrFormat("%-32s  %-20s  %-16s  %-18s  %10d  %-17.10g  %s\n",
                                 Printable(session.session_id), Created(session), StateOf(session),
                                 Printable(session.method), session.latest.iteration,
                                 session.latest.fun, Printable(session.request_id));
  }
}

void PrintJsonList(const std::vector<Session>& sessions) {
  using Json = nlohmann::ordered_json;
  Json list = Json::array();
  for (const Session& session : sessions) {
    list.push_back({{"session_id", session.session_id},
                    {"request_id", session.request_id},
                    {"created", Created(session)},
                    {"state", session.state},
                    {"status", session.status ? Json(ToString(*session.status)) : Json()},
                    {"unconverged", session.unconverged},
                    {"detached", session.detached},
                    {"method", session.method},
                    {"iterations", session.latest.iteration},
                    {"calls", session.calls},
                    {"objective", session.latest.fun},
                    {"oracle_seconds", session.oracle_seconds},
                    {"server_seconds", session.server_seconds}});
  }
  std::cout << list.dump() << '\n';
}

ExitStatus Conclude(const absl::Status& status) {
  return status.ok() ? kSuccess : Complain(status);
}

ExitStatus List(const Options& options, bool json) {
  const absl::StatusOr<std::vector<Session>> sessions = ListSessions(options);
  if (!sessions.ok()) return Complain(sessions.status());
  json ? PrintJsonList(*sessions) : PrintTable(*sessions);
  return kSuccess;
}

absl::StatusOr<Report> ReportOn(absl::StatusOr<std::vector<Result>> results) {
  if (!results.ok()) return results.status();
  return ReportOf(*std::move(results));
}

absl::StatusOr<Report> ReportOn(absl::StatusOr<Session> session) {
  if (!session.ok()) return session.status();
  return ReportOn(std::move(session->results));
}

absl::StatusOr<Report> Watch(const std::string& id, const Options& options) {
  ProgressLine progress;
  bool told = false;
  const auto show = [&](const Session& session) {
    if (session.state == "suspended" && !std::exchange(told, true)) {
      Say("note: the solve is waiting for a client to attach");
    }
    const std::string stage = absl::StrCat("stage ", session.stage, " of ", session.stages, "  ");
    progress.Show(session.latest, absl::StrCat(session.stages > 0 ? stage : "",
                                               Count(session.calls, "call"), "  "));
    return false;
  };
  return ReportOn(WatchSession(id, show, options));
}

absl::StatusOr<Report> Resume(const std::string& id, const Options& options) {
  v1::Attach attach;
  attach.set_session_id(id);
  internal::WriteBudget(options, *attach.mutable_resume());
  return Follow(options, [&](const Options& followed) {
    return ReportOn(internal::AttachTo(attach, {}, followed));
  });
}

}  // namespace

ExitStatus RunSessionCommand(const SessionFlags& flags) {
  using Action = SessionFlags::Action;
  const Options options{.max_iter = flags.max_iter,
                        .max_calls = flags.max_calls,
                        .time_limit = flags.time_limit,
                        .server = flags.server};
  if (flags.json && flags.out == "-") {
    return Complain(absl::InvalidArgumentError("--json and --out - cannot share standard output"));
  }
  if (flags.detach && (flags.json || !flags.out.empty()))
    return Complain(absl::InvalidArgumentError("--detach leaves no result for --out or --json"));
  if (const absl::Status status = CheckWritable("--out", flags.out); !status.ok())
    return Complain(status);
  switch (flags.action) {
    case Action::kList:
      return List(options, flags.json);
    case Action::kWatch:
      return Deliver(Watch(flags.id, options), flags.out, flags.json);
    case Action::kResume:
      if (flags.detach) return Conclude(ResumeSession(flags.id, options));
      return Deliver(Resume(flags.id, options), flags.out, flags.json);
    case Action::kCancel: {
      const absl::StatusOr<Session> session = CancelSession(flags.id, options);
      if (session.ok()) PrintTable({*session});
      return session.ok() ? kSuccess : Complain(session.status());
    }
    case Action::kDelete:
      break;
  }
  return Conclude(DeleteSession(flags.id, options));
}

}  // namespace thalweg::cli

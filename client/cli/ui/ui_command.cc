// `thalweg ui`: the page's requests, as calls to the server. The credentials stay in this process.

#include <unistd.h>

#include <chrono>
#include <iostream>
#include <sstream>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/solution_csv.h"
#include "client/cli/ui/budget.h"
#include "client/cli/ui/files.h"
#include "client/cli/ui/site.h"
#include "client/cli/ui/views.h"
#include "client/cpp/connection.h"
#include "client/cpp/reports.h"

namespace thalweg::cli {
namespace {

using Stub = v1::Optimizer::Stub;
using Reply = absl::StatusOr<PageReply>;

// After this the page says that the server does not answer.
constexpr std::chrono::seconds kPatience(8);

PageReply AsJson(const nlohmann::json& json, int status = 200) {
  return {status, "application/json",
          json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)};
}

// What gRPC says of a server that is gone would mean nothing to the reader.
PageReply AsError(const absl::Status& error, const std::string& server) {
  const bool is_gone = absl::IsUnavailable(error) || absl::IsDeadlineExceeded(error);
  const int status = absl::IsNotFound(error) ? 404 : 400;
  const std::string text = is_gone && ErrorReason(error).empty()
                               ? absl::StrCat("The server at ", server, " does not answer.")
                               : std::string(error.message());
  return AsJson({{"error", text}}, is_gone ? 503 : status);
}

Reply StaticFile(const std::string& path) {
  const std::string name = path.empty() ? "index.html" : path;
  const std::string_view content = PageFile(name);
  if (content.empty()) return absl::NotFoundError("there is no such page");
  const char* type = absl::EndsWith(name, ".css") ? "text/css" : "text/javascript";
  return PageReply{200, path.empty() ? "text/html" : type, std::string(content)};
}

// A file may be passed on without the page, so it says which solve it is from, and what was amiss.
Reply Download(std::string name, Session session, bool as_csv) {
  if (session.results.empty()) return absl::NotFoundError("The solve has no result yet.");
  Report report = ReportOf(std::move(session.results));
  report.name = std::move(name);
  const Stage& last = report.stages.back();
  std::vector<std::string> warnings = report.Warnings();
  if (!last.success) warnings.push_back(ToString(last.status) + ": " + last.message);
  if (last.is_infeasible())
    warnings.push_back(absl::StrCat("the point violates the constraints by ", last.violation));
  Notes notes;
  if (!report.name.empty()) notes.emplace_back("solve", report.name);
  if (!warnings.empty()) notes.emplace_back("warnings", absl::StrJoin(warnings, "\n"));
  std::ostringstream out;
  as_csv ? WriteSolution(report, out, notes) : PrintJson(report, out);
  return PageReply{200, as_csv ? "text/csv" : "application/json", std::move(out).str()};
}

class Dashboard {
 public:
  Dashboard(internal::Connection connection, Options options)
      : connection_(std::move(connection)), options_(std::move(options)) {}

  Reply Serve(const PageRequest& request) const {
    const std::vector<std::string> parts = absl::StrSplit(request.path, '/');
    if (parts[0] != "solves") return StaticFile(request.path);
    if (parts.size() == 1) return List();

    const std::string action = parts.size() > 2 ? parts[2] : "";
    if (request.is_post != (action == "cancel" || action == "resume")) {
      return absl::InvalidArgumentError("cancel and resume take POST, and nothing else does");
    }
    v1::SessionRequest named;
    named.set_session_id(parts[1]);
    v1::SessionInfo info;
    Session session;
    absl::Status status =
        Call(action == "cancel" ? &Stub::CancelSession : &Stub::GetSession, named, info);
    status.Update(internal::ReadSession(info, session));
    if (!status.ok()) return status;
    if (action == "resume") return Resume(session, request.query);
    if (action == "result.csv" || action == "result.json")
      return Download(NameOf(info), std::move(session), action == "result.csv");
    return AsJson(SolveView(info, std::move(session)));
  }

 private:
  std::unique_ptr<grpc::ClientContext> NewContext() const {
    auto context = connection_.NewContext();
    context->set_deadline(std::chrono::system_clock::now() + kPatience);
    return context;
  }

  template <class Request, class Response>
  absl::Status Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                    const Request& request, Response& response) const {
    const auto context = NewContext();
    return connection_.Translate((connection_.stub().*method)(context.get(), request, &response),
                                 *context);
  }

  Reply List() const {
    nlohmann::json solves = nlohmann::json::array();
    v1::ListSessionsRequest request;
    do {
      v1::ListSessionsResponse page;
      if (absl::Status status = Call(&Stub::ListSessions, request, page); !status.ok())
        return status;
      for (const v1::SessionInfo& info : page.sessions()) {
        Session session;
        if (internal::ReadSession(info, session).ok()) solves.push_back(ListView(info, session));
      }
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    return AsJson({{"server", options_.server}, {"solves", std::move(solves)}});
  }

  Reply Resume(const Session& session, const std::string& query) const {
    // That would take it away from its own program.
    if (session.state != "finished" && session.state != "suspended")
      return absl::InvalidArgumentError("The solve is already going on.");
    Options options = options_;
    options.reconnect_time = 0;
    absl::Status status = ReadBudget(query, session, options);
    if (status.ok()) status = ResumeSession(session.session_id, options);
    return status.ok() ? Reply(AsJson(nlohmann::json::object())) : status;
  }

  internal::Connection connection_;
  Options options_;
};

}  // namespace

ExitStatus RunUi(const UiFlags& flags) {
  Options options{.server = flags.server};
  if (const char* named = std::getenv("THALWEG_SERVER"); named != nullptr && flags.server.empty())
    options.server = named;
  absl::StatusOr<internal::Connection> connection = internal::Connection::Open(options);
  if (!connection.ok()) return Complain(connection.status());
  const Dashboard dashboard(*std::move(connection), options);
  const absl::StatusOr<std::string> address =
      StartSite(flags.port, [&](const PageRequest& request) {
        Reply reply = dashboard.Serve(request);
        return reply.ok() ? *std::move(reply) : AsError(reply.status(), options.server);
      });
  if (!address.ok()) return Complain(address.status());
  std::cout << *address << '\n' << std::flush;
  Say("open that address in a browser; Ctrl-C stops the page, and your solves keep running");
  for (;;) pause();
}

}  // namespace thalweg::cli

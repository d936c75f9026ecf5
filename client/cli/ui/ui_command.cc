// `thalweg ui`: the page's requests, as calls to the server. The credentials stay in this process.

#include <unistd.h>

#include <chrono>
#include <future>
#include <iostream>
#include <sstream>
#include <thread>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cli/commands.h"
#include "client/cli/delivery.h"
#include "client/cli/formats/number.h"
#include "client/cli/solution_csv.h"
#include "client/cli/ui/files.h"
#include "client/cli/ui/site.h"
#include "client/cli/ui/views.h"
#include "client/cpp/connection.h"
#include "client/cpp/reports.h"
#include "client/cpp/solve.h"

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

PageReply AsError(const absl::Status& error) {
  const bool is_gone = absl::IsUnavailable(error) || absl::IsDeadlineExceeded(error);
  const int status = absl::IsNotFound(error) ? 404 : 400;
  return AsJson({{"error", std::string(error.message())}}, is_gone ? 503 : status);
}

Reply StaticFile(const std::string& path) {
  const std::string name = path.empty() ? "index.html" : path;
  const std::string_view content = PageFile(name);
  if (content.empty()) return absl::NotFoundError("there is no such page");
  const char* type = absl::EndsWith(name, ".css") ? "text/css" : "text/javascript";
  return PageReply{200, path.empty() ? "text/html" : type, std::string(content)};
}

absl::StatusOr<v1::Stopping> ParseBudget(const std::string& query) {
  v1::Stopping budget;
  for (const absl::string_view part : absl::StrSplit(query, '&', absl::SkipEmpty())) {
    const std::pair<absl::string_view, absl::string_view> pair = absl::StrSplit(part, '=');
    const auto [name, text] = pair;
    if (text.empty()) continue;
    const std::optional<std::int64_t> count = ParseInteger(text);
    if (!count || *count < 1)
      return absl::InvalidArgumentError("a budget must be a whole number from 1");
    if (name == "max_iter") budget.set_max_iterations(*count);
    if (name == "max_calls") budget.set_max_calls(*count);
    if (name == "time_limit") budget.set_time_limit_seconds(static_cast<double>(*count));
  }
  return budget;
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
      return Download(std::move(session), action == "result.csv");
    return AsJson(SolveView(info, session));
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

  static Reply Download(Session session, bool as_csv) {
    if (session.results.empty()) return absl::NotFoundError("the solve has no result yet");
    const bool is_path = session.results.size() > 1;
    std::ostringstream out;
    (as_csv ? WriteSolution : PrintJson)(ReportOf(std::move(session.results), is_path), out);
    return PageReply{200, as_csv ? "text/csv" : "application/json", std::move(out).str()};
  }

  Reply Resume(const Session& session, const std::string& query) const {
    // Attaching would take it away from its own program.
    if (session.state != "finished") return absl::InvalidArgumentError("the solve has not ended");
    const absl::StatusOr<v1::Stopping> budget = ParseBudget(query);
    if (!budget.ok()) return budget.status();
    v1::Attach attach;
    attach.set_session_id(session.session_id);
    *attach.mutable_resume() = *budget;

    // A solve that needs no oracle may still need a client, for as long as it runs.
    std::packaged_task<absl::Status()> follow(
        [attach, options = options_] { return internal::AttachTo(attach, {}, options).status(); });
    std::future<absl::Status> end = follow.get_future();
    std::thread(std::move(follow)).detach();
    const bool has_ended =
        end.wait_for(std::chrono::milliseconds(500)) == std::future_status::ready;
    absl::Status status = has_ended ? end.get() : absl::OkStatus();
    if (ErrorReason(status) == "INCOMPATIBLE") status = ResumeAndLeave(attach);
    return status.ok() ? Reply(AsJson(nlohmann::json::object())) : status;
  }

  // Leaves the solve at its next query, which only its own program can answer.
  absl::Status ResumeAndLeave(const v1::Attach& attach) const {
    const auto context = NewContext();
    const auto stream = connection_.stub().RunSession(context.get());
    v1::ClientMessage first;
    *first.mutable_attach() = attach;
    stream->Write(first);
    for (v1::ServerMessage message; stream->Read(&message);) {
      if (!message.has_query() && !message.has_result()) continue;
      context->TryCancel();
      stream->Finish();
      return absl::OkStatus();
    }
    return connection_.Translate(stream->Finish(), *context);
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
        return reply.ok() ? *std::move(reply) : AsError(reply.status());
      });
  if (!address.ok()) return Complain(address.status());
  std::cout << *address << '\n' << std::flush;
  Say("open that address in a browser; Ctrl-C stops the page, and your solves keep running");
  for (;;) pause();
}

}  // namespace thalweg::cli

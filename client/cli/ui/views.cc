#include "client/cli/ui/views.h"

#include <algorithm>

#include "client/cli/delivery.h"

namespace thalweg::cli {
namespace {

constexpr Eigen::Index kMostShown = 100;

template <class Numbers>
nlohmann::json::array_t ToArray(const Numbers& numbers) {
  return {numbers.begin(), numbers.end()};
}

void ShowCourse(const v1::Course& course, const Session& session, nlohmann::json& view) {
  view["course"] = {{"calls", ToArray(course.calls())},
                    {"objective", ToArray(course.objectives())},
                    {"certificate", ToArray(course.certificates())}};
  if (!course.calls().empty() && *course.calls().rbegin() < session.latest.nfev) {
    view["course"]["calls"].push_back(session.latest.nfev);
    view["course"]["objective"].push_back(session.latest.fun);
    view["course"]["certificate"].push_back(session.latest.certificate);
  }
  view["x"] = ToArray(course.x());
  for (const v1::OracleWarning& warning : course.warnings())
    view["warnings"].push_back(warning.message());
}

void ShowResult(const Result& result, nlohmann::json& view) {
  for (const Iterate& iterate : result.history) {
    view["course"]["calls"].push_back(iterate.nfev);
    view["course"]["objective"].push_back(iterate.fun);
    view["course"]["certificate"].push_back(iterate.certificate);
  }
  view["x"] = ToArray(result.x.head(std::min(result.x.size(), kMostShown)));
  view["message"] = result.message;
  view["method"] = result.method;
  view["point"] = result.point;
  view["violation"] = result.violation;
  for (const OracleWarning& warning : result.warnings) view["warnings"].push_back(warning.message);
}

}  // namespace

nlohmann::json ListView(const v1::SessionInfo& info, const Session& session) {
  return {{"id", session.session_id},
          {"name", info.request_id_is_invented() ? "" : session.request_id},
          {"state", StateOf(session)},
          {"finished", session.state == "finished"},
          {"unconverged", session.unconverged},
          {"created", info.create_time()},
          {"method", session.method},
          {"calls", session.latest.nfev},
          {"iterations", session.latest.iteration},
          {"objective", session.latest.fun},
          {"certificate", session.latest.certificate},
          {"threshold", session.latest.certificate_threshold},
          {"dimension", info.opened().dimension()},
          {"waiting_since", info.waiting_since()},
          {"shards", session.awaited_shards},
          {"oracle_seconds", session.oracle_seconds},
          {"server_seconds", session.server_seconds}};
}

nlohmann::json SolveView(const v1::SessionInfo& info, const Session& session) {
  nlohmann::json view = ListView(info, session);
  view["warnings"] = nlohmann::json::array();
  ShowCourse(info.course(), session, view);
  if (!session.results.empty()) ShowResult(session.results.back(), view);
  return view;
}

}  // namespace thalweg::cli

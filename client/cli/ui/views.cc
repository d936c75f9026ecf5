#include "client/cli/ui/views.h"

#include <algorithm>
#include <utility>

#include "client/cli/delivery.h"

namespace thalweg::cli {
namespace {

constexpr Eigen::Index kMostShown = 100;

template <class Numbers>
nlohmann::json::array_t ToArray(const Numbers& numbers) {
  return {numbers.begin(), numbers.end()};
}

nlohmann::json Head(const Vector& numbers) {
  return {{"size", numbers.size()},
          {"first", ToArray(numbers.head(std::min(numbers.size(), kMostShown)))}};
}

void ShowVariables(const Variables& variables, const Vector& x, nlohmann::json& view) {
  view["x"] = Head(x)["first"];
  if (variables.names.empty() && !variables.is_matrix()) return;
  for (std::int64_t i = 0; i < std::min({variables.size, x.size(), kMostShown}); ++i)
    view["names"].push_back(variables.Name(i));
}

void AddToCourse(const Iterate& iterate, nlohmann::json& view) {
  view["course"]["calls"].push_back(iterate.nfev);
  view["course"]["objective"].push_back(iterate.fun);
  view["course"]["certificate"].push_back(iterate.certificate);
}

void ShowCourse(const v1::SessionInfo& info, const Session& session, nlohmann::json& view) {
  const v1::Course& course = info.course();
  if (!course.calls().empty() && *course.calls().rbegin() < session.latest.nfev)
    AddToCourse(session.latest, view);
  ShowVariables(FromLabels(info.opened().labels(), info.opened().dimension()),
                Eigen::Map<const Vector>(course.x().data(), course.x_size()), view);
  for (const v1::OracleWarning& warning : course.warnings())
    view["warnings"].push_back(warning.message());
}

void ShowPath(const Report& report, nlohmann::json& view) {
  for (const Stage& stage : report.stages) {
    view["path"].push_back({{"scale", stage.penalty_scale},
                            {"objective", stage.fun},
                            {"nonzeros", report.NonZeros(stage)}});
  }
}

void ShowValidation(const Validation& found, nlohmann::json& view) {
  view["validation"] = {{"measure", found.measure},
                        {"scales", ToArray(found.scales)},
                        {"weights", ToArray(found.weights)},
                        {"errors", ToArray(found.errors)},
                        {"standard_errors", ToArray(found.standard_errors)},
                        {"chosen", found.chosen},
                        {"chosen_l2", found.chosen_l2},
                        {"chose_least", found.chose_least()}};
}

void ShowReport(const Report& report, nlohmann::json& view) {
  const Stage& last = report.stages.back();
  for (const Iterate& iterate : last.history) AddToCourse(iterate, view);
  ShowVariables(report.variables, last.x, view);
  view["message"] = last.message;
  view["method"] = last.method;
  view["point"] = last.point;
  view["constrained"] = last.has_constraints();
  view["violation"] = last.violation;
  view["infeasible"] = last.is_infeasible();
  view["warnings"] = report.Warnings();
  view["standard_errors"] = Head(last.standard_errors)["first"];
  view["no_errors"] = last.covariance_message;
  view["multipliers"] = Head(last.multipliers);
  view["row_multipliers"] = Head(last.row_multipliers);
  if (report.is_path) ShowPath(report, view);
  if (const std::optional<Validation> found = ValidationOf(report)) ShowValidation(*found, view);
}

}  // namespace

std::string NameOf(const v1::SessionInfo& info) {
  return info.request_id_is_invented() ? "" : info.request_id();
}

nlohmann::json ListView(const v1::SessionInfo& info, const Session& session) {
  return {{"id", session.session_id},
          {"name", NameOf(info)},
          {"state", StateOf(session)},
          {"finished", session.state == "finished"},
          {"unconverged", session.unconverged},
          {"created", info.create_time()},
          {"method", session.method},
          {"calls", session.calls},
          {"counted_calls", session.latest.nfev},
          {"stage", session.stage},
          {"stages", session.stages},
          {"folds", info.path().folds()},
          {"constrained", info.latest().has_violation()},
          {"violation", session.violation},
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

nlohmann::json SolveView(const v1::SessionInfo& info, Session session) {
  nlohmann::json view = ListView(info, session);
  view["needs_client"] = info.needs_client();
  view["client_parts"] = ToArray(info.client_parts());
  view["course"] = {{"calls", ToArray(info.course().calls())},
                    {"objective", ToArray(info.course().objectives())},
                    {"certificate", ToArray(info.course().certificates())}};
  if (session.results.empty()) {
    ShowCourse(info, session, view);
  } else {
    ShowReport(ReportOf(std::move(session.results)), view);
  }
  return view;
}

}  // namespace thalweg::cli

#include "client/cli/report.h"
#include "nlohmann/json.hpp"

namespace thalweg::cli {
namespace {

using Json = nlohmann::ordered_json;

Json List(const Vector& values) { return Json::array_t(values.begin(), values.end()); }

Json Rows(const Matrix& matrix) {
  Json rows = Json::array();
  for (const auto& row : matrix.rowwise()) rows.push_back(List(row));
  return rows;
}

// The arrays come last: adding a key to an ordered object may copy what it holds.
void AddFigures(const Stage& stage, bool in_path, Json& object) {
  object["status"] = ToString(stage.status);
  object["message"] = stage.message;
  object["objective"] = stage.fun;
  object["iterations"] = stage.nit;
  object["calls"] = stage.calls;
  object["certificate"] = stage.certificate;
  object["certificate_threshold"] = stage.certificate_threshold;
  object["certificate_kind"] = stage.certificate_kind;
  object["method"] = stage.method;
  const Quality& quality = stage.quality;
  for (const auto& [key, figure] : {std::pair("residual_norm", quality.residual_norm),
                                    {"r_squared", quality.r_squared},
                                    {"rmse", quality.rmse},
                                    {"accuracy", quality.accuracy},
                                    {"log_loss", quality.log_loss}}) {
    if (figure) object[key] = *figure;
  }
  if (stage.has_constraints()) object["violation"] = stage.violation;
  if (!stage.covariance_message.empty()) object["covariance_message"] = stage.covariance_message;
  if (in_path || stage.cross_validation) object["penalty_scale"] = stage.penalty_scale;
}

void AddPoint(const Stage& stage, Json& object) {
  if (stage.has_factors()) {
    object["factors"] = {{"left", Rows(stage.factors.left)}, {"right", Rows(stage.factors.right)}};
  }
  for (const auto& [key, values] : {std::pair("standard_errors", &stage.standard_errors),
                                    {"multipliers", &stage.multipliers},
                                    {"row_multipliers", &stage.row_multipliers}}) {
    if (values->size() > 0) object[key] = List(*values);
  }
  object["x"] = List(stage.x);
}

void AddNames(const Variables& variables, Json& object) {
  if (variables.is_matrix()) {
    object["row_ids"] = variables.row_ids;
    object["column_ids"] = variables.column_ids;
  } else if (!variables.names.empty()) {
    Json& names = object["names"];
    for (std::int64_t i = 0; i < variables.size; ++i) names.push_back(variables.Name(i));
  }
}

}  // namespace

void PrintJson(const Report& report, std::ostream& out) {
  Json object;
  if (!report.name.empty()) object["name"] = report.name;
  AddFigures(report.stages.back(), report.is_path, object);
  object["warnings"] = report.Warnings();
  if (report.is_path || report.stages.back().cross_validation) {
    object["unconverged"] = report.CountUnconverged();
  }
  if (!report.data.target.empty()) object["target"] = report.data.target;
  if (!report.data.positive.empty()) object["positive_class"] = report.data.positive;
  if (const std::optional<Validation> found = ValidationOf(report)) {
    object["cv"] = {
        {"l1", found->weights[found->chosen]},   {"l2", found->chosen_l2},
        {"error", found->errors[found->chosen]}, {"measure", found->measure},
        {"scales", List(found->scales)},         {"weights", List(found->weights)},
        {"errors", List(found->errors)},         {"standard_errors", List(found->standard_errors)}};
  }
  AddNames(report.variables, object);
  AddPoint(report.stages.back(), object);
  if (report.is_path) {
    for (const Stage& stage : report.stages) {
      Json& entry = object["path"].emplace_back();
      AddFigures(stage, true, entry);
      AddPoint(stage, entry);
    }
  }
  out << object.dump(-1, ' ', false, Json::error_handler_t::replace) << '\n';
}

}  // namespace thalweg::cli

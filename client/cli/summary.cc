#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/formats/text.h"
#include "client/cli/report.h"

namespace thalweg::cli {
namespace {

constexpr std::int64_t kMostListed = 30;
constexpr Eigen::Index kMostInLine = 6;

void PrintFact(std::ostream& out, absl::string_view name, absl::string_view text) {
  out << absl::StreamFormat("%-12s %s\n", name, text);
}

void PrintData(const DataFacts& data, std::ostream& out) {
  if (data.rows == 0) return;
  std::string text = absl::StrCat(Count(data.rows, "row"), ", ", Count(data.columns, "column"));
  if (data.ratings > 0) absl::StrAppend(&text, ", ", Count(data.ratings, "known value"));
  if (!data.target.empty()) absl::StrAppend(&text, ", target ", Quote(data.target));
  if (!data.positive.empty()) absl::StrAppend(&text, ", positive class ", Quote(data.positive));
  PrintFact(out, "data", text);
}

void PrintList(std::ostream& out, absl::string_view name, const Vector& values) {
  if (values.size() == 0) return;
  std::string text;
  for (const double value : values.head(std::min(values.size(), kMostInLine)))
    absl::StrAppendFormat(&text, "%s%.6g", text.empty() ? "" : ", ", value);
  if (values.size() > kMostInLine) absl::StrAppend(&text, "; --json gives all ", values.size());
  PrintFact(out, name, text);
}

void PrintConstraints(const Stage& stage, std::ostream& out) {
  if (stage.has_constraints()) {
    PrintFact(out, "violation",
              absl::StrFormat("%.3g%s", stage.violation,
                              stage.is_infeasible() ? ", so the point is infeasible" : ""));
  }
  PrintList(out, "multipliers", stage.multipliers);
  PrintList(out, "multipliers of the rows", stage.row_multipliers);
}

void PrintFigures(const Report& report, std::ostream& out) {
  const Stage& stage = report.stages.back();
  const std::string cause = stage.success ? "" : ": " + Printable(stage.message);
  PrintFact(out, "status", ToString(stage.status) + cause);
  PrintFact(out, "objective", absl::StrFormat("%.12g", stage.fun));
  PrintConstraints(stage, out);
  if (!stage.covariance_message.empty())
    PrintFact(out, "errors", "none: " + Printable(stage.covariance_message));
  const Quality& quality = stage.quality;
  if (quality.residual_norm)
    PrintFact(out, "residual", absl::StrFormat("%.12g = |Ax - b|", *quality.residual_norm));
  if (quality.r_squared && quality.rmse) {
    PrintFact(out, "fit",
              absl::StrFormat("R² %.6g, root mean squared error %.6g", *quality.r_squared,
                              *quality.rmse));
  }
  if (quality.accuracy) {
    PrintFact(out, "fit",
              absl::StrFormat(
                  "accuracy %.4g%s", *quality.accuracy,
                  quality.log_loss ? absl::StrFormat(", log loss %.6g", *quality.log_loss) : ""));
  }
  if (const std::optional<Validation> found = ValidationOf(report)) {
    const Eigen::Index k = found->chosen;
    std::string chosen = found->weights[k] > 0 ? absl::StrFormat("--l1 %.6g", found->weights[k])
                                               : absl::StrFormat("scale %.6g", found->scales[k]);
    if (found->chosen_l2 > 0) absl::StrAppendFormat(&chosen, " --l2 %.6g", found->chosen_l2);
    PrintFact(out, "chosen",
              absl::StrCat(chosen, ", the best of ", found->scales.size(), " weights",
                           found->chose_least()
                               ? "; it is the smallest, so a weaker penalty or none may be better"
                               : ""));
    PrintFact(out, "held out",
              absl::StrFormat("%s %.6g ± %.2g", found->measure, found->errors[k],
                              found->standard_errors[k]));
  }
  if (!std::isnan(stage.certificate)) {
    PrintFact(out, "certificate",
              absl::StrFormat("%.3g (%s; threshold %.3g)", stage.certificate,
                              absl::StrReplaceAll(stage.certificate_kind, {{"_", " "}}),
                              stage.certificate_threshold));
  }
  std::string method = absl::StrCat(Printable(stage.method), ", ", Count(stage.nit, "iteration"));
  if (report.seconds > 0) {
    absl::StrAppendFormat(&method, ", %.3f s%s", report.seconds,
                          report.is_path ? " for the whole path" : "");
  }
  PrintFact(out, "method", method);
}

void PrintPath(const Report& report, std::ostream& out) {
  out << absl::StreamFormat("\n%12s  %18s  %8s  %10s  %s\n", "scale", "objective", "not zero",
                            "iterations", "status");
  for (const Stage& stage : report.stages) {
    out << absl::StreamFormat("%12.6g  %18.12g  %8d  %10d  %s\n", stage.penalty_scale, stage.fun,
                              report.NonZeros(stage), stage.nit, ToString(stage.status));
  }
}

// All of a few in their order, or the largest of many.
void PrintCoefficients(const Report& report, std::ostream& out) {
  const Stage& stage = report.stages.back();
  const Variables& variables = report.variables;
  const Vector& x = stage.x;
  const std::int64_t count = x.size() - (variables.intercept ? 1 : 0);
  const std::int64_t nonzeros = report.NonZeros(stage);
  std::vector<std::int64_t> listed(count);
  std::iota(listed.begin(), listed.end(), 0);
  if (count > kMostListed) {
    const std::int64_t shown = std::min(nonzeros, kMostListed);
    const auto rank = [&](std::int64_t i) {
      return std::pair(std::isnan(x[i]) ? -HUGE_VAL : -std::abs(x[i]), i);
    };
    std::ranges::partial_sort(listed, listed.begin() + shown, {}, rank);
    listed.resize(shown);
    PrintFact(out, "x",
              absl::StrCat(nonzeros, " of ", count, " coefficients are not zero",
                           shown < nonzeros ? "; --out or --json gives all" : ""));
  }
  if (variables.intercept) listed.push_back(count);
  if (listed.empty()) return;

  // The numbers come first, since the width of a name on the screen is not known.
  out << absl::StreamFormat("\n%17s  %s%s\n", "coefficient",
                            stage.has_errors() ? "standard error  " : "", "column");
  for (const std::int64_t i : listed) {
    out << absl::StreamFormat("%17.10g  ", x[i]);
    if (stage.has_errors()) out << absl::StreamFormat("%14.4g  ", stage.standard_errors[i]);
    out << Printable(variables.Name(i)) << '\n';
  }
}

}  // namespace

void PrintSummary(const Report& report, std::ostream& out) {
  const Stage& last = report.stages.back();
  PrintData(report.data, out);
  if (report.is_path) {
    PrintPath(report, out);
    out << "\nAt the last scale:\n";
  }
  PrintFigures(report, out);
  if (last.has_factors()) {
    PrintFact(out, "x",
              absl::StrCat("a matrix of rank at most ", last.factors.left.cols(),
                           "; --out or --json gives its factors"));
  } else if (report.variables.is_matrix() &&
             (report.data.rows > 0 || last.x.size() > kMostListed)) {
    PrintFact(out, "x", "a matrix; --out or --json gives its entries");
  } else {
    PrintCoefficients(report, out);
  }
}

}  // namespace thalweg::cli

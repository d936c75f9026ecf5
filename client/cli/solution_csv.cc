#include "client/cli/solution_csv.h"

#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/number.h"
#include "client/cli/output_file.h"

namespace thalweg::cli {
namespace {

void WriteCoefficients(const Report& report, std::ostream& out) {
  out << "name";
  for (const Stage& stage : report.stages) {
    out << ",value" << (report.is_path ? " at " + FormatNumber(stage.penalty_scale) : "");
  }
  out << '\n';
  for (std::int64_t i = 0; i < report.variables.size; ++i) {
    out << ToCsvCell(report.variables.Name(i));
    for (const Stage& stage : report.stages) out << ',' << FormatNumber(stage.x[i]);
    out << '\n';
  }
}

void WriteEntries(const Vector& x, const Variables& variables, std::ostream& out) {
  out << "row,column,value\n";
  auto value = x.begin();
  for (const std::string& row : variables.row_ids) {
    for (const std::string& column : variables.column_ids) {
      out << ToCsvCell(row) << ',' << ToCsvCell(column) << ',' << FormatNumber(*value++) << '\n';
    }
  }
}

void WriteFactors(const Factors& factors, const Variables& variables, std::ostream& out) {
  out << "side,id";
  for (Eigen::Index k = 1; k <= factors.left.cols(); ++k) out << ",factor" << k;
  out << '\n';
  const auto write = [&](const char* side, const std::vector<std::string>& ids,
                         const Matrix& factor) {
    for (Eigen::Index i = 0; i < factor.rows(); ++i) {
      out << side << ',' << ToCsvCell(ids[i]);
      for (const double value : factor.row(i)) out << ',' << FormatNumber(value);
      out << '\n';
    }
  };
  write("row", variables.row_ids, factors.left);
  write("column", variables.column_ids, factors.right);
}

}  // namespace

void WriteSolution(const Report& report, std::ostream& out) {
  const Stage& last = report.stages.back();
  if (last.has_factors()) {
    WriteFactors(last.factors, report.variables, out);
  } else if (report.variables.is_matrix()) {
    WriteEntries(last.x, report.variables, out);
  } else {
    WriteCoefficients(report, out);
  }
}

absl::Status SaveSolution(const Report& report, const std::string& path) {
  const OutputFormat format = FormatOfName(path);
  if (format != OutputFormat::kNpy) {
    const auto write = format == OutputFormat::kJson ? PrintJson : WriteSolution;
    return SaveFile(path, [&](std::ostream& out) { write(report, out); });
  }
  std::vector<double> entries;
  for (const Stage& stage : report.stages)
    entries.insert(entries.end(), stage.x.begin(), stage.x.end());
  if (entries.empty())
    return absl::InvalidArgumentError(
        "the matrix is too large for .npy; .csv or .json takes its factors");
  const auto rows =
      report.is_path ? std::ssize(report.stages) : std::ssize(report.variables.row_ids);
  return SaveFile(path, [&](std::ostream& out) { WriteNpy(entries, rows, out); });
}

}  // namespace thalweg::cli

#include "client/cli/solution_csv.h"

#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/number.h"
#include "client/cli/output_file.h"

namespace thalweg::cli {
namespace {

// The notes are further columns, with their text in the first row.
class Lines {
 public:
  Lines(const Notes& notes, std::ostream& out) : notes_(notes), out_(out) {}

  void End() {
    for (const auto& [name, text] : notes_) {
      out_ << ',';
      if (count_ < 2) out_ << ToCsvCell(count_ == 0 ? name : text);
    }
    out_ << '\n';
    ++count_;
  }

 private:
  const Notes& notes_;
  std::ostream& out_;
  std::int64_t count_ = 0;
};

void WriteCoefficients(const Report& report, Lines lines, std::ostream& out) {
  const Stage& last = report.stages.back();
  out << "name";
  for (const Stage& stage : report.stages) {
    out << ",value" << (report.is_path ? " at " + FormatNumber(stage.penalty_scale) : "");
  }
  if (last.has_errors()) out << ",standard_error";
  lines.End();
  for (std::int64_t i = 0; i < report.variables.size; ++i) {
    out << ToCsvCell(report.variables.Name(i));
    for (const Stage& stage : report.stages) out << ',' << FormatNumber(stage.x[i]);
    if (last.has_errors()) out << ',' << FormatNumber(last.standard_errors[i]);
    lines.End();
  }
}

void WriteEntries(const Stage& stage, const Variables& variables, Lines lines, std::ostream& out) {
  out << "row,column,value" << (stage.has_errors() ? ",standard_error" : "");
  lines.End();
  for (Eigen::Index i = 0; const std::string& row : variables.row_ids) {
    for (const std::string& column : variables.column_ids) {
      out << ToCsvCell(row) << ',' << ToCsvCell(column) << ',' << FormatNumber(stage.x[i]);
      if (stage.has_errors()) out << ',' << FormatNumber(stage.standard_errors[i]);
      lines.End();
      ++i;
    }
  }
}

void WriteFactors(const Factors& factors, const Variables& variables, Lines lines,
                  std::ostream& out) {
  out << "side,id";
  for (Eigen::Index k = 1; k <= factors.left.cols(); ++k) out << ",factor" << k;
  lines.End();
  const auto write = [&](const char* side, const std::vector<std::string>& ids,
                         const Matrix& factor) {
    for (Eigen::Index i = 0; i < factor.rows(); ++i) {
      out << side << ',' << ToCsvCell(ids[i]);
      for (const double value : factor.row(i)) out << ',' << FormatNumber(value);
      lines.End();
    }
  };
  write("row", variables.row_ids, factors.left);
  write("column", variables.column_ids, factors.right);
}

}  // namespace

void WriteSolution(const Report& report, std::ostream& out, const Notes& notes) {
  const Stage& last = report.stages.back();
  const Lines lines(notes, out);
  if (last.has_factors()) {
    WriteFactors(last.factors, report.variables, lines, out);
  } else if (report.variables.is_matrix() && !report.is_path) {
    WriteEntries(last, report.variables, lines, out);
  } else {
    WriteCoefficients(report, lines, out);
  }
}

absl::Status SaveSolution(const Report& report, const std::string& path) {
  const OutputFormat format = FormatOfName(path);
  if (format != OutputFormat::kNpy) {
    return SaveFile(path, [&](std::ostream& out) {
      format == OutputFormat::kJson ? PrintJson(report, out) : WriteSolution(report, out);
    });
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

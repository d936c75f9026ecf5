#include "client/cli/solution_csv.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/text.h"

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

absl::Status CannotWrite(const std::string& path, int error) {
  return absl::InvalidArgumentError(
      absl::StrCat("cannot write ", Printable(path), ": ", std::generic_category().message(error)));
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
  std::ofstream file(path);
  if (file) WriteSolution(report, file);
  if (file) file.close();
  return file ? absl::OkStatus() : CannotWrite(path, errno);
}

absl::Status CheckWritable(const std::string& path) {
  const int probe = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (probe >= 0) {
    close(probe);
    unlink(path.c_str());
    return absl::OkStatus();
  }
  if (errno != EEXIST || access(path.c_str(), W_OK) != 0) return CannotWrite(path, errno);
  std::error_code unknown;
  return std::filesystem::is_directory(path, unknown) ? CannotWrite(path, EISDIR)
                                                      : absl::OkStatus();
}

}  // namespace thalweg::cli

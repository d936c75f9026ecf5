#include "core/runtime/sparse_rows.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/runtime/refusal.h"

namespace thalweg::core {

SparseRows Stack(const SparseRows& top, const SparseRows& bottom) {
  if (top.rows() == 0 || bottom.rows() == 0) return top.rows() == 0 ? bottom : top;
  SparseRows both(top.rows() + bottom.rows(), top.cols());
  both.reserve(top.nonZeros() + bottom.nonZeros());
  for (Index row = 0; const SparseRows* part : {&top, &bottom}) {
    for (Index i = 0; i < part->rows(); ++i, ++row) {
      both.startVec(row);
      for (SparseRows::InnerIterator entry(*part, i); entry; ++entry)
        both.insertBack(row, entry.col()) = entry.value();
    }
  }
  both.finalize();
  return both;
}

Vector RowNorms(const SparseRows& a) {
  const int* starts = a.outerIndexPtr();
  return Vector::NullaryExpr(a.rows(), [&](Index i) {
    return Norm(Vector::Map(a.valuePtr() + starts[i], starts[i + 1] - starts[i]));
  });
}

absl::Status ValidatePattern(std::span<const int> starts, std::span<const int> indices,
                             Index columns) {
  if (starts.empty() || starts.front() != 0 || !std::ranges::is_sorted(starts) ||
      starts.back() != std::ssize(indices)) {
    return InvalidField(
        "starts", absl::StrCat("must rise from 0 to the number of indices, ", indices.size()));
  }
  for (std::size_t i = 0; i + 1 < starts.size(); ++i) {
    for (int p = starts[i], previous = -1; p < starts[i + 1]; previous = indices[p++]) {
      if (indices[p] > previous && indices[p] < columns) continue;
      return InvalidField("indices", absl::StrCat("has the column ", indices[p], " in row ", i,
                                                  " out of order or out of range"));
    }
  }
  return absl::OkStatus();
}

void VisitSparse(Archive& archive, const std::string& name, SparseRows& a) {
  if (archive.Lacks(name + ".starts")) {
    Matrix dense;
    archive.Field(name, dense);
    a = ToSparse(dense);
    return;
  }
  auto columns = static_cast<int>(a.cols());
  Eigen::VectorXi starts = Eigen::VectorXi::Map(a.outerIndexPtr(), a.rows() + 1);
  Eigen::VectorXi indices = Eigen::VectorXi::Map(a.innerIndexPtr(), a.nonZeros());
  Vector values = a.coeffs();
  archive.Field(name + ".columns", columns);
  archive.Field(name + ".starts", starts);
  archive.Field(name + ".indices", indices);
  archive.Field(name + ".values", values, indices.size());
  if (!archive.is_loading()) return;
  const auto all = [](const Eigen::VectorXi& own) { return std::span(own.data(), own.size()); };
  if (values.size() != indices.size() || columns < 0 ||
      !ValidatePattern(all(starts), all(indices), columns).ok())
    return archive.Reject(name);
  a = Eigen::Map<const SparseRows>(starts.size() - 1, columns, values.size(), starts.data(),
                                   indices.data(), values.data());
}

}  // namespace thalweg::core

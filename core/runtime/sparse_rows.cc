#include "core/runtime/sparse_rows.h"

#include <algorithm>
#include <functional>

namespace thalweg::core {

namespace {

bool AreRows(const Eigen::VectorXi& starts, const Eigen::VectorXi& indices, int columns) {
  if (starts.size() == 0 || starts[0] != 0 || starts[starts.size() - 1] != indices.size() ||
      !std::is_sorted(starts.begin(), starts.end()) || columns < 0 ||
      (indices.array() < 0 || indices.array() >= columns).any()) {
    return false;
  }
  for (Index i = 0; i + 1 < starts.size(); ++i) {
    const auto end = indices.begin() + starts[i + 1];
    if (std::adjacent_find(indices.begin() + starts[i], end, std::greater_equal()) != end)
      return false;
  }
  return true;
}

}  // namespace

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
  if (values.size() != indices.size() || !AreRows(starts, indices, columns))
    return archive.Reject(name);
  a = Eigen::Map<const SparseRows>(starts.size() - 1, columns, values.size(), starts.data(),
                                   indices.data(), values.data());
}

}  // namespace thalweg::core

#include "core/linalg/lu.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/data/kernels.h"

namespace thalweg::core {

namespace {

constexpr Index kPanel = 2 * kernels::kWidestVector;

// Room for so many rows, with zeros below them.
Matrix WithPadding(Index rows, Index columns) {
  const Index padding =
      (kernels::kWidestVector - rows % kernels::kWidestVector) % kernels::kWidestVector;
  Matrix room(rows + padding, columns);
  room.bottomRows(padding).setZero();
  return room;
}

}  // namespace

// Each panel of columns is eliminated by itself, and then taken out of the rest in one product.
Lu::Lu(const MatrixView& a) : factors_(WithPadding(a.rows(), a.cols())), order_(a.rows()) {
  factors_.topRows(size()) = a;
  std::iota(order_.begin(), order_.end(), 0);
  for (Index first = 0; first < size(); first += kPanel) {
    const Index end = std::min(first + kPanel, size());
    FactorPanel(first, end);
    if (end < size()) UpdateRest(first, end);
  }
}

void Lu::FactorPanel(Index first, Index end) {
  for (Index j = first; j < end; ++j) {
    auto column = factors_.col(j).segment(j, size() - j);
    Index pivot = 0;
    column.cwiseAbs().maxCoeff(&pivot);
    if (pivot > 0) factors_.row(j).swap(factors_.row(j + pivot));
    std::swap(order_[j], order_[j + pivot]);
    auto below = column.tail(column.size() - 1);
    if (column[0] != 0) below /= column[0];
    for (Index k = j + 1; k < end; ++k) {
      kernels::AddScaled(-factors_(j, k), below.data(), &factors_(j + 1, k), below.size());
    }
  }
}

// The panel's rows of U are found as columns, along which the vectors run.
void Lu::UpdateRest(Index first, Index end) {
  const Index rest = size() - end;
  const Index stride = factors_.rows();
  auto beside = factors_.block(first, end, kPanel, rest);
  Matrix turned = WithPadding(rest, kPanel);
  turned.topRows(rest) = beside.transpose();
  kernels::Substitute({turned.data(), turned.rows(), kPanel, turned.rows()},
                      {&factors_(first, first), stride, 1}, /*unit_diagonal=*/true);
  beside = turned.topRows(rest).transpose();
  kernels::SubtractProduct({&factors_(end, first), stride - end, kPanel, stride},
                           {beside.data(), 1, stride},
                           {&factors_(end, end), stride - end, rest, stride});
}

Vector Lu::Solve(const VectorView& b) const {
  const auto factors = factors_.topRows(size());
  Vector x = b(order_);
  factors.triangularView<Eigen::UnitLower>().solveInPlace(x);
  factors.triangularView<Eigen::Upper>().solveInPlace(x);
  return x;
}

Vector Lu::SolveTransposed(const VectorView& b) const {
  const auto factors = factors_.topRows(size());
  Vector y = factors.transpose().triangularView<Eigen::Lower>().solve(b);
  factors.transpose().triangularView<Eigen::UnitUpper>().solveInPlace(y);
  Vector x(y.size());
  x(order_) = y;
  return x;
}

// L' is upper triangular, and so is U' when it is read from its end.
Matrix Lu::SolveRows(const MatrixView& b) const {
  const Index n = size();
  if (b.size() == 0) return b;
  Matrix x = WithPadding(b.rows(), n);
  for (Index j = 0; j < n; ++j) x.col(j).head(b.rows()) = b.col(order_[j]);
  const Index stride = factors_.rows();
  SumOverBlocks(x.rows(), n, 0, [&](Index first, Index count, auto /*none*/) {
    kernels::Substitute({&x(first, 0), count, n, x.rows()}, {factors_.data(), stride, 1},
                        /*unit_diagonal=*/true);
    kernels::Substitute({&x(first, n - 1), count, n, -x.rows()},
                        {&factors_.coeffRef(n - 1, n - 1), -stride, -1}, /*unit_diagonal=*/false);
  });
  return x.topRows(b.rows());
}

}  // namespace thalweg::core

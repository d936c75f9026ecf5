#include "core/subproblems/linear_system.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/runtime/random.h"

namespace thalweg::core {

namespace {

double FirstEntry(const SparseRows& a, Index row) { return a.valuePtr()[a.outerIndexPtr()[row]]; }

// Imposes the limits of a row, times `factor`, on another quantity. Limits that would contradict
// each other stay where they are, so that a refusal can name their rows.
void MoveLimits(LinearSystem& system, Index row, double factor, double& least, double& most) {
  const double ends[] = {factor * system.least[row], factor * system.most[row]};
  const double low = std::max(least, std::ranges::min(ends));
  const double high = std::min(most, std::ranges::max(ends));
  if (!std::isnormal(factor) || !(low <= high) || low == kInfinity || high == -kInfinity) return;
  least = low + 0.0;  // not -0
  most = high + 0.0;
  system.least[row] = -kInfinity;
  system.most[row] = kInfinity;
}

}  // namespace

SystemBuilder::SystemBuilder(Index dimension)
    : lower_(Vector::Constant(dimension, -kInfinity)), upper_(-lower_) {}

void SystemBuilder::AddBounds(Index first, const Vector& lower, const Vector& upper) {
  lower_.segment(first, lower.size()) = lower_.segment(first, lower.size()).cwiseMax(lower);
  upper_.segment(first, upper.size()) = upper_.segment(first, upper.size()).cwiseMin(upper);
}

void SystemBuilder::AddRows(Index first, const SparseRows& a, const Vector& least,
                            const Vector& most) {
  for (Index i = 0; i < a.rows(); ++i) {
    for (SparseRows::InnerIterator entry(a, i); entry; ++entry)
      entries_.emplace_back(least_.size(), first + entry.col(), entry.value());
    least_.push_back(least[i]);
    most_.push_back(most[i]);
  }
}

void SystemBuilder::AddSimplex(Index first, Index count, double cap, double total) {
  AddBounds(first, Vector::Zero(count), Vector::Constant(count, cap));
  const Vector sum = Vector::Constant(1, total);
  AddRows(first, Matrix::Ones(1, count).sparseView(), sum, sum);
}

LinearSystem SystemBuilder::Finish() const {
  const Index rows = std::ssize(least_);
  LinearSystem system{SparseRows(rows, lower_.size()), Vector::Map(least_.data(), rows),
                      Vector::Map(most_.data(), rows), lower_, upper_};
  system.a.setFromTriplets(entries_.begin(), entries_.end());
  return system;
}

LinearSystem Tighten(LinearSystem system) {
  const SparseRows& a = system.a;
  Random random(0);
  const Vector point = Vector::NullaryExpr(a.cols(), [&] { return random.Uniform(); });
  std::map<double, Index> by_direction;
  for (Index i = 0; i < a.rows(); ++i) {
    const SparseRows::InnerIterator first(a, i);
    if (!first) continue;
    if (a.row(i).nonZeros() == 1) {
      MoveLimits(system, i, 1 / first.value(), system.lower[first.col()],
                 system.upper[first.col()]);
      continue;
    }
    const auto direction = [&](Index row) { return a.row(row) / FirstEntry(a, row); };
    const double key = direction(i).dot(point);
    const Index twin = std::isnan(key) ? i : by_direction.try_emplace(key, i).first->second;
    if (twin == i || (direction(i) - direction(twin)).cwiseAbs().sum() != 0) continue;
    MoveLimits(system, i, FirstEntry(a, twin) / first.value(), system.least[twin],
               system.most[twin]);
  }
  return system;
}

}  // namespace thalweg::core

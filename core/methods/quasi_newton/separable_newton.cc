#include "core/methods/quasi_newton/separable_newton.h"

#include <algorithm>
#include <utility>

#include "core/linalg/dense.h"
#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

// It stops once what is left to gain is this share of what it has gained.
constexpr double kShareLeft = 1e-3;
constexpr int kMostPasses = 20;

}  // namespace

std::optional<double> SeparableNewton::Minimize(BfgsModel& model, const Sample& at,
                                                Vector& proposal) {
  Trial base = Try(model, at, Vector::Zero(model.basis().cols()));
  proposal.swap(point_);
  Matrix jacobian;
  Vector step;
  double fraction = 1;
  for (int pass = 1; pass < kMostPasses && base.gap > kShareLeft * base.gain; ++pass) {
    CheckInterrupt();
    if (fraction == 1) {
      if (pass == 1) {
        jacobian = model.MiddleMatrix() - model.Gram(yields_);
      } else {
        jacobian += WeightedGram(model.basis(), counted_ - yields_) -
                    WeightedGram(model.basis(), yields_ - counted_);
      }
      counted_.swap(yields_);
      step = -Lu(jacobian).Solve(base.miss);
    }
    Trial trial = Try(model, at, base.c + fraction * step);
    if (trial.gap < base.gap) {
      base = std::move(trial);
      proposal.swap(point_);
      fraction = 1;
    } else {
      fraction /= 3;
    }
  }
  const bool found = base.gap <= base.gain && base.least_gain > 0 && base.gain < kInfinity;
  return found ? std::optional(model.scale() * base.least_gain) : std::nullopt;
}

SeparableNewton::Trial SeparableNewton::Try(BfgsModel& model, const Sample& at, Vector c) {
  const Matrix& basis = model.basis();
  const Index width = basis.cols();
  const double scale = model.scale();
  point_.resize(basis.rows());
  yields_.resize(basis.rows());
  const auto add = [&](Index first, Index count, auto sum) {
    const RowRange block = RowsOf(basis, first, count);
    Vector moves = CombineColumns(block, c);
    double gain = 0;
    for (Index j = first; j < first + count; ++j) {
      const double unit = model.units()[j];
      const double curvature = scale * unit * unit;
      const double from = at.x[j];
      const double to =
          part_.Minimize(j, from, at.gradient[j] - scale * unit * moves[j - first], curvature);
      point_[j] = to;
      yields_[j] = part_.IsFree(j, to) ? curvature / (curvature + part_.l2[j]) : 0;
      moves[j - first] = unit * (to - from);
      gain -= at.gradient[j] * (to - from) + part_.Rise(j, from, to);
    }
    sum.head(width) += DotColumns(block, moves);
    sum[width] += moves.squaredNorm();
    sum[width + 1] += gain / scale;
  };
  const Vector sums = SumOverBlocks(basis.rows(), width, width + 2, add);
  const Vector along = sums.head(width);
  const Vector implied = model.MiddleFactors().Solve(along);
  Trial trial{.gain = sums[width + 1] - (sums[width] - along.dot(implied)) / 2,
              .least_gain = sums[width] - along.dot(c)};
  if (!model.empty()) {
    trial.miss = model.MiddleMatrix() * c - along;
    // The model has the subgradient U W (c - implied) at this point.
    trial.gap = std::abs(model.InverseSquare(c - implied)) / 2;
  }
  trial.c = std::move(c);
  return trial;
}

}  // namespace thalweg::core

#include "core/sets/active_set_projection.h"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/dense.h"
#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

// The first pass meets the rows to this share of |v| + |x|. Later ones meet each to its rounding.
constexpr double kFaceAccuracy = 1e-13;
constexpr int kFinePasses = 3;

// Of a normal of length 1. A guess is taken only if it is clearly new.
constexpr double kNegligible = 1e-12;
constexpr double kClearlyNew = 1e-4;

}  // namespace

ActiveSetProjection::ActiveSetProjection(const Faces& faces, const Vector& v, Vector caps)
    : faces_(faces),
      offsets_(faces.system().offsets),
      terms_(offsets_.cwiseAbs()),
      caps_(std::move(caps)),
      x_(v),
      size_(Norm(v)),
      factors_(Vector::Ones(faces.count())),
      is_active_(faces.count()),
      basis_(v.size(), 0) {
  if (caps_.size() == 0) caps_ = kInfinity * factors_;
}

// No move at all meets these rows, so rounding cannot make them contradict each other.
ActiveSetProjection::ActiveSetProjection(const Faces& faces, const Vector& origin,
                                         const Matrix& root, const Vector& v)
    : ActiveSetProjection(faces, v) {
  root_ = &root;
  for (Index k = 0; k < faces.count(); ++k) {
    terms_[k] = faces.Terms(k, origin);
    offsets_[k] -= faces.Dot(k, origin);
    if (faces.role(k) != Faces::Role::kInequality || offsets_[k] <= Faces::kRounding * terms_[k]) {
      offsets_[k] = 0;
    }
  }
}

bool ActiveSetProjection::Run(std::span<const Index> guess) {
  Hold(guess);
  Release(guess);
  if (!Settle(kFaceAccuracy)) return false;
  Snap();
  for (int pass = 0; pass < kFinePasses; ++pass) {
    const Vector reached = x_;
    moves_ = 0;
    if (!Settle(0)) x_ = reached;
    if (moves_ == 0 || x_ == reached) break;
    Snap();
  }
  return IsFinite(x_);
}

void ActiveSetProjection::RunOnFace(std::span<const Index> rows) {
  Hold(rows);
  Snap();
}

Vector ActiveSetProjection::Multipliers() const {
  Vector all = Vector::Zero(faces_.count());
  all(rows_) = multipliers_.head(count());
  return (factors_.array() > 0).select(all, caps_ - all);
}

// These divide by the transposed triangle and by the triangle.
Vector ActiveSetProjection::Forward(const Vector& v) const {
  return triangle_.topLeftCorner(count(), count())
      .transpose()
      .triangularView<Eigen::Lower>()
      .solve(v);
}

Vector ActiveSetProjection::Back(const Vector& v) const {
  return triangle_.topLeftCorner(count(), count()).triangularView<Eigen::Upper>().solve(v);
}

double ActiveSetProjection::Excess(Index row) const {
  return factors_[row] * (faces_.Dot(row, x_) - offsets_[row]);
}

double ActiveSetProjection::Rounding(Index row) const {
  return std::abs(factors_[row]) * Faces::kRounding * (terms_[row] + faces_.Terms(row, x_));
}

Vector ActiveSetProjection::ActiveExcesses() const {
  return Vector::NullaryExpr(count(), [&](Index k) { return Excess(rows_[k]); });
}

void ActiveSetProjection::Retreat(double step, const Vector& direction) {
  x_ -= step * (root_ != nullptr ? CombineColumns(*root_, direction) : direction);
}

// Makes the rows active without moving x.
void ActiveSetProjection::Hold(std::span<const Index> rows) {
  for (const Index row : rows) {
    if (count() == x_.size()) return;
    CheckInterrupt();
    const Split split = SplitNormal(row);
    if (split.length > kClearlyNew) Append(row, 0, split);
  }
}

// Drops the rows that would have to pull x outward, and moves x onto the others. At a corner where
// more rows meet than are needed, a spare one first gets the chance to take the place of each.
void ActiveSetProjection::Release(std::span<const Index> guess) {
  const Vector v = x_;
  std::vector<bool> passed_over(faces_.count(), true);
  for (const Index row : guess) passed_over[row] = false;
  auto chances = 4 * (std::ssize(guess) - count());
  for (bool dropped = false; count() > 0; x_ = v) {
    const Vector way = Forward(ActiveExcesses());
    if (std::exchange(dropped, false) && chances > 0) {
      Retreat(1, CombineColumns(basis(), way));
      const Index spare = FindWorst(kFaceAccuracy * size_, passed_over);
      if (spare >= 0) Hold(std::span(&spare, 1));
      --chances;
      continue;
    }
    multipliers_.head(count()) = Back(way);
    Index worst = -1;
    for (Index k = 0; k < count(); ++k) {
      if (faces_.role(rows_[k]) == Faces::Role::kInequality &&
          multipliers_[k] < (worst < 0 ? 0 : multipliers_[worst])) {
        worst = k;
      }
    }
    if (worst < 0) return Retreat(1, CombineColumns(basis(), way));
    Drop(worst);
    dropped = true;
  }
}

bool ActiveSetProjection::Settle(double accuracy) {
  std::vector<bool> excused(faces_.count());
  for (Index round = 0; round <= 20 * (faces_.count() + x_.size()); ++round) {
    CheckInterrupt();
    const Index worst = FindWorst(accuracy * (size_ + Norm(x_)), excused);
    if (worst < 0) return true;
    const Outcome outcome = Add(worst, /*is_slight=*/accuracy == 0);
    if (outcome == Outcome::kConflict && accuracy > 0) return false;
    if (outcome == Outcome::kMoved) ++moves_;
    excused[worst] = outcome != Outcome::kMoved;
  }
  return false;
}

// The row that x misses by the most, or -1. An equality is turned to face x.
Index ActiveSetProjection::FindWorst(double allowed, const std::vector<bool>& excused) {
  Index worst = -1;
  for (Index k = 0; k < faces_.count(); ++k) {
    if (is_active_[k] || excused[k] || faces_.role(k) == Faces::Role::kTwin) continue;
    const double excess = Excess(k);
    const double miss = faces_.Miss(k, excess);
    if (!(miss > allowed * std::abs(factors_[k]) && miss > Rounding(k))) continue;
    if (excess < 0) factors_[k] *= -1;
    allowed = miss / std::abs(factors_[k]);
    worst = k;
  }
  return worst;
}

// The way from a distant v leaves x off the active rows by the rounding of v.
void ActiveSetProjection::Snap() {
  for (int pass = 0; pass < kFinePasses; ++pass) {
    const Vector misses = ActiveExcesses();
    Index k = 0;
    while (k < count() && std::abs(misses[k]) <= Rounding(rows_[k]) / 4) ++k;
    if (k < count()) Retreat(1, CombineColumns(basis(), Forward(misses)));
    faces_.Pin(rows_, offsets_, x_);
    if (k == count()) return;
  }
}

ActiveSetProjection::Outcome ActiveSetProjection::Add(Index row, bool is_slight) {
  for (double multiplier = 0;; is_slight = false) {
    const Split split = SplitNormal(row);
    const Vector shares = Back(split.along);
    if (is_slight && IsRoundingOfActive(row, shares)) return Outcome::kExcused;

    const bool is_new = split.length > kNegligible + 16 * kEpsilon * shares.lpNorm<1>();
    const double needed = is_new ? Excess(row) / split.length / split.length : kInfinity;
    double step = std::min(needed, caps_[row] - multiplier);
    const Index blocker = FindBlocker(shares, step);
    if (!(step < kInfinity)) {
      if (root_ != nullptr || IsRoundingOfActive(row, shares)) return Outcome::kExcused;
      conflict_ = {row};
      for (Index k = 0; k < count(); ++k) {
        if (std::abs(shares[k]) > kNegligible) conflict_.push_back(rows_[k]);
      }
      return Outcome::kConflict;
    }
    if (is_new) Retreat(step, split.free);
    multipliers_.head(count()) -= step * shares;
    multiplier += step;
    if (blocker < 0) {
      if (step < needed) factors_[row] *= -1;
      if (step >= needed) Append(row, multiplier, split);
      return Outcome::kMoved;
    }
    if (shares[blocker] < 0) factors_[rows_[blocker]] *= -1;
    Drop(blocker);
  }
}

// Gram-Schmidt needs a second pass only if the first has cancelled much.
ActiveSetProjection::Split ActiveSetProjection::SplitNormal(Index row) {
  Split split;
  if (root_ != nullptr) {
    split.free = faces_.DotEach(row, *root_);
    const double length = Norm(split.free);
    factors_[row] = std::copysign(length > 0 ? 1 / length : 1, factors_[row]);
    split.free *= factors_[row];
    split.along = DotColumns(basis(), split.free);
  } else {
    split.free = factors_[row] * faces_.system().normals.col(row);
    split.along = factors_[row] * faces_.DotEach(row, basis());
  }
  AddColumns(basis(), -split.along, split.free);
  if (split.free.squaredNorm() < 0.25) {
    const Vector again = DotColumns(basis(), split.free);
    AddColumns(basis(), -again, split.free);
    split.along += again;
  }
  split.length = split.free.norm();
  return split;
}

// Whether the row would hold if the active ones, of which it is made with these shares, held
// exactly.
bool ActiveSetProjection::IsRoundingOfActive(Index row, const Vector& shares) const {
  double excess = Excess(row);
  double allowed = Rounding(row) + std::abs(factors_[row]) * kEpsilon * kFaceAccuracy * Norm(x_);
  for (Index k = 0; k < count(); ++k) {
    if (shares[k] == 0) continue;
    excess -= shares[k] * Excess(rows_[k]);
    allowed += std::abs(shares[k]) * Rounding(rows_[k]);
  }
  return excess <= allowed;
}

// The active inequality whose multiplier first reaches 0 or its cap within the step, which it
// shortens to that. Or -1.
Index ActiveSetProjection::FindBlocker(const Vector& shares, double& step) const {
  Index blocker = -1;
  for (Index k = 0; k < count(); ++k) {
    if (faces_.role(rows_[k]) == Faces::Role::kEquality) continue;
    const double room =
        std::max(shares[k] > 0 ? multipliers_[k] : caps_[rows_[k]] - multipliers_[k], 0.0);
    if (std::abs(shares[k]) > kNegligible && room / std::abs(shares[k]) < step) {
      step = room / std::abs(shares[k]);
      blocker = k;
    }
  }
  return blocker;
}

void ActiveSetProjection::Append(Index row, double multiplier, const Split& split) {
  const Index k = count();
  if (k == basis_.cols()) {
    const Index room = std::max(k + 1, std::min({2 * k + 64, x_.size(), faces_.count()}));
    multipliers_.conservativeResize(room);
    basis_.conservativeResize(Eigen::NoChange, room);
    triangle_.conservativeResize(room, room);
  }
  rows_.push_back(row);
  is_active_[row] = true;
  multipliers_[k] = multiplier;
  basis_.col(k) = split.free / split.length;
  triangle_.col(k).head(k + 1) << split.along, split.length;
}

// Closes the gap in the triangle, and rotates the entries that this leaves below its diagonal.
void ActiveSetProjection::Drop(Index position) {
  is_active_[rows_[position]] = false;
  rows_.erase(rows_.begin() + position);
  for (Index k = position; k < count(); ++k) {
    multipliers_[k] = multipliers_[k + 1];
    triangle_.col(k).head(k + 2) = triangle_.col(k + 1).head(k + 2);
  }
  for (Index k = position; k < count(); ++k) {
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(triangle_(k, k), triangle_(k + 1, k));
    triangle_.middleCols(k, count() - k).applyOnTheLeft(k, k + 1, rotation.adjoint());
    basis_.applyOnTheRight(k, k + 1, rotation);
  }
}

}  // namespace thalweg::core

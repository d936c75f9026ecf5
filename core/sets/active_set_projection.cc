#include "core/sets/active_set_projection.h"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/runtime/interrupt.h"

namespace thalweg::core {

namespace {

constexpr double kFaceAccuracy = 1e-13;

}  // namespace

ActiveSetProjection::ActiveSetProjection(const Inequalities& system, const Vector& v, Vector caps)
    : system_(system),
      caps_(std::move(caps)),
      signs_(Vector::Ones(system.offsets.size())),
      x_(v),
      size_(Norm(v)),
      basis_(v.size(), 0) {
  if (caps_.size() == 0) caps_ = kInfinity * signs_;
}

bool ActiveSetProjection::Run() {
  if (system_.offsets.size() == 0) return true;
  for (Index round = 0; round < 20 * (system_.offsets.size() + x_.size()); ++round) {
    CheckInterrupt();
    const Vector allowed = kFaceAccuracy * (system_.offsets.array().abs() + size_ + Norm(x_));
    const Vector excess =
        signs_.cwiseProduct(system_.normals.transpose() * x_ - system_.offsets) - allowed;
    Index worst = 0;
    if (excess.maxCoeff(&worst) <= 0) {
      Snap();
      return true;
    }
    if (!Add(worst)) return false;
  }
  return false;
}

Vector ActiveSetProjection::Multipliers() const {
  Vector all = Vector::Zero(signs_.size());
  all(rows_) = multipliers_;
  return (signs_.array() > 0).select(all, caps_ - all);
}

double ActiveSetProjection::Excess(Index row) const {
  return signs_[row] * (system_.normals.col(row).dot(x_) - system_.offsets[row]);
}

// The active row whose multiplier first reaches 0 or its cap within the step, which it shortens to
// that. Or -1.
Index ActiveSetProjection::FindBlocker(const Vector& shares, double& step) const {
  Index blocker = -1;
  for (Index k = 0; k < count(); ++k) {
    const double room =
        shares[k] > 0 ? multipliers_[k] : std::max(caps_[rows_[k]] - multipliers_[k], 0.0);
    if (std::abs(shares[k]) > 1e-12 && room / std::abs(shares[k]) < step) {
      step = room / std::abs(shares[k]);
      blocker = k;
    }
  }
  return blocker;
}

// The way from a distant v leaves x off the active rows by the rounding of v.
void ActiveSetProjection::Snap() {
  Vector misses(count());
  for (Index k = 0; k < count(); ++k) {
    misses[k] = Excess(rows_[k]);
  }
  x_ -= basis_ * Vector(triangle_.triangularView<Eigen::Upper>().transpose().solve(misses));
}

bool ActiveSetProjection::Add(Index row) {
  const Vector normal = signs_[row] * system_.normals.col(row);
  for (double multiplier = 0;;) {
    // The normal is a combination of the active ones plus `free`, along which x can move.
    Vector along = basis_.transpose() * normal;
    Vector free = normal - basis_ * along;
    const Vector again = basis_.transpose() * free;
    free -= basis_ * again;
    along += again;
    const double length = free.norm();
    const Vector shares = triangle_.triangularView<Eigen::Upper>().solve(along);

    const double needed = length > 1e-12 ? Excess(row) / length / length : kInfinity;
    double step = std::min(needed, caps_[row] - multiplier);
    const Index blocker = FindBlocker(shares, step);
    if (step == kInfinity) {
      conflict_ = {row};
      for (Index k = 0; k < count(); ++k) {
        if (shares[k] < -1e-12) conflict_.push_back(rows_[k]);
      }
      return false;
    }
    if (length > 1e-12) x_ -= step * free;
    multipliers_ = (multipliers_ - step * shares).cwiseMax(0);
    multiplier += step;
    if (blocker < 0 && step < needed) {
      signs_[row] *= -1;
      return true;
    }
    if (blocker < 0) {
      Append(row, multiplier, along, free / length, length);
      return true;
    }
    if (shares[blocker] < 0) signs_[rows_[blocker]] *= -1;
    Drop(blocker);
  }
}

void ActiveSetProjection::Append(Index row, double multiplier, const Vector& along,
                                 const Vector& unit, double length) {
  const Index k = count();
  rows_.push_back(row);
  Resize(k + 1);
  multipliers_[k] = multiplier;
  basis_.col(k) = unit;
  triangle_.row(k).setZero();
  triangle_.col(k) << along, length;
}

// Closes the gap in the triangle, and rotates the entries that this leaves below its diagonal.
void ActiveSetProjection::Drop(Index position) {
  rows_.erase(rows_.begin() + position);
  for (Index k = position; k + 1 < count(); ++k) {
    multipliers_[k] = multipliers_[k + 1];
    triangle_.col(k) = triangle_.col(k + 1);
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(triangle_(k, k), triangle_(k + 1, k));
    triangle_.applyOnTheLeft(k, k + 1, rotation.adjoint());
    basis_.applyOnTheRight(k, k + 1, rotation);
  }
  Resize(count() - 1);
}

void ActiveSetProjection::Resize(Index size) {
  multipliers_.conservativeResize(size);
  basis_.conservativeResize(Eigen::NoChange, size);
  triangle_.conservativeResize(size, size);
}

}  // namespace thalweg::core

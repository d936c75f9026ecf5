#include "core/units/units.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/units/guess.h"

namespace thalweg::core {

namespace {

// Curvature along a few chords is a rough guide, so a unit must be off by this factor to matter.
constexpr double kFarOff = 100;
// Many chords are a better one, and a solve that has taken that many steps has more to gain.
constexpr std::int64_t kManyChords = 64;
constexpr double kOffByManyChords = 10;

constexpr double kLargestCorrection = 1e6;

// An x that goes to the origin is measured against this share of the largest that it has been.
constexpr double kVanished = 1e-2;
// And one that has never left the origin against this share of its unit.
constexpr double kUnmoved = 1e-9;
// An entry that has stayed near 0 is measured against this share of the others.
constexpr double kIdle = 1e-2;

// A fine size is at least this share of the size, which doubles can comfortably deliver.
constexpr double kFinest = 1e-3;

}  // namespace

Units::Units(const Problem& problem) : problem_(problem), metric_(0) {
  if (problem.factored) return;
  Adopt(problem.x_scale.size() > 0 ? RoundUnits(problem.x_scale)
                                   : ChooseUnits(SizesFromRequest(problem)));
  peaks_.setZero(units_.size());
  Forget();
}

void Units::Adopt(Vector units) {
  if (units.size() == units_.size() && units == units_) return;
  units_ = std::move(units);
  metric_ = Metric(problem_, units_);
}

void Units::Start(const Sample& start) {
  Follow(start.x);
  if (problem_.x_scale.size() > 0 || problem_.fit() != nullptr) return;
  Adopt(ChooseUnits(SizesAtStart(problem_, start)));
}

void Units::Inherit(const Vector& units) {
  if (problem_.x_scale.size() == 0) Adopt(RoundUnits(units));
}

void Units::Follow(const Vector& x) { peaks_ = peaks_.cwiseMax(x.cwiseAbs()); }

void Units::Observe(const Sample& from, const Sample& to) {
  const auto step = to.x - from.x;
  const auto change = to.gradient - from.gradient;
  const double weight = 1 / std::sqrt(step.cwiseProduct(change).cwiseAbs().sum());
  if (!std::isnormal(weight)) return;
  ++chords_;
  steps_ += (weight * step).cwiseAbs2();
  changes_ += (weight * change).cwiseAbs2();
}

void Units::Forget() {
  chords_ = 0;
  steps_.setZero(units_.size());
  changes_.setZero(units_.size());
}

// A variable's slope changes with its own move and with those of the others. So its change over its
// own move overstates its curvature, and is safe for finding it flat. Its change over a typical
// move is safe for finding it stiff.
bool Units::Revise() {
  const double off = chords_ >= kManyChords ? kOffByManyChords : kFarOff;
  // These are the squares of the curvatures, and a unit goes as the root of a curvature.
  const Eigen::ArrayXd squares =
      changes_.array() / steps_.array() * units_.array().square().square();
  if (squares.maxCoeff<Eigen::PropagateNaN>() < std::pow(off, 4) * squares.minCoeff()) return false;

  const Eigen::ArrayXd steps = steps_.array().sqrt() / units_.array();
  const Eigen::ArrayXd changes = changes_.array().sqrt() * units_.array();
  const auto seen = steps > 0 && changes > 0;
  const Eigen::ArrayXd at_most = seen.select(changes / steps, 0);
  const Eigen::ArrayXd at_least = changes / steps.max(steps.mean());
  const double typical = MedianOfPositive(at_most);
  Eigen::ArrayXd corrections =
      seen.select((typical / at_most).max(1), 1).sqrt() / (at_least / typical).max(1).sqrt();
  if (!(typical > 0) || !IsFinite(corrections)) return false;
  if (problem_.set && problem_.set->Rows() != nullptr) {
    // A unit far beyond a variable's range would leave the others no say in the rows that it is in.
    const double level = MedianOfPositive(peaks_.cwiseQuotient(units_));
    corrections = corrections.min((Widths(problem_).array() / (level * units_.array())).max(1));
  }
  // A variable that f hardly depends on may matter to the constraints.
  if (!problem_.constraints.empty()) corrections = corrections.min(1);
  if (corrections.maxCoeff() < off && corrections.minCoeff() > 1 / off) return false;
  Adopt(
      RoundUnits(units_.array() * corrections.min(kLargestCorrection).max(1 / kLargestCorrection)));
  return true;
}

Vector Units::Sizes(const Vector& x) const {
  // Below that share of x, a tolerance would be lost in rounding.
  if (problem_.x_scale.size() > 0) return problem_.x_scale.cwiseMax(1e-6 * x.cwiseAbs());
  const double peak = peaks_.cwiseQuotient(units_).maxCoeff();
  const double least = peak > 0 ? std::min(kVanished * peak, 1.0) : kUnmoved;
  const double level = std::max(x.cwiseAbs().cwiseQuotient(units_).maxCoeff(), least);
  const auto typical = level * units_.array();
  return x.array().abs().max(typical.min(peaks_.array().max(kIdle * typical.min(units_.array()))));
}

Vector Units::FineSizes(const Vector& x) const {
  const Vector sizes = Sizes(x);
  return problem_.x_scale.size() > 0 ? sizes : sizes.cwiseMin((kFinest * sizes).cwiseMax(1));
}

Vector Units::ProbingSizes(const Vector& x) const {
  return Sizes(x).cwiseMax((x.array() == 0).select(TypicalSizes(problem_, units_, x), 0));
}

void Units::Visit(Archive& archive) {
  if (problem_.factored) return;
  Vector units = units_;
  if (archive.Lacks("each")) {
    // The method's state is in the user's own norm.
    units.setOnes();
    peaks_ = problem_.x0.cwiseAbs();
  } else {
    archive.Field("each", units, units_.size());
    archive.Field("peaks", peaks_, units_.size());
    archive.Field("chords", chords_);
    archive.Field("steps", steps_, units_.size());
    archive.Field("changes", changes_, units_.size());
  }
  Adopt(RoundUnits(units));
}

}  // namespace thalweg::core

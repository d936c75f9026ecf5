#include "core/oracles/noise.h"

#include <algorithm>
#include <cmath>

namespace thalweg::core {

bool FitsFloat(double value) {
  return std::abs(value) <= std::numeric_limits<float>::max() &&
         static_cast<double>(static_cast<float>(value)) == value;
}

double RoundingNoise(const Sample& a, const Sample& b) {
  // A double rarely fits a float by chance, so two that do come from a float32 oracle.
  const double precision = FitsFloat(a.value) && FitsFloat(b.value) ? kFloatEpsilon : kEpsilon;
  // The last term is the effect of rounding x itself.
  return Noise::kRoundings * precision *
         (std::abs(a.value) + std::abs(a.penalty) + a.gradient.cwiseAbs().dot(a.x.cwiseAbs()));
}

void Noise::Observe(const Sample& at) {
  if (first_value_ == 0 && std::isfinite(at.value)) first_value_ = std::abs(at.value);
  if (fitting_ < 0) return;
  const bool fits = FitsFloat(at.value) && std::ranges::all_of(at.gradient, FitsFloat);
  fitting_ = fits ? fitting_ + 1 : -1;
}

double Noise::InValues(const Sample& a, const Sample& b) const {
  return std::max({RoundingNoise(a, b), in_values_, 4 * measured_});
}

bool Noise::Excuse(double miss, const Sample& from, const Sample& to) {
  // Near a minimum of 0, the terms that cancel in f are far larger than any value.
  const Vector step = to.x - from.x;
  const Vector change = to.gradient - from.gradient;
  const double stretch =
      change.cwiseAbs().dot(from.x.cwiseAbs()) / change.cwiseAbs().dot(step.cwiseAbs());
  const double terms = std::isfinite(stretch) ? std::abs(change.dot(step)) * stretch * stretch : 0;
  // The first value shows how large those may be, unless the start was far up a wall.
  const double typical = std::fmin(first_value_, 100 * variation_);
  if (!(miss <= kTolerated * std::max(typical, std::abs(from.value)) + 1e-12 * terms)) return false;
  in_values_ = 4 * miss;
  return true;
}

Vector Noise::InGradient(const Sample& at) const {
  if (shares_.size() != at.x.size()) return Vector::Constant(at.x.size(), at.gradient_error);
  return at.gradient_error * shares_;
}

void Noise::Visit(Archive& archive) {
  if (archive.Lacks("float32")) return;
  archive.Field("float32", float32_);
  archive.Field("fitting", fitting_);
  archive.Field("first_value", first_value_);
  archive.Field("variation", variation_);
  archive.Field("in_values", in_values_);
  archive.Field("shares", shares_);
  if (archive.Lacks("measured")) return;
  archive.Field("measured", measured_);
  archive.Field("shortest_chord", shortest_chord_);
}

}  // namespace thalweg::core

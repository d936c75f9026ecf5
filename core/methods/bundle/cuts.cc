#include "core/methods/bundle/cuts.h"

#include <algorithm>
#include <cmath>

#include "core/stopping/survey.h"

namespace thalweg::core {

namespace {

// By how much a cut lies above f at a sample, or 0 if rounding could explain that.
double Excess(const Noise& noise, const Cut& cut, const Sample& at) {
  const auto terms = cut.slope.cwiseProduct(at.x - cut.x);
  const double excess = cut.value + terms.sum() - at.value;
  if (!(excess > 0)) return 0;
  // The terms that an oracle sums can be far larger than its result.
  const double level = std::abs(cut.value) + cut.slope.cwiseAbs().dot(cut.x.cwiseAbs());
  const double doubt = Noise::kTolerated * terms.cwiseAbs().sum() + noise.InValues(at, at) +
                       std::max(1e-8, Noise::kRoundings * noise.precision()) * level;
  return excess > doubt ? excess : 0;
}

}  // namespace

void Cut::Visit(Archive& archive) {
  archive.Field("x", x);
  archive.Field("value", value);
  archive.Field("slope", slope, x.size());
  archive.Field("weight", weight);
  archive.Field("idle", idle);
}

// It takes up to n + 1 cuts to describe a minimum, and the idle ones save calls on the way there.
// With many variables, the time of a step sets the limit.
Index Cuts::Capacity(double dimension) {
  return static_cast<Index>(std::max(std::min(2 * dimension + 50, 300'000 / dimension), 5.0));
}

void Cuts::Add(const Sample& sample) {
  if (size() >= Capacity(static_cast<double>(sample.x.size()))) MakeRoom();
  cuts_.push_back({sample.x, sample.value, sample.gradient, cuts_.empty() ? 1.0 : 0.0});
}

void Cuts::MakeRoom() {
  const auto oldest = std::ranges::max_element(cuts_, {}, &Cut::idle);
  if (oldest->idle > 0) {
    cuts_.erase(oldest);
    return;
  }
  const auto lightest = std::ranges::min_element(cuts_, {}, &Cut::weight);
  const Cut gone = std::move(*lightest);
  cuts_.erase(lightest);
  if (gone.weight == 0) return;
  Cut& kept = *std::ranges::min_element(cuts_, {}, &Cut::weight);
  kept.weight += gone.weight;
  const double share = gone.weight / kept.weight;
  kept.value += share * (gone.value + gone.slope.dot(kept.x - gone.x) - kept.value);
  kept.slope += share * (gone.slope - kept.slope);
}

double Cuts::Compare(const Noise& noise, const Sample& sample, const Sample& centre,
                     const Vector& sizes) {
  double most = 0;
  const auto hold = [&](const Cut& cut, const Sample& at) {
    const double excess = Excess(noise, cut, at);
    if (excess == 0) return;
    const double distance = std::max(RelativeLength(at.x - cut.x, sizes), kNear);
    concavity_ = std::max(concavity_, 2 * excess / distance / distance);
    most = std::max(most, excess);
  };
  for (const Cut& cut : cuts_) hold(cut, sample);
  hold({sample.x, sample.value, sample.gradient}, centre);
  return most;
}

Vector Cuts::Errors(const Sample& centre, const Vector& sizes) const {
  Vector errors(size());
  std::ranges::transform(cuts_, errors.begin(), [&](const Cut& cut) {
    const auto terms = cut.slope.cwiseProduct(centre.x - cut.x);
    // A distant cut must not seem to touch f through rounding.
    const double error =
        std::abs(centre.value - cut.value - terms.sum()) + 4 * kEpsilon * terms.cwiseAbs().sum();
    if (concavity_ == 0) return error;
    return std::max(error, concavity_ * std::pow(RelativeLength(centre.x - cut.x, sizes), 2));
  });
  return errors;
}

Vector Cuts::weights() const {
  Vector weights(size());
  std::ranges::transform(cuts_, weights.begin(), &Cut::weight);
  return weights;
}

void Cuts::SetWeights(const Vector& weights) {
  for (Index j = 0; Cut & cut : cuts_) {
    cut.weight = weights[j++];
    cut.idle = cut.weight > 0 ? 0 : cut.idle + 1;
  }
}

void Cuts::Visit(Archive& archive) {
  archive.Field("all", cuts_);
  archive.Field("concavity", concavity_);
}

}  // namespace thalweg::core

#include "core/oracles/recent_samples.h"

#include <algorithm>
#include <utility>

namespace thalweg::core {

bool RecentSamples::Recall(Sample& at) {
  if (!BringToFront(at.x)) return false;
  at.value = samples_.front().value;
  at.gradient = samples_.front().gradient;
  at.gradient_error = samples_.front().gradient_error;
  at.is_rough = samples_.front().is_rough;
  return true;
}

bool RecentSamples::Remember(const Sample& at) {
  const bool known = BringToFront(at.x);
  if (known && at.gradient_error == 0) return false;
  if (!known && std::cmp_less(samples_.size(), std::clamp<Index>(1024 / at.x.size(), 4, 64))) {
    samples_.emplace_back();
  }
  if (!known) std::ranges::rotate(samples_, samples_.end() - 1);
  samples_.front() = at;
  samples_.front().penalty = 0;  // It may not be known yet.
  samples_.front().responses.reset();
  return !known;
}

const Sample* RecentSamples::Previous() const {
  const auto found = std::find_if(samples_.begin() + 1, samples_.end(),
                                  [](const Sample& sample) { return sample.InDomain(); });
  return found == samples_.end() ? nullptr : &*found;
}

bool RecentSamples::BringToFront(const Vector& x) {
  const auto known = std::ranges::find(samples_, x, &Sample::x);
  if (known == samples_.end()) return false;
  std::rotate(samples_.begin(), known, known + 1);
  return true;
}

}  // namespace thalweg::core

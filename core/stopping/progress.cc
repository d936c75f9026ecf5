#include "core/stopping/progress.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

namespace {

// A solve ends after this many times as long without a gain as it took to make the last one. The
// lulls of a slow method grow with its run, and so do the ripples of one with momentum.
constexpr double kLongestLull = 0.2;
constexpr double kLongestRipple = 3;
constexpr double kLeastRipple = 100;  // steps

// Under noise each gradient is many calls, so it ends after so many steps without a gain. It has
// less patience if the gradient is within so many times its own error.
constexpr std::int64_t kPatienceInNoise = 6;
constexpr std::int64_t kPatienceIfLost = 2;
constexpr double kLost = 3;

// Beyond these multiples of their scales at the start, x has run away and f has blown up.
constexpr double kFar = 1e30;
constexpr double kBlownUp = 1e12;

}  // namespace

void Progress::Start(const Iterate& start) {
  start_ = start;
  start_.responses.reset();
  best_ = start;
  if (std::isnan(start.value)) previous_ = start;
  gained_level_ = least_level_ = best_level_ = Level(start);
  MeasureStart();
}

void Progress::MeasureStart() {
  start_size_ = std::max(Norm(start_.x), 1.0);
  scale_ = std::max(std::abs(start_.Objective()), Norm(start_.gradient) * start_size_);
}

double Progress::Level(const Sample& current) {
  if (!std::isnan(current.value)) return current.Objective();
  integral_ += (previous_.gradient + current.gradient).dot(current.x - previous_.x) / 2;
  previous_ = current;
  return integral_ + current.penalty;
}

void Progress::Record(const Iterate& current, std::int64_t iteration, bool is_feasible) {
  const double level = Level(current);
  if (!has_feasible_) {
    best_ = current;
    best_level_ = least_level_ = level;
    has_feasible_ = is_feasible;
  }
  if (!is_feasible) return;
  const auto noise = [&] {
    return std::isnan(current.value) ? kRounding * std::abs(level) : RoundingNoise(current, best_);
  };
  const bool surer = !(current.certificate > best_.certificate);
  if ((surer && (level <= least_level_ || level <= least_level_ + noise())) ||
      (level < best_level_ && level < best_level_ - noise())) {
    best_ = current;
    best_level_ = level;
  }
  least_level_ = std::fmin(least_level_, level);
  if (level < gained_level_ - kMargin * kMargin * noise_.measured()) {
    gained_level_ = level;
    last_gain_ = iteration;
  }
  if (current.certificate < kClearFall * least_certificate_) {
    least_certificate_ = current.certificate;
    last_gain_ = iteration;
  }
}

Outcome Progress::Review(const Iterate& current, std::int64_t iteration) const {
  const double change = current.Objective() - start_.Objective();
  const bool far = Norm(current.x) > kFar * start_size_;
  // Meeting nonlinear constraints may cost any amount.
  const bool may_rise =
      descends() || (current.responses && current.responses->constraints.size() > 0);
  if (change > 0 && (far || change > kBlownUp * scale_) && !may_rise) {
    return Halt{StopReason::kDiverged, absl::StrCat("the objective has risen to ",
                                                    current.Objective(), "; the step is too long")};
  }
  if (far && std::isnan(change)) {
    return Halt{StopReason::kDiverged, absl::StrCat("|x| has grown to ", Norm(current.x))};
  }
  if (far || -change > kFar * kFar * std::max(scale_, 1.0)) {
    return Halt{StopReason::kDiverged,
                absl::StrCat("the objective has fallen to ", current.Objective(),
                             " at |x| = ", Norm(current.x), " and appears to have no minimum")};
  }
  const bool is_lost = current.certificate <= kLost * current.gradient_error;
  if (noise_.measured() > 0 && descends() &&
      iteration - last_gain_ >= (is_lost ? kPatienceIfLost : kPatienceInNoise)) {
    return Halt{StopReason::kStalled, "the objective no longer falls by more than its noise"};
  }
  const auto run = static_cast<double>(last_gain_);
  const double patience =
      descends() ? kLeastPatience + kLongestLull * run : kLeastRipple + kLongestRipple * run;
  if (static_cast<double>(iteration) <= run + patience + traits_.lull ||
      traits_.course == Claimant::Course::kWanders) {
    return std::nullopt;
  }
  return Halt{StopReason::kStalled,
              absl::StrCat("neither the objective nor the certificate has improved in ",
                           iteration - last_gain_, " iterations")};
}

void Progress::Visit(Archive& archive) {
  archive.Field("start", start_);
  archive.Field("best", best_);
  archive.Field("best_level", best_level_);
  archive.Field("least_level", least_level_);
  archive.Field("previous", previous_);
  archive.Field("integral", integral_);
  archive.Field("least_certificate", least_certificate_);
  archive.Field("last_gain", last_gain_);
  if (!archive.Lacks("gained_level")) archive.Field("gained_level", gained_level_);
  if (archive.Lacks("has_feasible")) {
    has_feasible_ = !best_.responses || best_.responses->constraints.size() == 0;
  } else {
    archive.Field("has_feasible", has_feasible_);
  }
  MeasureStart();
}

}  // namespace thalweg::core

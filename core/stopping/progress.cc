#include "core/stopping/progress.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace thalweg::core {

void Progress::Start(const Iterate& start) {
  start_ = start;
  best_ = start;
  least_objective_ = start.Objective();
}

void Progress::Record(const Iterate& current, std::int64_t iteration) {
  const double rise = current.Objective() - least_objective_;
  const double noise = RoundingNoise(current, best_);
  const bool clearly_lower = current.Objective() < best_.Objective() - noise;
  if (clearly_lower || (rise <= noise && !(current.certificate > best_.certificate))) {
    best_ = current;
  }
  if (rise < 0) {
    least_objective_ = current.Objective();
    last_gain_ = iteration;
  }
  if (current.certificate < 0.99 * least_certificate_) {
    least_certificate_ = current.certificate;
    last_gain_ = iteration;
  }
}

Outcome Progress::Review(const Iterate& current, std::int64_t iteration) const {
  const double start_size = std::max(Norm(start_.x), 1.0);
  const double scale = std::max(std::abs(start_.Objective()), Norm(start_.gradient) * start_size);
  const double change = current.Objective() - start_.Objective();
  const bool far = Norm(current.x) > 1e30 * start_size;
  if (change > 0 && (far || change > 1e12 * scale) && !descends_) {
    return Halt{StopReason::kDiverged,
                FindDisagreement(current).value_or(absl::StrCat(
                    "the objective has risen to ", current.Objective(), "; the step is too long"))};
  }
  if (far || -change > 1e60 * std::max(scale, 1.0)) {
    return Halt{StopReason::kDiverged,
                absl::StrCat("the objective has fallen to ", current.Objective(),
                             " at |x| = ", Norm(current.x), " and appears to have no minimum")};
  }
  // The lulls of a slow method grow with its run, and so do the ripples of one with momentum.
  const std::int64_t patience = descends_ ? 20 + last_gain_ / 5 : 100 + 3 * last_gain_;
  if (iteration - last_gain_ <= patience) return std::nullopt;
  return Halt{StopReason::kStalled,
              absl::StrCat("neither the objective nor the certificate has improved in ",
                           iteration - last_gain_, " iterations")};
}

std::optional<std::string> Progress::FindDisagreement(const Sample& current) const {
  if (descends_) return std::nullopt;
  const double rise = current.Objective() - start_.Objective();
  const double fall = (start_.gradient + current.gradient).dot(start_.x - current.x) / 2 +
                      (start_.penalty - current.penalty);
  if (rise <= RoundingNoise(start_, current) || fall < rise / 100) return std::nullopt;
  return absl::StrCat(
      "the gradient and the values disagree: by the gradient the objective has fallen by ", fall,
      " since the start, but it has risen by ", rise, "; check the gradient's sign and scale");
}

void Progress::Visit(Archive& archive) {
  archive.Field("start", start_);
  archive.Field("best", best_);
  archive.Field("least_objective", least_objective_);
  archive.Field("least_certificate", least_certificate_);
  archive.Field("last_gain", last_gain_);
}

}  // namespace thalweg::core

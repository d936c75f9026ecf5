#include "core/methods/newton/rounded_loss.h"

#include <algorithm>

namespace thalweg::core {

void RoundedLoss::Start(double residual) {
  if (!loss_.has_kinks()) return;
  width_ = residual > 0 ? residual : 1;
  // The multipliers converge at any width, and their rounding errors grow as it falls.
  least_width_ = 1e-5 * width_;
  multipliers_.setZero(loss_.targets().size());
}

const Loss& RoundedLoss::get() {
  if (!loss_.has_kinks()) return loss_;
  if (!smoothed_) smoothed_ = loss_.Smoothed(width_, multipliers_);
  return *smoothed_;
}

void RoundedLoss::Sharpen(const Vector& slopes) {
  width_ = std::max(width_ / 3, least_width_);
  multipliers_ = slopes;
  smoothed_.reset();
}

void RoundedLoss::Visit(Archive& archive) {
  archive.Field("width", width_);
  archive.Field("least_width", least_width_);
  archive.Field("multipliers", multipliers_);
}

}  // namespace thalweg::core

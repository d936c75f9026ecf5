#include "core/methods/newton/rounded_loss.h"

#include <algorithm>

namespace thalweg::core {

void RoundedLoss::Start(double residual) {
  if (!loss_.has_kinks()) return;
  width_ = residual > 0 ? residual : 1;
  multipliers_.setZero(loss_.targets().size());
}

const Loss& RoundedLoss::get() {
  if (!loss_.has_kinks()) return loss_;
  if (!smoothed_) smoothed_ = loss_.Smoothed(width_, multipliers_);
  return *smoothed_;
}

void RoundedLoss::Sharpen(const Vector& slopes, double least_width) {
  width_ = std::max(width_ / 3, least_width);
  multipliers_ = slopes;
  smoothed_.reset();
}

void RoundedLoss::Visit(Archive& archive) {
  archive.Field("width", width_);
  archive.Field("multipliers", multipliers_);
}

}  // namespace thalweg::core

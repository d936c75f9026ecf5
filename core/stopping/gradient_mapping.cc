#include "core/stopping/gradient_mapping.h"

#include <algorithm>
#include <cmath>

#include "core/steps/step_length.h"
#include "core/stopping/margins.h"

namespace thalweg::core {

Task<Done> GradientMapping::Measure(Oracles& oracles, const Sample& at, double curvature) {
  at_ = &at;
  curvature_ = curvature;
  if (problem_.IsPlain()) co_return Done{};
  step_ = ChooseStep();
  rates_ = step_ * metric_.units().cwiseAbs2();
  moved_ = at.x - rates_.cwiseProduct(at.gradient);
  prices_ *= step_;
  co_await oracles.Ask(Near(at.x, prices_, Prox(metric_, moved_, step_, landed_)));
  prices_ /= step_;
  residual_ = Residual(at.x, at.gradient, moved_, landed_.x);
  co_return Done{};
}

double GradientMapping::ChooseStep() const {
  const double step =
      1 / std::max(curvature_, metric_.Slope(at_->gradient) / NaturalLength(metric_.units(), *at_));
  return std::isnormal(step) ? step : 1;
}

Vector GradientMapping::Move() const {
  if (problem_.IsPlain()) return -ChooseStep() * metric_.Uphill(at_->gradient);
  return landed_.x - at_->x;
}

// The slope itself is exact where the prox has left an entry alone. It is also the safer answer
// where all that happened to the entry is lost in its last digits. Where only most of it is, an
// entry that has come back to its place may still be a last digit away.
Vector GradientMapping::Residual(const Vector& x, const Vector& gradient, const Vector& moved,
                                 const Vector& landed) const {
  const auto digit = kEpsilon * x.array().abs();
  const auto away = (moved - x).array().abs();
  const auto net = (x - landed).array();
  const auto untouched = landed.array() == moved.array() || away.max(net.abs()) < digit / kSlight;
  const auto blurred = net == 0 && kCancellation * away < digit;
  return untouched.select(gradient,
                          blurred.select(digit * gradient.array().sign(), net) / rates_.array());
}

// A prox that mixes the entries mixes their rounding too.
Vector GradientMapping::Rounding() const {
  Vector extents = at_->x.cwiseAbs().cwiseMax(moved_.cwiseAbs());
  if (!problem_.HasSeparableProx()) {
    extents = extents.cwiseQuotient(metric_.units()).maxCoeff() * metric_.units();
  }
  return 4 * kEpsilon * extents.cwiseQuotient(rates_);
}

Task<Done> GradientMapping::Differentiate(Oracles& oracles, Vector reach, Chords& chords) {
  if (problem_.IsPlain() || chords.moves.cols() == 0) co_return Done{};
  if (problem_.HasPenalty()) {
    // A norm bends ever more sharply toward 0, so an entry near there must not move by its own
    // size.
    const auto clearance =
        (landed_.x.array().abs() / kMargin).max(kSlight * kSlight * reach.array());
    reach = (landed_.x.array() != 0).select(reach.array().min(clearance), reach);
  }
  struct Shrunk {
    double share = 0;
    Vector x;
    Vector gradient;
    Vector moved;
    Sample landed;
    Vector prices;
  };
  std::vector<Shrunk> ends(chords.moves.cols());
  for (Index j = 0; j < std::ssize(ends); ++j) {
    Shrunk& end = ends[j];
    const auto move = chords.moves.col(j);
    const auto change = chords.changes.col(j);
    const auto extent = move.cwiseAbs().cwiseMax(rates_.cwiseProduct(change).cwiseAbs());
    end.share = std::min(1 / extent.cwiseQuotient(reach).maxCoeff(), 1.0);
    end.x = at_->x + end.share * move;
    end.gradient = at_->gradient + end.share * change;
    end.moved = end.x - rates_.cwiseProduct(end.gradient);
    end.prices = step_ * prices_;
    oracles.Add(Near(landed_.x, end.prices, Prox(metric_, end.moved, step_, end.landed)));
  }
  co_await oracles.Ask();
  const Vector rounding = Rounding();
  for (Index j = 0; j < std::ssize(ends); ++j) {
    const Shrunk& end = ends[j];
    const Vector change =
        (Residual(end.x, end.gradient, end.moved, end.landed.x) - residual_) / end.share;
    // Rounding in the prox must not pass for curvature.
    const auto altered =
        ((change - chords.changes.col(j)).array().abs() > rounding.array() / end.share).eval();
    chords.changes.col(j) = altered.select(change, chords.changes.col(j));
    chords.roundings.col(j) = altered.select(rounding / end.share, 0);
  }
  co_return Done{};
}

Task<Done> GradientMapping::ClearHeld(Oracles& oracles, Vector& errors) {
  if (problem_.IsPlain() || !problem_.HasSeparableProx()) co_return Done{};
  const auto stays = [&](const Sample& landed) { return landed.x.array() == at_->x.array(); };
  if (!(stays(landed_) && errors.array() > 0).any()) co_return Done{};
  const Vector above = moved_ + kMargin * rates_.cwiseProduct(errors);
  const Vector below = moved_ - kMargin * rates_.cwiseProduct(errors);
  Sample from_above;
  Sample from_below;
  co_await oracles.Ask(Prox(metric_, above, step_, from_above),
                       Prox(metric_, below, step_, from_below));
  // A free entry stays too if its whole move is lost in its last digit.
  const auto pushed = above.array() != at_->x.array() || below.array() != at_->x.array();
  errors = (pushed && stays(from_above) && stays(from_below)).select(0, errors);
  co_return Done{};
}

Task<Vector> GradientMapping::Restrict(Oracles& oracles, const Vector& move) {
  if (problem_.IsPlain()) co_return move;
  const Vector moved = moved_ + (at_->x - landed_.x) + move;
  Sample landed;
  Vector prices = step_ * prices_;
  co_await oracles.Ask(Near(landed_.x, prices, Prox(metric_, moved, step_, landed)));
  co_return landed.x - at_->x;
}

}  // namespace thalweg::core

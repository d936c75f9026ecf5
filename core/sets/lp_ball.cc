#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/linalg/root.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

Vector Power(const Vector& v, double exponent) {
  return v.unaryExpr([exponent](double entry) { return std::pow(entry, exponent); });
}

double PNorm(const Vector& v, double p) {
  const double largest = v.cwiseAbs().maxCoeff();
  return largest > 0 ? largest * std::pow(Power(v.cwiseAbs() / largest, p).sum(), 1 / p) : 0;
}

class LpBall final : public Set {
 public:
  LpBall(Index dimension, double p, double radius)
      : dimension_(dimension), p_(p), radius_(radius) {}

  SetTraits traits() const override {
    const double corner = std::pow(static_cast<double>(dimension_), std::max(0.5 - 1 / p_, 0.0));
    return {.minimizes_linear = true, .costly = true, .diameter = 2 * radius_ * corner};
  }

  // In units of the radius, |z| + m |z|^(p - 1) = |v| in each entry, for the multiplier m that
  // puts z on the boundary. Both equations are solved in logarithms, where they are nearly linear.
  bool Project(const Vector& v, Vector& projection) const override {
    projection = v;
    if (PNorm(v, p_) <= radius_) return true;
    const double log_radius = std::log(radius_);
    const auto excess = [&](double log_multiplier) {
      double sum = 0;
      double slope = 0;
      for (Index i = 0; i < dimension_; ++i) {
        if (v[i] == 0) continue;
        const double ratio = std::abs(v[i]) / radius_;
        const auto [log_z, derivative] = SolveEntry(
            std::isnormal(ratio) ? std::log(ratio) : std::log(std::abs(v[i])) - log_radius,
            log_multiplier);
        projection[i] = std::copysign(std::exp(log_z) * radius_, v[i]);
        const double term = std::exp(p_ * log_z);
        sum += term;
        slope += term * derivative;
      }
      return std::pair(std::log(sum) / p_, slope / sum);
    };
    const double high = std::log(PNorm(v, p_ / (p_ - 1))) - log_radius;
    FindRoot(-50, std::max(high, 0.0), kEpsilon, excess);
    projection *= std::min(1.0, radius_ / PNorm(projection, p_));
    return true;
  }

  // Hoelder's inequality is tight where |s|^p is in proportion to |direction|^q.
  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    const double largest = direction.cwiseAbs().maxCoeff();
    vertex.setZero(dimension_);
    if (largest == 0) return 0;
    vertex -=
        Power(direction.cwiseAbs() / largest, 1 / (p_ - 1)).cwiseProduct(direction.cwiseSign());
    vertex *= radius_ / PNorm(vertex, p_);
    return 0;
  }

  std::optional<Stencil> MakeStencil() const override {
    return Stencil{{}, {}, Vector::Zero(dimension_), radius_};
  }

 private:
  // log |z| and its derivative by log m. Newton's method falls monotonically from this start.
  std::pair<double, double> SolveEntry(double log_v, double log_multiplier) const {
    double log_z = std::min(log_v, (log_v - log_multiplier) / (p_ - 1));
    for (int i = 0;; ++i) {
      const double plain = std::exp(log_z - log_v);
      const double powered = std::exp(log_multiplier + (p_ - 1) * log_z - log_v);
      const double rate = plain + (p_ - 1) * powered;
      const double step = std::log(plain + powered) * (plain + powered) / rate;
      if (!(step > kEpsilon * (1 + std::abs(log_z))) || i == 100) return {log_z, -powered / rate};
      log_z -= step;
    }
  }

  Index dimension_;
  double p_;
  double radius_;
};

}  // namespace

SetOrError MakeLpBall(Index dimension, double p, double radius) {
  if (!(p > 1 && p < kInfinity)) {
    return InvalidField("p", absl::StrCat("must be finite and above 1, but is ", p,
                                          "; the l1 and max-norm balls are sets of their own"));
  }
  THALWEG_RETURN_IF_ERROR(RequirePositive("radius", radius));
  return std::make_unique<LpBall>(dimension, p, radius);
}

}  // namespace thalweg::core

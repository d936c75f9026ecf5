#include "core/problem/residual_loss.h"

#include <cmath>

namespace thalweg::core {

namespace {

using Kind = ResidualLoss::Kind;

// One term rho(u^2) / 2, beside the square u^2 / 2.
struct Term {
  double share = 1;  // of its value
  double pull = 1;   // of its slope
  double bend = 1;   // of its curvature
};

Term TermAt(Kind kind, double u) {
  const double z = u * u;
  if (kind == Kind::kHuber && z > 1) return {(2 - 1 / u) / u, 1 / u, 0};
  if (kind == Kind::kSoftL1) {
    const double root = std::hypot(1, u);
    return {2 / (root + 1), 1 / root, std::pow(root, -3)};
  }
  if (kind != Kind::kCauchy || z == 0) return {};
  return {std::log1p(z) / z, 1 / (1 + z), (1 - z) / (1 + z) / (1 + z)};
}

// The u whose term is root^2 / 2.
double FromRoot(Kind kind, double root) {
  if (kind == Kind::kHuber) return root > 1 ? (root * root + 1) / 2 : root;
  return kind == Kind::kSoftL1 ? root * std::hypot(1, root / 2)
                               : std::sqrt(std::expm1(root * root));
}

}  // namespace

void ResidualLoss::Apply(Response& residuals) const {
  if (kind == Kind::kLinear && sigma.size() == 0) return;
  Vector factors(residuals.size());
  for (Index i = 0; i < factors.size(); ++i) {
    const double error = sigma.size() > 0 ? sigma[i * sigma.size() / factors.size()] : 1;
    const Term term = TermAt(kind, std::abs(residuals.values[i]) / error / scale);
    residuals.values[i] *= std::sqrt(term.share) / error;
    factors[i] = term.pull / std::sqrt(term.share) / error;
  }
  if (residuals.slopes.rows() == 0) return;
  residuals.slopes = SparseRows(factors.asDiagonal() * residuals.slopes);
  residuals.noise.array() *= factors.array();
}

ResidualLoss::Terms ResidualLoss::Undo(const Vector& roots) const {
  const auto ones = Vector::Ones(roots.size());
  Terms terms{roots, ones, ones, ones};
  if (kind == Kind::kLinear) return terms;
  for (Index i = 0; i < roots.size(); ++i) {
    const Term term = TermAt(kind, FromRoot(kind, std::abs(roots[i]) / scale));
    terms.plain[i] /= std::sqrt(term.share);
    terms.factors[i] = std::sqrt(term.share) / term.pull;
    terms.pulls[i] = term.pull;
    terms.bends[i] = term.bend;
  }
  return terms;
}

// For a robust loss, this is the estimate of P. Huber, "Robust Statistics" (1981), section 7.6.
double ResidualLoss::Scatter(const Vector& roots, Index variables) const {
  const auto freedom = static_cast<double>(std::max<Index>(roots.size() - variables, 0));
  if (kind == Kind::kLinear) return sigma.size() > 0 ? 1 : Norm(roots) / std::sqrt(freedom);
  double pulls = 0;
  double bends = 0;
  double weights = 0;  // of the rows of J
  for (const double root : roots) {
    const double u = FromRoot(kind, std::abs(root) / scale);
    const Term term = TermAt(kind, u);
    pulls += std::pow(term.pull * u, 2);
    bends += term.bend;
    weights += term.pull * term.pull / term.share;
  }
  return bends > 0
             ? scale * std::sqrt(pulls / freedom * weights * static_cast<double>(roots.size())) /
                   bends
             : kNaN;
}

}  // namespace thalweg::core

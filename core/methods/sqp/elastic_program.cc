#include "core/methods/sqp/elastic_program.h"

#include <utility>

#include "core/problem/linearization.h"

namespace thalweg::core {

namespace {

// Each of the first rows gets a variable that is taken away from it.
SparseRows WithMisses(const SparseRows& a, Index count) {
  SparseRows wide(a.rows(), a.cols() + count);
  wide.reserve(a.nonZeros() + count);
  for (Index i = 0; i < a.rows(); ++i) {
    wide.startVec(i);
    for (SparseRows::InnerIterator entry(a, i); entry; ++entry)
      wide.insertBack(i, entry.col()) = entry.value();
    if (i < count) wide.insertBack(i, a.cols() + i) = -1;
  }
  wide.finalize();
  return wide;
}

}  // namespace

ElasticProgram::ElasticProgram(const Problem& problem, const Sample& at, const Vector& widths,
                               CurvatureModel& model)
    : set_(problem.set.get()), n_(at.x.size()), m_(at.responses->constraints.size()) {
  const auto& [residuals, constraints, lower, upper] = *at.responses;
  const auto [roots, base, basis, middle] = model.Split();
  const Vector curvature = model.scale() * roots.cwiseAbs2();
  const Vector misses = constraints.values - constraints.values.cwiseMax(lower).cwiseMin(upper);
  const Vector reaches = RowNorms(constraints.slopes * widths.asDiagonal());
  const Vector units =
      (reaches.array() > 0).select(reaches, (misses.array() != 0).select(misses.cwiseAbs(), 1));

  // A miss is as stiff as its row is, which keeps the equations as well conditioned as without it.
  const Vector gives = constraints.slopes.cwiseAbs2() * curvature.cwiseInverse();
  const Vector least_gives = kEpsilon * units.cwiseAbs2() / curvature.dot(widths.cwiseAbs2());
  model_ = {Joined(at.x, misses),
            Joined(at.gradient, Vector::Zero(m_)),
            Joined(curvature, gives.cwiseMax(least_gives).cwiseInverse()),
            base,
            basis,
            middle};

  const LinearSystem own = Linearize(problem, at);
  const Vector open = Vector::Constant(m_, kInfinity);
  program_ =
      std::make_unique<Program>(LinearSystem{WithMisses(own.a, m_), own.least, own.most,
                                             Joined(own.lower, -open), Joined(own.upper, open)},
                                Joined(widths, units));
  terms_ = program_->terms();
  if (problem.penalty) problem.penalty->Describe(1, terms_.part);
}

std::optional<ElasticProgram::Solution> ElasticProgram::Minimize(const Vector& prices,
                                                                 const Vector& guess) {
  const Vector& scales = program_->row_scales();
  terms_.part.l1.tail(m_) = prices;
  Equilibrium found;
  if (guess.size() == scales.size()) found.prices = guess.cwiseQuotient(scales);
  Vector normal;
  const bool is_exact = program_->Minimize(terms_, model_, found, normal);
  Solution solution{found.x.head(n_), found.x.tail(m_), found.prices.cwiseProduct(scales)};
  if (is_exact) return solution;
  // The tangents are only a model, so a point near the solution will do once it is in the set.
  const auto is_missed = solution.multipliers.head(m_).array().abs() > prices.array() / 2;
  solution.misses = is_missed.select(solution.misses, 0);
  if (set_ != nullptr && !set_->Project(found.x.head(n_), solution.x)) return std::nullopt;
  return solution;
}

}  // namespace thalweg::core

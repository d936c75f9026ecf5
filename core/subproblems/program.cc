#include "core/subproblems/program.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/linalg/lu.h"
#include "core/runtime/random.h"
#include "core/subproblems/dual_newton.h"
#include "core/subproblems/interior_point.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// Newton's method gives way to the interior-point method after a few steps without progress. It has
// more patience after that method, or if conjugate gradients, which serve that poorly, do the
// solves.
constexpr int kLittlePatience = 6;
constexpr int kMuchPatience = 50;

// A conflict is proved if no point within this many times the size of x can meet its rows. They are
// those whose price is at least that far below the largest.
constexpr double kFarthest = 1e3;

// A model is minimized once its subgradient is this share of what the move does to its gradient.
constexpr double kModelError = 1e-4;
constexpr int kMostCouplingSteps = 6;

// A vertex takes a proximal step or two from the interior, and at most so many.
constexpr int kMostVertexSteps = 5;

// The directions in which one can go without end, or those that the limits `at` a point allow.
void MakeCone(const Eigen::ArrayX<bool>& at_lower, const Eigen::ArrayX<bool>& at_upper,
              Vector& lower, Vector& upper) {
  lower = at_lower.select(0, Array::Constant(at_lower.size(), -kInfinity));
  upper = at_upper.select(0, Array::Constant(at_upper.size(), kInfinity));
}

// Of the finite entries, in these units.
double Largest(const Vector& entries, const Vector& units) {
  const Array sizes = entries.cwiseQuotient(units);
  return sizes.isFinite().select(sizes, 0).matrix().lpNorm<Eigen::Infinity>();
}

// The least inner product with a point between the limits, leaving out terms that have none.
double LeastProduct(const Array& weights, const Vector& lower, const Vector& upper) {
  const Array terms = weights * (weights > 0).select(lower, upper).array();
  return terms.isFinite().select(terms, 0).sum();
}

Terms WithoutPenalty(const Terms& terms) {
  return {Separable::Box(terms.part.lower, terms.part.upper), terms.least, terms.most};
}

// Whether the rows hold, if each entry of x counts as larger by its `floor`.
bool Meets(const SparseRows& a, const Terms& terms, const Vector& x, const Vector& floor) {
  const Array values = a * x;
  const Array misses = (terms.least.array() - values).max(values - terms.most.array());
  return (misses <= kRowTolerance * (a.cwiseAbs() * (x.cwiseAbs() + floor)).array()).all();
}

}  // namespace

// An entry of the factor comes with an index, and the matrix that is factored may have as many.
double Program::MostDoubles(double variables, double rows, double entries, double width) {
  constexpr double kVectors = 80;
  constexpr double kCopiesOfEntries = 14;
  return kVectors * (variables + rows) + kCopiesOfEntries * entries + 3 * width * rows +
         4 * NormalEquations::MostEntries(rows, entries);
}

Program::Program(LinearSystem system, Vector units)
    : system_(std::make_unique<LinearSystem>(std::move(system))),
      row_scales_(system_->a.rows()),
      units_(std::move(units)) {
  auto& [a, least, most, lower, upper] = *system_;
  for (Index i = 0; i < a.rows(); ++i) {
    double largest = 0;
    for (SparseRows::InnerIterator entry(a, i); entry; ++entry)
      largest = std::max(largest, std::abs(entry.value()));
    row_scales_[i] = std::isnormal(largest) ? std::ldexp(1.0, -std::ilogb(largest)) : 1;
    a.row(i) *= row_scales_[i];
  }
  terms_ = {Separable::Box(lower, upper), least.cwiseProduct(row_scales_),
            most.cwiseProduct(row_scales_)};
  inside_ = Vector::Zero(a.cols()).cwiseMax(lower).cwiseMin(upper);
  equations_ = std::make_unique<NormalEquations>(a);
}

Program::~Program() = default;

std::optional<Program::Conflict> Program::FindConflict() {
  const SparseRows& a = system_->a;
  const Vector curvature = units_.cwiseAbs2().cwiseInverse();
  // No price moves a row that has no entries.
  for (Index i = 0; i < a.rows(); ++i) {
    if (a.row(i).nonZeros() == 0 && (terms_.least[i] > 0 || terms_.most[i] < 0))
      return Conflict{{i}, true};
  }
  Equilibrium found;
  InteriorSolution near;
  double miss = TryPrices(terms_, Vector::Zero(a.cols()), curvature, found);
  if (!(miss <= kRowTolerance)) {
    near = FollowCentralPath(*equations_, terms_,
                             {inside_, inside_.cwiseProduct(curvature), curvature});
    miss = Land(terms_, near, curvature, found);
  }
  if (miss <= kLargestRepair) {
    inside_ = found.x;
    if (miss <= kRowRounding) return std::nullopt;
    const Array values = a * inside_;
    const Vector shifts = values - values.max(terms_.least.array()).min(terms_.most.array());
    terms_.least += shifts;
    terms_.most += shifts;
    return std::nullopt;
  }
  return Explain(near);
}

// Where rows contradict each other, the prices of an interior-point method grow along the proof.
Program::Conflict Program::Explain(const Equilibrium& found) const {
  const SparseRows& a = system_->a;
  const Separable& box = terms_.part;
  const Array forces = a.transpose() * found.prices;
  const Array ends = (forces > 0).select(box.lower, box.upper);
  const double gap = LeastProduct(forces, box.lower, box.upper) +
                     LeastProduct(-found.prices, terms_.least, terms_.most);
  const double unheld = ends.isFinite().select(0, forces.abs() * units_.array()).sum();
  Conflict conflict{
      {}, gap > kFarthest * unheld * found.x.cwiseQuotient(units_).lpNorm<Eigen::Infinity>()};
  const Array weights = found.prices.array().abs() *
                        equations_->Diagonal(units_.cwiseAbs2()).array().sqrt().max(kEpsilon);
  const double least = weights.matrix().lpNorm<Eigen::Infinity>() / kFarthest;
  for (Index i = 0; i < a.rows(); ++i) {
    if (weights[i] > least) conflict.rows.push_back(i);
  }
  return conflict;
}

// A direction without end either leaves some limit, and so has a part along the sum of their inward
// normals, or is one of a subspace, which has a part of any direction.
bool Program::IsBounded() {
  if (is_bounded_) return *is_bounded_;
  Terms cone = terms_;
  MakeCone(cone.least.array().isFinite(), cone.most.array().isFinite(), cone.least, cone.most);
  Separable& box = cone.part;
  MakeCone(box.lower.array().isFinite(), box.upper.array().isFinite(), box.lower, box.upper);
  const auto sides = [](const Vector& lower, const Vector& upper) -> Vector {
    return (lower.array() == 0).cast<double>() - (upper.array() == 0).cast<double>();
  };
  const Vector squares = units_.cwiseAbs2();
  const Vector lengths =
      equations_->Diagonal(squares).cwiseSqrt().cwiseMax(kEpsilon * units_.minCoeff());
  const Vector inward = sides(box.lower, box.upper).cwiseProduct(units_) +
                        squares.cwiseProduct(system_->a.transpose() *
                                             sides(cone.least, cone.most).cwiseQuotient(lengths));
  const auto is_barred = [&](const Vector& direction) {
    Equilibrium found;
    Solve(cone, direction, squares.cwiseInverse(), found);
    return found.x.size() > 0 &&
           Norm(found.x.cwiseQuotient(units_)) <= kTouching * Norm(direction.cwiseQuotient(units_));
  };
  is_bounded_ =
      is_barred(inward) && is_barred(Random(0).Direction(units_.size()).cwiseProduct(units_));
  return *is_bounded_;
}

double Program::TryPrices(const Terms& terms, const Vector& target, const Vector& curvature,
                          Equilibrium& found) {
  const int patience = equations_->iterates() ? kMuchPatience : kLittlePatience;
  return SettlePrices(*equations_, terms, target, curvature, patience, found);
}

double Program::Solve(const Terms& terms, const Vector& target, const Vector& curvature,
                      Equilibrium& found) {
  if (const double miss = TryPrices(terms, target, curvature, found); miss <= kRowTolerance)
    return miss;
  const Vector origin = inside_.cwiseMax(terms.part.lower).cwiseMin(terms.part.upper);
  const QuadraticModel model{origin, curvature.cwiseProduct(origin - target), curvature};
  return Land(terms, FollowCentralPath(*equations_, terms, model), curvature, found);
}

// A proximal step from the interior lands on the solution's face. Where the rows are too dependent
// for Newton's method to find that, the nearest feasible point has to do.
double Program::Land(const Terms& terms, const InteriorSolution& near, const Vector& curvature,
                     Equilibrium& found) {
  const Vector target = near.x - near.gradient.cwiseQuotient(curvature);
  found = near;
  double miss = SettlePrices(*equations_, terms, target, curvature, kMuchPatience, found);
  if (!(miss <= kRowTolerance) && near.has_arrived) {
    Equilibrium nearest;
    const double left =
        SettlePrices(*equations_, WithoutPenalty(terms), near.x, curvature, kMuchPatience, nearest);
    if (left < miss) std::tie(miss, found.x) = std::pair(left, nearest.x);
  }
  return miss;
}

// A solve's tolerance is in its own metric, where one variable can dwarf the terms of whole rows.
// So the rows get a look in their own units, and a point that fails it is projected in those.
bool Program::Secure(const Terms& terms, Equilibrium& found) {
  if (Meets(system_->a, terms, found.x, kLeastTerms * Largest(found.x, units_) * units_))
    return true;
  const Vector curvature = units_.cwiseAbs2().cwiseInverse();
  Equilibrium nearest;
  if (!(Solve(WithoutPenalty(terms), found.x, curvature, nearest) <= kRowTolerance)) return false;
  found.x = std::move(nearest.x);
  return true;
}

bool Program::Prox(const Terms& terms, const Vector& target, const Vector& curvature,
                   Equilibrium& found) {
  return Solve(terms, target, curvature, found) <= kRowTolerance && Secure(terms, found);
}

// The variables interact only through the few numbers c = inverse(middle) basis' R d. For any c the
// minimizer is a prox, whose derivative on its face gives Newton's method for c.
bool Program::TryCouplings(const Terms& terms, const QuadraticModel& model, Equilibrium& found,
                           Vector& normal) {
  const Vector roots = model.curvature.cwiseSqrt();
  const Vector free = model.origin - model.slope.cwiseQuotient(model.curvature);
  const Matrix none(roots.size(), 0);
  const Matrix& basis = model.basis != nullptr ? *model.basis : none;
  const Lu middle(model.middle != nullptr ? *model.middle : Matrix());
  const Index coupled = basis.rows();
  Vector couplings = Vector::Zero(basis.cols());
  double last_error = kInfinity;
  for (int pass = 0; pass < kMostCouplingSteps; ++pass) {
    Vector target = free;
    target.head(coupled) += CombineColumns(basis, couplings).cwiseQuotient(roots.head(coupled));
    if (!(TryPrices(terms, target, model.curvature, found) <= kRowTolerance)) return false;
    normal = model.curvature.cwiseProduct(target - found.x);
    if (basis.cols() == 0) return true;
    const Vector move = (found.x - model.origin).cwiseProduct(roots);
    const Vector along = DotColumns(basis, move);
    const Vector implied = middle.Solve(along);
    const double error = Norm(CombineColumns(basis, couplings - implied));
    Vector bend = move;
    AddColumns(basis, -implied, bend);
    if (error <= kModelError * Norm(bend)) return true;
    if (!(error < std::exchange(last_error, error))) return false;
    const Vector yields = SetFace(*equations_, terms, model.curvature, found);
    const Matrix jacobian = *model.middle -
                            WeightedGram(basis, yields.cwiseProduct(model.curvature)) +
                            equations_->Gram(basis, yields.cwiseProduct(roots));
    couplings -= Lu(jacobian).Solve(*model.middle * couplings - along);
  }
  return false;
}

bool Program::Minimize(const Terms& terms, const QuadraticModel& model, Equilibrium& found,
                       Vector& normal) {
  if (model.base == 1 && TryCouplings(terms, model, found, normal)) return Secure(terms, found);
  const InteriorSolution near = FollowCentralPath(*equations_, terms, model);
  if (!(Land(terms, near, model.curvature, found) <= kRowTolerance)) {
    found = {near.x.cwiseMax(terms.part.lower).cwiseMin(terms.part.upper), near.prices};
    return false;
  }
  normal = model.curvature.cwiseProduct(near.x - found.x) - near.gradient;
  return Secure(terms, found);
}

double Program::MinimizeLinear(const Vector& direction, Vector& vertex) {
  vertex = inside_;
  const double level = units_.maxCoeff();  // A cost of about 1 keeps the squares in range.
  const double slope = direction.cwiseProduct(units_ / level).lpNorm<Eigen::Infinity>();
  const Vector lengths = system_->a.cwiseAbs() * units_;
  const Separable& box = terms_.part;
  const double extent = std::max({Largest(box.lower, units_), Largest(box.upper, units_),
                                  Largest(terms_.least, lengths), Largest(terms_.most, lengths)});
  if (slope == 0 || extent == 0) return 0;
  const Vector cost = direction / slope;
  const Vector stiffness = (units_ / level).cwiseProduct(units_).cwiseInverse();
  Equilibrium found =
      FollowCentralPath(*equations_, terms_, {inside_, cost, stiffness / extent, 0});

  // A proximal step is optimal for a cost that is off by the curvature times its move.
  const double size = std::max(Largest(found.x, units_), kTouching * extent);
  const Vector curvature = stiffness / size;
  double slack = kInfinity;
  for (int step = 0; step < kMostVertexSteps && slack > 0; ++step) {
    vertex = found.x;
    if (!Prox(terms_, vertex - cost.cwiseQuotient(curvature), curvature, found)) return kNaN;
    const Vector reach = vertex.cwiseAbs() + size * units_;
    slack = (found.x - vertex).cwiseProduct(curvature).cwiseAbs().dot(reach);
    if (slack <= kRowTolerance * cost.cwiseAbs().dot(reach)) slack = 0;
  }
  vertex = found.x;
  return slope * slack;
}

std::optional<Program::Descent> Program::Descend(const LinearSystem& system, const Vector& reach,
                                                 const Separable& part, const Vector& x,
                                                 const Vector& gradient, const Vector& sizes) {
  const Array values = system.a * x;
  const Array near = kTouching * sizes.array();
  Terms cone;
  MakeCone(values - system.least.array() <= reach.array(),
           system.most.array() - values <= reach.array(), cone.least, cone.most);
  const Array sides =
      ((x - part.center).array().abs() <= near).select(0, (x - part.center).array().sign());
  const Vector slope = gradient.array() + part.l2.array() * x.array() + sides * part.l1.array();
  Separable& box = cone.part;
  MakeCone((x - system.lower).array() <= near, (system.upper - x).array() <= near, box.lower,
           box.upper);
  box = Separable::Box(box.lower, box.upper);
  box.l1 = (sides == 0).select(part.l1, 0);
  Equilibrium found;
  const Vector squares = sizes.cwiseAbs2();
  if (!ProjectOntoCone(cone, -slope.cwiseProduct(squares), sizes, found)) return std::nullopt;

  // A limit that touches x and takes no force leaves it free, unless the opposite one touches too.
  const Array forces = slope + system_->a.transpose() * found.prices;
  const auto is_pushed =
      (forces > 0 && box.lower.array() == 0) || (forces < 0 && box.upper.array() == 0);
  const Eigen::ArrayX<bool> is_held =
      found.x.array() == 0 &&
      (is_pushed || box.l1.array() > 0 || box.lower.array() == box.upper.array());
  const Eigen::ArrayX<bool> holds =
      found.prices.array() != 0 || cone.least.array() == cone.most.array();
  MakeCone(is_held, is_held, box.lower, box.upper);
  MakeCone(holds, holds, cone.least, cone.most);
  box.l1.setZero();
  return Descent{-found.x.cwiseQuotient(squares),
                 0.0 - found.prices.cwiseProduct(row_scales_).array(), std::move(cone)};
}

Vector Program::Along(const Terms& face, const Vector& move, const Vector& sizes) {
  Equilibrium found;
  return ProjectOntoCone(face, move, sizes, found) ? found.x : Vector::Constant(move.size(), kNaN);
}

// The result may be next to 0, so it is the target that the rows are measured against.
bool Program::ProjectOntoCone(const Terms& cone, const Vector& target, const Vector& sizes,
                              Equilibrium& found) {
  const Vector curvature = sizes.cwiseAbs2().cwiseInverse();
  const auto is_met = [&] {
    return found.x.size() > 0 &&
           Meets(system_->a, cone, found.x, kLeastTerms * Largest(target, sizes) * sizes);
  };
  TryPrices(cone, target, curvature, found);
  return is_met() || Solve(cone, target, curvature, found) <= kRowTolerance || is_met();
}

}  // namespace thalweg::core

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/runtime/refusal.h"
#include "core/sets/active_set_projection.h"
#include "core/sets/balance.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

// The most variables for which a model is written out as a matrix.
constexpr Index kLargestDenseModel = 200;

// Whether some point satisfies every row with room to spare.
bool HasInterior(Inequalities system, const Vector& inside) {
  const double size =
      Norm(inside) + system.offsets.cwiseAbs().sum() / static_cast<double>(system.offsets.size());
  system.offsets -= (size > 0 ? 1e-10 * size : 1) * system.normals.colwise().norm().transpose();
  return ActiveSetProjection(system, inside).Run();
}

// Rows over variables of very different sizes look parallel, and so seem to contradict each other.
bool HasPointInOtherUnits(const Inequalities& system) {
  const Vector origin = Vector::Zero(system.normals.rows());
  const Vector sizes = BalanceSizes(system, origin);
  Inequalities balanced = system.Rescaled((sizes.array() > 0).select(sizes, 1));
  NormalizeRows(balanced);
  return ActiveSetProjection(balanced, origin).Run();
}

class Polyhedron final : public Set {
 public:
  Polyhedron(Inequalities system, bool has_interior)
      : system_(std::move(system)), has_interior_(has_interior) {}

  SetTraits traits() const override { return {.has_interior = has_interior_}; }

  bool Project(const Vector& v, Vector& projection) const override {
    ActiveSetProjection far(system_, v);
    if (!far.Run()) return false;
    // The first result is only as accurate as v is small.
    ActiveSetProjection near(system_, far.x());
    projection = near.Run() ? near.x() : far.x();
    return true;
  }

  bool Differentiate(const Vector& v, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    ActiveSetProjection projection(system_, v);
    if (!projection.Run()) return false;
    jacobian.normals = projection.basis();
    return true;
  }

  // With B = L L', this is a projection in the variables L'd.
  bool MinimizeModel(CurvatureModel& model, const Vector& x, const Vector& slope,
                     Vector& move) const override {
    const Index n = x.size();
    if (n > kLargestDenseModel) return false;
    Matrix dense(n, n);
    for (Index i = 0; i < n; ++i) {
      model.Multiply(Vector::Unit(n, i), move);
      dense.col(i) = move;
    }
    const Eigen::LLT<Matrix> factors(dense);
    if (factors.info() != Eigen::Success) return false;
    const Vector room = system_.offsets - system_.normals.transpose() * x;
    Inequalities seen{factors.matrixL().solve(system_.normals), room.cwiseMax(0)};
    NormalizeRows(seen);
    const Vector unconstrained = factors.matrixL().solve(-slope);
    if (!IsFinite(unconstrained) || !IsFinite(seen.offsets)) return false;
    ActiveSetProjection projection(seen, unconstrained);
    if (!projection.Run()) return false;
    move = factors.matrixU().solve(projection.x());
    return IsFinite(move);
  }

  bool Describe(Inequalities& system) const override {
    system.Append(system_.normals, system_.offsets);
    return true;
  }

  const Inequalities* Rows() const override { return &system_; }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    Inequalities system = system_.Rescaled(units);
    NormalizeRows(system);
    return std::make_unique<Polyhedron>(std::move(system), has_interior_);
  }

 private:
  Inequalities system_;
  bool has_interior_;
};

}  // namespace

absl::Status ValidateSystem(Index dimension, const Matrix& a, const Vector& b) {
  if (a.cols() != dimension) {
    return InvalidField("a",
                        absl::StrCat("has ", a.cols(), " columns, but x has length ", dimension));
  }
  if (b.size() != a.rows()) {
    return InvalidField("b",
                        absl::StrCat("has length ", b.size(), ", but a has ", a.rows(), " rows"));
  }
  THALWEG_RETURN_IF_ERROR(RequireFiniteMatrix("a", a));
  return RequireFinite("b", b);
}

void NormalizeRows(Inequalities& system) {
  for (Index k = 0; k < system.offsets.size(); ++k) {
    const double length = Norm(system.normals.col(k));
    if (length == 0) continue;
    system.normals.col(k) /= length;
    system.offsets[k] /= length;
  }
}

SetOrError MakePolyhedronFrom(Inequalities system) {
  NormalizeRows(system);
  THALWEG_RETURN_IF_ERROR(RequireFinite("b", system.offsets));
  ActiveSetProjection trial(system, Vector::Zero(system.normals.rows()));
  const bool found = trial.Run();
  if (!found && !HasPointInOtherUnits(system)) {
    std::vector<Index> rows = trial.conflict();
    std::ranges::sort(rows);
    if (rows.empty()) return InvalidField("a", "is too degenerate to project onto");
    rows.resize(std::min<std::size_t>(rows.size(), 20));
    return InvalidField(
        "b", absl::StrCat("the set is empty: no point satisfies rows ", absl::StrJoin(rows, ", "),
                          trial.conflict().size() > rows.size() ? ", ..." : ""));
  }
  const bool has_interior = system.offsets.size() == 0 || (found && HasInterior(system, trial.x()));
  return std::make_unique<Polyhedron>(std::move(system), has_interior);
}

SetOrError MakePolyhedron(Index dimension, const Matrix& a, const Vector& b) {
  THALWEG_RETURN_IF_ERROR(ValidateSystem(dimension, a, b));
  return MakePolyhedronFrom({a.transpose(), b});
}

SetOrError MakeHalfSpace(Index dimension, const Vector& normal, double offset) {
  THALWEG_RETURN_IF_ERROR(RequireLength("normal", normal, dimension));
  THALWEG_RETURN_IF_ERROR(RequireFinite("normal", normal));
  const double length = Norm(normal);
  if (length == 0) return InvalidField("normal", "must not be zero");
  THALWEG_RETURN_IF_ERROR(RequireFinite("offset", offset / length));
  return MakePolyhedronFrom({normal, Vector::Constant(1, offset)});
}

}  // namespace thalweg::core

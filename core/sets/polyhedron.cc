#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/linalg/dense.h"
#include "core/runtime/refusal.h"
#include "core/sets/active_set_projection.h"
#include "core/sets/balance.h"
#include "core/sets/catalogue.h"

namespace thalweg::core {

namespace {

// A model is written out as a matrix up to this many variables, or as many as there are rows.
constexpr Index kLargestDenseModel = 200;

// Rows that contradict each other by less than this share of their terms count as touching.
constexpr double kLargestRepair = 1e-10;
constexpr int kMostRepairs = 200;

Faces MakeFaces(Inequalities system) {
  NormalizeRows(system);
  Faces faces(std::move(system));
  faces.FindEqualities();
  return faces;
}

// Whether some point satisfies every row with room to spare.
bool HasInterior(Inequalities system, const Vector& inside) {
  const double size =
      Norm(inside) + system.offsets.cwiseAbs().sum() / static_cast<double>(system.offsets.size());
  system.offsets -= (size > 0 ? 1e-10 * size : 1) * system.normals.colwise().norm().transpose();
  return ActiveSetProjection(Faces(std::move(system)), inside).Run();
}

// Rows over variables of very different sizes look parallel, so this looks for a point in units
// that balance them. It gives rows that barely contradict each other the room that they need, and
// returns those for which that is not enough.
std::optional<std::vector<Index>> RepairRounding(Inequalities& system) {
  const Vector origin = Vector::Zero(system.normals.rows());
  Vector sizes = BalanceSizes(system, origin);
  sizes = (sizes.array() > 0).select(sizes, 1);
  const Vector terms = system.normals.cwiseAbs().transpose() * sizes + system.offsets.cwiseAbs();
  Vector shares = Vector::Constant(terms.size(), kEpsilon);
  for (int round = 0;; ++round) {
    const Faces faces = MakeFaces(system.Rescaled(sizes));
    ActiveSetProjection trial(faces, origin);
    const bool found = trial.Run(faces.Touching(nullptr));
    bool repaired = false;
    for (const Index k : trial.conflict()) {
      if (faces.IsBound(k) || shares[k] > kLargestRepair || round == kMostRepairs) continue;
      // Either side of an equality may be the one in the way.
      for (Index j = 0; j < terms.size(); ++j) {
        if (j != k && (faces.role(j) != Faces::Role::kTwin ||
                       system.normals.col(j) != -system.normals.col(k))) {
          continue;
        }
        system.offsets[j] += (shares[j] *= 4) * terms[j];
      }
      repaired = true;
    }
    if (!repaired) return found ? std::nullopt : std::optional(trial.conflict());
  }
}

class Polyhedron final : public Set {
 public:
  Polyhedron(Faces faces, bool has_interior)
      : faces_(std::move(faces)), has_interior_(has_interior) {}

  SetTraits traits() const override { return {.has_interior = has_interior_}; }

  bool Project(const Vector& v, Vector& projection) const override {
    return ProjectFrom(faces_.Touching(nullptr), v, projection);
  }

  bool ProjectNear(const Vector& near, const Vector& v, Vector& projection) const override {
    return ProjectFrom(faces_.Touching(&near), v, projection) || Project(v, projection);
  }

  bool Differentiate(const Vector& v, const Vector& projection,
                     ProxJacobian& jacobian) const override {
    ActiveSetProjection again(faces_, v);
    if (!again.Run(faces_.Touching(&projection))) return false;
    jacobian.normals = again.basis();
    return true;
  }

  // This is a projection in the norm of the model.
  std::optional<double> MinimizeModel(CurvatureModel& model, const Vector& x, const Vector& slope,
                                      Vector& minimizer) const override {
    if (x.size() > std::max(kLargestDenseModel, faces_.count())) return std::nullopt;
    const Eigen::LLT<Matrix> factors(model.Inverse());
    if (factors.info() != Eigen::Success) return std::nullopt;
    const Matrix root = factors.matrixL();
    const Vector unconstrained = -CombineColumns(root, DotColumns(root, slope));
    ActiveSetProjection step(faces_, x, root, unconstrained);
    if (!IsFinite(unconstrained) || !step.Run(faces_.Touching(&x))) return std::nullopt;
    minimizer = x + step.x();
    faces_.Pin(step.active(), faces_.system().offsets, minimizer);
    if (!faces_.Contains(minimizer)) {
      // The rounding of many steps adds up.
      ActiveSetProjection correction(faces_, minimizer);
      correction.RunOnFace(faces_.Touching(&minimizer));
      minimizer = correction.x();
    }
    return factors.matrixL().solve(step.x()).squaredNorm();
  }

  bool Describe(Inequalities& system) const override {
    system.Append(Rows()->normals, Rows()->offsets);
    return true;
  }

  const Inequalities* Rows() const override { return &faces_.system(); }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return std::make_unique<Polyhedron>(MakeFaces(Rows()->Rescaled(units)), has_interior_);
  }

 private:
  bool ProjectFrom(std::span<const Index> guess, const Vector& v, Vector& projection) const {
    projection = v;
    if (faces_.Contains(v)) return true;
    ActiveSetProjection search(faces_, v);
    const bool found = search.Run(guess);
    projection = search.x();
    return found;
  }

  Faces faces_;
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
  Faces faces = MakeFaces(std::move(system));
  ActiveSetProjection trial(faces, Vector::Zero(faces.system().normals.rows()));
  if (trial.Run(faces.Touching(nullptr)) && trial.conflict().empty()) {
    const bool has_interior = faces.count() == 0 || (faces.Touching(nullptr).empty() &&
                                                     HasInterior(faces.system(), trial.x()));
    return std::make_unique<Polyhedron>(std::move(faces), has_interior);
  }
  system = faces.system();
  std::optional<std::vector<Index>> rows = RepairRounding(system);
  if (!rows) return std::make_unique<Polyhedron>(MakeFaces(std::move(system)), false);
  if (rows->empty()) return InvalidField("a", "is too degenerate to project onto");
  std::ranges::sort(*rows);
  const bool is_long = rows->size() > 20;
  if (is_long) rows->resize(20);
  return InvalidField("b", absl::StrCat("the set is empty: no point satisfies rows ",
                                        absl::StrJoin(*rows, ", "), is_long ? ", ..." : ""));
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

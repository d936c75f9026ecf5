#include "core/sets/dense_polyhedron.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/dense.h"
#include "core/sets/active_set_projection.h"
#include "core/subproblems/linear_system.h"

namespace thalweg::core {

namespace {

constexpr int kMostRepairs = 200;

Faces MakeFaces(Inequalities system) {
  system.Normalize();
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
std::optional<std::vector<Index>> RepairRounding(const Vector& sizes, Inequalities& system) {
  const Vector origin = Vector::Zero(system.normals.rows());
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

// The set of x / units.
class DensePolyhedron final : public Set {
 public:
  DensePolyhedron(std::shared_ptr<const Set> whole, Faces faces, const Vector& units,
                  bool has_interior)
      : whole_(std::move(whole)),
        box_(whole_->Bounds()->Rescaled(units)),
        faces_(std::move(faces)),
        traits_(whole_->traits()) {
    traits_.has_interior = has_interior;
  }

  SetTraits traits() const override { return traits_; }
  const LinearSystem* Rows() const override { return whole_->Rows(); }
  const Set* Bounds() const override { return box_.get(); }
  bool IsBounded() const override { return whole_->IsBounded(); }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    return whole_->MinimizeLinear(direction, vertex);
  }

  Vector Multipliers(const Separable& part, const Vector& x, const Vector& gradient,
                     const Vector& sizes) const override {
    return whole_->Multipliers(part, x, gradient, sizes);
  }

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

  bool Describe(SystemBuilder& system, Index first) const override {
    return whole_->Describe(system, first);
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return std::make_unique<DensePolyhedron>(whole_, MakeFaces(faces_.system().Rescaled(units)),
                                             units, traits_.has_interior);
  }

 private:
  bool ProjectFrom(std::span<const Index> guess, const Vector& v, Vector& projection) const {
    if (faces_.Contains(v)) return box_->Project(v, projection);
    ActiveSetProjection search(faces_, v);
    return search.Run(guess) && box_->Project(search.x(), projection);
  }

  std::shared_ptr<const Set> whole_;
  std::unique_ptr<Set> box_;
  Faces faces_;
  SetTraits traits_;
};

}  // namespace

std::unique_ptr<Set> MakeDensePolyhedron(std::shared_ptr<const Set> whole, const Vector& sizes,
                                         std::vector<Index>& conflict) {
  std::vector<Index> sources;
  Inequalities system = Inequalities::Of(*whole->Rows(), &sources);
  if (!IsFinite(system.offsets)) return nullptr;
  const Vector units = Vector::Ones(sizes.size());
  Faces faces = MakeFaces(system);
  ActiveSetProjection trial(faces, Vector::Zero(sizes.size()));
  if (trial.Run(faces.Touching(nullptr)) && trial.conflict().empty()) {
    const bool has_interior = faces.count() == 0 || (faces.Touching(nullptr).empty() &&
                                                     HasInterior(faces.system(), trial.x()));
    return std::make_unique<DensePolyhedron>(std::move(whole), std::move(faces), units,
                                             has_interior);
  }
  const std::optional<std::vector<Index>> rows = RepairRounding(sizes, system);
  if (!rows)
    return std::make_unique<DensePolyhedron>(std::move(whole), MakeFaces(std::move(system)), units,
                                             false);
  for (const Index row : *rows) {
    if (sources[row] >= 0) conflict.push_back(sources[row]);
  }
  return nullptr;
}

}  // namespace thalweg::core

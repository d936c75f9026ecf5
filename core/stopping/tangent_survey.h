#ifndef THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_
#define THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/stopping/investigation.h"
#include "core/subproblems/program.h"

namespace thalweg::core {

// The largest violation of a nonlinear constraint, as a multiple of what convergence allows.
double Infeasibility(const Sample& point, const Vector& sizes, const Noise& noise,
                     double tolerance);

// Gathers the Evidence about a point that has nonlinear constraints.
//
// Those that are at their limits, and the faces of the set, take as much of the gradient as their
// signs allow. That gives the multipliers. The evidence is about the plane along which x is then
// free, and its chords show how the Lagrangian curves there.
class TangentSurvey final : public Witness {
 public:
  // The set, if there is one, must be a polyhedron. The point must outlive this.
  TangentSurvey(const Problem& problem, const Sample& point, Vector sizes, const Noise& noise,
                double tolerance);

  // The gradient of f is the sum of these times those of the constraints, the part of the set and
  // the penalty, and the residual.
  const Vector& multipliers() const { return multipliers_; }
  const Vector& residual() const { return residual_; }

  // False if x is not free in any direction. It comes before the calls below.
  bool Begin(const Noise& noise);

  const Evidence& evidence() const override { return evidence_; }
  Task<bool> Explore(Oracles& oracles, Vector direction) override;
  Vector BeginSearch() override;
  Vector Untried(Vector direction) const override { return direction; }  // It keeps no trail.
  std::span<const Sample> probes() const { return probes_; }

  // The move of x for a direction in the plane.
  Vector Move(const Vector& direction) const { return direction.cwiseProduct(sizes_); }

 private:
  Vector InPlane(const Vector& direction);
  Vector LagrangianSlope(const Sample& at) const;

  const Sample& point_;
  Vector sizes_;
  double tolerance_;

  Vector multipliers_;
  Vector residual_;
  Separable penalty_;
  std::unique_ptr<Program> program_;
  std::optional<Terms> plane_;  // empty if it could not be found
  Vector moves_;                // 1 for each variable that can move in it, and otherwise 0

  Evidence evidence_;
  std::vector<Sample> probes_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_

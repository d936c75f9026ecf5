#ifndef THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_
#define THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_

#include <span>
#include <vector>

#include "core/stopping/investigation.h"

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

  // The gradient of f is the sum of these times those of the constraints, the set's part, and the
  // residual.
  const Vector& multipliers() const { return multipliers_; }
  const Vector& residual() const { return residual_; }

  // Makes the plane, and returns its dimension. It comes before the calls below.
  Index Begin(const Noise& noise);

  const Evidence& evidence() const override { return evidence_; }
  Task<bool> Explore(Oracles& oracles, Vector direction) override;
  Vector BeginSearch() override;
  Vector Untried(Vector direction) const override;
  std::span<const Sample> probes() const { return probes_; }

  // The move of x for a direction in the plane.
  Vector Move(const Vector& direction) const { return (plane_ * direction).cwiseProduct(sizes_); }

 private:
  Vector LagrangianSlope(const Sample& at) const;

  const Sample& point_;
  Vector sizes_;
  double tolerance_;

  Vector multipliers_;
  Vector residual_;
  Matrix held_;   // The directions that are not free, with each variable divided by its size.
  Matrix plane_;  // an orthonormal basis of the others

  Evidence evidence_;
  Index led_ = 0;  // how many of its chords the residual has led to
  std::vector<Sample> probes_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_TANGENT_SURVEY_H_

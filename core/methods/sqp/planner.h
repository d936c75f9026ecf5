#ifndef THALWEG_CORE_METHODS_SQP_PLANNER_H_
#define THALWEG_CORE_METHODS_SQP_PLANNER_H_

#include <memory>

#include "core/oracles/oracles.h"
#include "core/point/lessons.h"
#include "core/steps/setup.h"

namespace thalweg::core {

struct Proposal {
  Vector x;            // in the set
  double promise = 0;  // by how much the merit should fall there
  double relief = 0;   // and what the violations cost at prices(), going by the models

  // What the planner's multipliers leave of the gradient, or NaN if it does not know.
  double residual = kNaN;
};

// The part of `sqp` that models the functions, proposes each trial point and weighs it by a merit.
class Planner {
 public:
  // Learns a quadratic model of every function, and follows the constraints around their bends.
  // That takes the fewest calls, but dense matrices, and it can take no penalty along.
  static std::unique_ptr<Planner> WithQuadrics(const Setup& setup);

  // Learns only the curvature of the Lagrangian, in time and memory that follow the entries of the
  // Jacobian.
  static std::unique_ptr<Planner> WithTangents(const Setup& setup);

  virtual ~Planner() = default;

  virtual void Start(const Sample& start) = 0;

  // The iterate is not the one that its latest trials were about.
  virtual void Refresh() = 0;

  virtual Task<Proposal> Propose(Oracles& oracles, const Sample& current) = 0;

  // Learns from the trial at the latest proposal, which may be outside the domain, and says whether
  // to move there.
  virtual bool Weigh(const Sample& current, const Sample& trial, double promise, double noise) = 0;

  virtual void Learn(const Sample& from, const Sample& to) = 0;

  // As in Method.
  virtual void Inherit(const Lessons& lessons) = 0;
  virtual void Bequeath(Lessons& lessons) const = 0;

  // The lengths by which it measures a move.
  virtual Vector Widths(const Vector& x) const = 0;

  // For each constraint, what a unit of violation costs.
  virtual const Vector& prices() const = 0;

  double Fine(const Sample& at) const { return prices().dot(at.responses->Violations()); }

  // How much an error in each constraint's value changes the merit.
  virtual Vector Weights(const Sample& at) const = 0;

  // False for a checkpoint that another planner has saved.
  virtual bool Visit(Archive& archive) = 0;

 protected:
  // Prices rise by the first factor, up to the second times the one at which a constraint pulls as
  // hard as f. They are high enough if they cut the violation by that share of what the next would.
  static constexpr double kPriceRise = 10;
  static constexpr double kMostPrice = 1e10;
  static constexpr double kEnoughCut = 0.7;

  // These turn a violation into about a distance, and one that is far off into about ten.
  static Vector Rates(const Responses& at, const Vector& widths) {
    const Vector reaches =
        RowNorms(at.constraints.slopes * widths.asDiagonal()).cwiseMax(at.Violations() / 10);
    return (reaches.array() > 0).select(reaches.cwiseInverse(), 1);
  }
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_SQP_PLANNER_H_

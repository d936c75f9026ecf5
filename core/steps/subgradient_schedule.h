// The steps of the methods that cannot test for a decrease, and the weights of their mean point.
//
// With divergence T between the start and a minimizer, and steps t, the weighted mean and the best
// point have an error of at most (T + sum of t^2 |g|^2 / 2) / (sum of t). The textbook steps
// minimize that. The adaptive one is "distance over gradients": M. Ivgi, O. Hinder and Y. Carmon,
// "DoG is SGD's best friend", ICML 2023.

#ifndef THALWEG_CORE_STEPS_SUBGRADIENT_SCHEDULE_H_
#define THALWEG_CORE_STEPS_SUBGRADIENT_SCHEDULE_H_

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "core/point/sample.h"
#include "core/runtime/checkpoint.h"
#include "core/steps/setup.h"

namespace thalweg::core {

class SubgradientSchedule {
 public:
  struct Geometry {
    std::optional<double> divergence;  // R^2 / 2 if Euclidean
    bool euclidean = true;
    bool stochastic = false;  // Then a gradient's own norm proves nothing.
  };

  // `horizon` is the number of steps that the textbook rule plans for, if no accuracy sets it.
  static absl::StatusOr<SubgradientSchedule> Make(absl::string_view method, const Setup& setup,
                                                  Geometry geometry, double horizon);

  void Start(const Vector& x);

  // The step from x, where the gradient has this norm in the geometry's dual norm.
  double Next(const Vector& x, double norm);

  // The share that the latest x gets in a running mean. It is 1 when the mean starts afresh.
  double share() const { return weight_ / total_weight_; }

  // The bound on the error after this many steps, or NaN. Only the textbook rules know it ahead.
  double ErrorBound(std::int64_t steps) const;

  // Whether ErrorBound() will have values once steps are taken.
  bool BoundsAsItGoes() const;

  void Visit(Archive& archive);

 private:
  enum class Rule : std::uint8_t { kScheduled, kStronglyConvex, kDoubling, kAdaptive };

  SubgradientSchedule() = default;
  double NextAdaptive(const Vector& x, double norm);

  Rule rule_ = Rule::kAdaptive;
  Geometry geometry_;
  ScheduledStep scheduled_{};
  std::optional<double> lipschitz_;
  double strong_convexity_ = 0;
  double accuracy_ = 0;
  bool bounded_ = false;  // There is no penalty, for which the bounds would need another term.

  std::int64_t steps_ = 0;
  double weight_ = 0;
  double total_weight_ = 0;
  double waste_ = 0;  // the sum of t^2 |g|^2 / 2
  double guess_ = 0;  // at the Lipschitz constant

  // The adaptive rule.
  Vector anchor_;
  double reach_ = 0;  // the farthest from the anchor so far
  double norms_ = 0;  // the root of the sum of squares
  double moves_ = 0;  // the same for move / step
  double share_moved_ = 1;
  Vector previous_;
  double step_ = 0;
  std::int64_t epoch_start_ = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STEPS_SUBGRADIENT_SCHEDULE_H_

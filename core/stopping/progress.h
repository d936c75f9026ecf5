#ifndef THALWEG_CORE_STOPPING_PROGRESS_H_
#define THALWEG_CORE_STOPPING_PROGRESS_H_

#include <cstdint>

#include "core/point/sample.h"
#include "core/runtime/checkpoint.h"
#include "core/runtime/halt.h"
#include "core/stopping/claimant.h"

namespace thalweg::core {

// Keeps the best iterate, and notices a solve that is going nowhere or running away.
class Progress {
 public:
  // Both outlive it, and may change.
  Progress(const Claimant::Traits& traits, const Noise& noise) : traits_(traits), noise_(noise) {}

  void Start(const Iterate& start);
  void Record(const Iterate& current, std::int64_t iteration, bool is_feasible);

  // Whether to give up after the iterate that was recorded last.
  Outcome Review(const Iterate& current, std::int64_t iteration) const;

  // The feasible iterate of least objective, or the latest while there is none. Among those that
  // only rounding tells apart, the certificate decides.
  bool has_feasible() const { return has_feasible_; }
  Iterate& best() { return best_; }
  const Iterate& best() const { return best_; }

  // Gives a method that has been restarted a fresh allowance of iterations without a gain.
  void Forgive(std::int64_t iteration) { last_gain_ = iteration; }

  void Visit(Archive& archive);

 private:
  bool descends() const { return traits_.course == Claimant::Course::kDescends; }

  void MeasureStart();

  // The objective or, with no values, its change since the start by the trapezoid rule.
  double Level(const Sample& current);

  const Claimant::Traits& traits_;
  const Noise& noise_;

  Sample start_;
  double start_size_ = 1;
  double scale_ = 0;  // of the objective near the start
  Iterate best_;
  bool has_feasible_ = false;
  double best_level_ = kInfinity;
  Sample previous_;
  double integral_ = 0;
  double least_level_ = kInfinity;
  double gained_level_ = kInfinity;  // the least that was more than noise below the one before
  double least_certificate_ = kInfinity;
  std::int64_t last_gain_ = 0;  // the iteration in which one of those two last fell
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_STOPPING_PROGRESS_H_

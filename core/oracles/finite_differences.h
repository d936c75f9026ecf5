#ifndef THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_
#define THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_

#include <vector>

#include "core/oracles/noise.h"
#include "core/oracles/stencil_values.h"
#include "core/point/responses.h"

namespace thalweg::core {

// The slopes of some functions from their values, all at points of the set.
//
// Forward differences take n values, and serve while the solve moves far and the slopes are large
// beside their errors. Otherwise it takes 2n, which are accurate to second order and also show the
// curvatures. The steps follow from those and from the noise, which it measures.
//
// Steps that the client has chosen take the place of those, and are always of second order.
class FiniteDifferences {
 public:
  FiniteDifferences(const Problem& problem, Noise& noise);

  // `centre` has the values at x if they are known. Where the runs have failed, the result has no
  // values or no slopes. `grouping` may be null.
  Task<Response> Take(ValueSource& source, const Vector& x, Vector centre,
                      const Grouping* grouping);

  // The solve is in trouble, so the next one measures the noise and is of second order.
  void Doubt();

  // Whether the latest result has more noise than rounding explains.
  bool is_noisy() const { return measured_.size() > 0; }

  bool was_forward() const { return was_forward_; }

  // The share of x by which the latest steps of second order have moved it.
  double share() const { return share_; }

  void Visit(Archive& archive);

 private:
  // The stations of one attempt. The first is x, and each direction that can move has `order`.
  struct Plan {
    int order = 2;
    std::vector<Station> stations{};
    Station witness{};  // At first, one more shows whether there may be noise.

    const Vector& centre() const { return stations[0].values; }
  };

  bool has_given_steps() const { return abs_step_.size() > 0; }

  Vector NoiseAt(double level) const;
  Vector Steps(const Directions& directions, int order) const;
  Vector BalancedSteps(const Directions& directions, int order) const;
  bool ForwardSuffices(const Directions& directions, const Vector& x) const;
  Plan MakePlan(const Directions& directions, int order, Vector centre) const;
  Task<Done> Ask(ValueSource& source, Directions& directions, Plan& plan) const;
  bool SuspectsNoise(const Directions& directions, const Plan& plan, const Response& found) const;
  Response Assemble(const Directions& directions, const Plan& plan, const Vector& x);

  // Each is true if the plan is to be made again.
  bool AvoidZero(const Directions& directions, const Plan& plan, const Vector& x);
  Task<bool> NoticeFloat32(ValueSource& source, Directions& directions, const Plan& plan);
  bool Lengthen(const Directions& directions, const Plan& plan, const Response& found);
  bool Shorten(const Directions& directions, const Plan& plan, const Vector& x);
  Task<bool> MeasureNoise(ValueSource& source, Directions& directions, const Response& found);

  Noise& noise_;
  Stencil stencil_;
  Vector abs_step_;
  Vector rel_step_;
  Vector least_sizes_;      // stand in for the entries of x near zero
  Vector most_sizes_;       // and for those that are far from it beside what matters
  double first_value_ = 0;  // its size
  bool noisy_ = false;      // Shorter steps do not help.
  bool assembled_ = false;
  double resolution_ = kInfinity;  // the least difference yet seen between values

  // From the latest attempt. Each size is the norm over the functions.
  Vector last_x_;
  double level_ = 0;   // the size of the values
  Vector slopes_;      // along each direction
  Vector curvatures_;  // from the latest attempt of second order
  double share_ = 0;

  Vector measured_;         // the noise of each function, or empty if it is only rounding
  double measured_at_ = 0;  // the level there
  double power_ = 0.5;      // of the level, with which the noise changes
  bool was_forward_ = false;
  bool doubted_ = false;
  double near_ = 1e-5;  // A move by less than this share of x calls for second order.

  // From before the steps were shortened, until the shorter ones have been answered.
  Vector earlier_least_;
  Vector earlier_most_;
  Vector earlier_bends_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_FINITE_DIFFERENCES_H_

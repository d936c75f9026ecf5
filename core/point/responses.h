// What a run gives beside the objective.

#ifndef THALWEG_CORE_POINT_RESPONSES_H_
#define THALWEG_CORE_POINT_RESPONSES_H_

#include "core/runtime/sparse_rows.h"

namespace thalweg::core {

// Some functions at one point.
struct Response {
  Vector values{};
  SparseRows slopes{};  // a row for each

  // Value i may be off by noise[i]. From finite differences, its slope j may be off by that times
  // leverage[j]. Both are 0 where the client gives the slopes.
  Vector noise{};
  Vector leverage{};

  Index size() const { return values.size(); }
  Response Rows(Index first, Index count) const;
  void Append(const Response& more);

  // How far each slope of this combination of the functions may be off.
  Vector Doubts(const Vector& weights) const {
    return Norm(weights.cwiseProduct(noise)) * leverage;
  }

  void Visit(Archive& archive);
};

struct Responses {
  Response residuals{};
  Response constraints{};
  Vector lower{};  // on each constraint
  Vector upper{};

  // By how much each of these values of the constraints misses its limits.
  Vector Violations(const Vector& values) const {
    return (lower - values).cwiseMax(values - upper).cwiseMax(0);
  }
  Vector Violations() const { return Violations(constraints.values); }
  double WorstViolation() const { return Violations().maxCoeff(); }

  void Visit(Archive& archive);
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_POINT_RESPONSES_H_

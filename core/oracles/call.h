// The uses of an oracle. A call points into the caller's buffers, which outlive the wait for it.

#ifndef THALWEG_CORE_ORACLES_CALL_H_
#define THALWEG_CORE_ORACLES_CALL_H_

#include <optional>
#include <span>

#include "core/point/sample.h"
#include "core/problem/problem.h"
#include "core/units/metric.h"

namespace thalweg::core {

struct Call {
  Oracle oracle;
  const Vector* input = nullptr;
  double step = 0;
  std::span<const int> indices{};
  const Vector* direction = nullptr;
  const Metric* metric = nullptr;  // of a prox, unless that is Euclidean
  const Vector* near = nullptr;    // a point on about the faces that a prox will land on
  Vector* prices = nullptr;  // of a program's rows: a guess if it is not empty, and then the result

  Vector* vector = nullptr;  // where the reply's vector goes, if it has one
  double* value = nullptr;   // and its value
  Sample* sample = nullptr;  // set if the call evaluates f there
};

// Fills in the value and the gradient at `at.x`, from whichever oracles the problem has. Outside
// the domain, the value becomes +infinity.
inline Call Evaluate(Sample& at) {
  return {.oracle = Oracle::kValueAndGradient,
          .input = &at.x,
          .vector = &at.gradient,
          .value = &at.value,
          .sample = &at};
}

// The same in two halves, if Oracles::CanGlance(). The first
// fills in only the value and the residuals. The second follows it with no evaluation in between.
inline Call Glance(Sample& at) { return {.oracle = Oracle::kValue, .input = &at.x, .sample = &at}; }
inline Call Complete(Sample& at) {
  return {.oracle = Oracle::kGradient, .input = &at.x, .sample = &at};
}

// Fills in the penalty at `at.x`.
inline Call EvaluatePenalty(Sample& at) {
  return {.oracle = Oracle::kPenaltyValue, .input = &at.x, .value = &at.penalty};
}

inline Call EvaluateHessian(const Vector& x, Vector& entries) {
  return {.oracle = Oracle::kHessian, .input = &x, .vector = &entries};
}

// The results of these two are not finite outside the domain.
inline Call ComponentGradient(const Vector& x, std::span<const int> components, Vector& mean) {
  return {
      .oracle = Oracle::kComponentGradient, .input = &x, .indices = components, .vector = &mean};
}
inline Call PartialDerivatives(const Vector& x, std::span<const int> axes, Vector& partials) {
  return {.oracle = Oracle::kPartialDerivatives, .input = &x, .indices = axes, .vector = &partials};
}

// Fills in `result.x` and its penalty with the prox, as Problem defines it.
inline Call Prox(const Vector& v, double step, Sample& result) {
  return {.oracle = Oracle::kProx,
          .input = &v,
          .step = step,
          .vector = &result.x,
          .value = &result.penalty};
}

// The same in a metric: the point that minimizes step * h(x) + |(x - v) / units|^2 / 2.
inline Call Prox(const Metric& metric, const Vector& v, double step, Sample& result) {
  Call call = Prox(v, step, result);
  if (!metric.is_euclidean()) call.metric = &metric;
  return call;
}

inline Call Near(const Vector& point, Vector& prices, Call prox) {
  prox.prices = &prices;
  prox.near = &point;
  return prox;
}

inline Call Project(const Vector& v, Vector& projection) {
  return {.oracle = Oracle::kProjection, .input = &v, .vector = &projection};
}

// The same in a metric. A step of 0 leaves the penalty out.
inline Call Project(const Metric& metric, const Vector& v, Sample& result) {
  return metric.set() != nullptr ? Prox(metric, v, 0, result) : Project(v, result.x);
}

// If `direction` is the gradient at a point outside the domain, leaves `vertex` undefined.
inline Call MinimizeLinear(const Vector& direction, Vertex& vertex) {
  return {.oracle = Oracle::kLinearMinimization,
          .input = &direction,
          .vector = &vertex.point,
          .value = &vertex.slack};
}

inline Call BregmanStep(const Sample& from, double step, Vector& result) {
  return {.oracle = Oracle::kBregmanStep,
          .input = &from.x,
          .step = step,
          .direction = &from.gradient,
          .vector = &result};
}

// Leaves `normal` empty if x is in the set. Only for a client's set that declares it.
inline Call Separate(const Vector& x, Vector& normal) {
  return {.oracle = Oracle::kSeparation, .input = &x, .vector = &normal};
}

// One entry of a base point replaced.
struct Variation {
  int base = 0;
  Index index = 0;
  double value = 0;
};

// A call that the client has to make.
struct RemoteCall : Call {
  // With either of these, `input` is not to be sent. The first is the earlier call of the same
  // query whose vector is the input.
  std::optional<int> source{};
  std::optional<Variation> variation{};

  // For a Jacobian, which may come in this in place of `vector`. The other is then left empty.
  SparseRows* matrix = nullptr;

  // For whoever answers: set if the residuals are pairs of a real and an imaginary part.
  bool is_complex = false;
  // For whoever answers: set if the reply repeats an earlier one and so is not counted.
  bool reused = false;
  // For whoever answers: set if the reply had no value.
  bool value_missing = false;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_ORACLES_CALL_H_

#include "core/oracles/built_in.h"

#include <stdexcept>

namespace thalweg::core {

namespace {

void Differentiate(const Objective& objective, const Call& call, Vector& result) {
  if (call.oracle == Oracle::kHessian) {
    objective.Hessian(*call.input, result);
  } else if (call.oracle == Oracle::kPartialDerivatives) {
    objective.Partials(*call.input, call.indices, result);
  } else {
    objective.ComponentGradient(*call.input, call.indices, result);
  }
}

bool ComposeProx(const Set* set, const Penalty* penalty, const Call& call, Vector& scratch) {
  Vector& result = *call.vector;
  if (penalty != nullptr) penalty->Prox(*call.input, call.step, set != nullptr ? scratch : result);
  if (set == nullptr) {
    if (penalty == nullptr) result = *call.input;
    return true;
  }
  const Vector& v = penalty != nullptr ? scratch : *call.input;
  return call.near != nullptr ? set->ProjectNear(*call.near, v, result) : set->Project(v, result);
}

bool ComposeProxInMetric(const Metric& metric, Call call, Vector& scratch) {
  const Vector z = call.input->cwiseQuotient(metric.units());
  call.input = &z;
  Vector near;
  if (call.near != nullptr && metric.set() != nullptr && metric.set()->Rows() != nullptr) {
    near = call.near->cwiseQuotient(metric.units());
  }
  call.near = near.size() > 0 ? &near : nullptr;
  if (!ComposeProx(metric.set(), metric.penalty(), call, scratch)) return false;
  call.vector->array() *= metric.units().array();
  return true;
}

}  // namespace

void CompleteEvaluation(const Problem& problem, Sample& at, Vector& scratch) {
  if (problem.remote_weight != 1) {
    at.value *= problem.remote_weight;
    at.gradient *= problem.remote_weight;
    at.gradient_error *= problem.remote_weight;
  }
  if (!problem.addend || at.x.size() != at.gradient.size()) return;
  scratch.resize(at.x.size());
  at.value += problem.addend->Evaluate(at.x, scratch);
  if (problem.GradientSource()) at.gradient += scratch;
}

void CompleteReply(const Problem& problem, const Call& call, Vector& scratch) {
  if (call.sample != nullptr) return CompleteEvaluation(problem, *call.sample, scratch);
  if (call.vector == nullptr) return;
  *call.vector *= problem.remote_weight;
  if (!problem.addend) return;
  if (call.oracle == Oracle::kComponentGradient) {
    scratch.resize(call.input->size());
    problem.addend->Evaluate(*call.input, scratch);
  } else {
    Differentiate(*problem.addend, call, scratch);
  }
  *call.vector += scratch;
}

bool RunBuiltIn(const Problem& problem, const Call& call, Vector& scratch) {
  const Set* set = problem.set.get();
  const Penalty* penalty = problem.penalty.get();
  const Vector& input = *call.input;
  switch (call.oracle) {
    case Oracle::kValueAndGradient:
      call.vector->resize(input.size());
      *call.value = problem.objective->Evaluate(input, *call.vector);
      return true;
    case Oracle::kHessian:
    case Oracle::kPartialDerivatives:
    case Oracle::kComponentGradient:
      Differentiate(*problem.objective, call, *call.vector);
      return true;
    case Oracle::kProjection:
      return set->Project(input, *call.vector);
    case Oracle::kLinearMinimization:
      *call.value = set->MinimizeLinear(input, *call.vector);
      return true;
    case Oracle::kProx:
      if (!(call.metric == nullptr ? ComposeProx(set, penalty, call, scratch)
                                   : ComposeProxInMetric(*call.metric, call, scratch))) {
        return false;
      }
      *call.value = penalty != nullptr ? penalty->Value(*call.vector) : 0;
      return true;
    case Oracle::kPenaltyValue:
      *call.value = penalty != nullptr ? penalty->Value(input) : 0;
      return true;
    default:
      throw std::logic_error("a method asked for an oracle that the problem lacks");
  }
}

}  // namespace thalweg::core

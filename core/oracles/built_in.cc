#include "core/oracles/built_in.h"

#include <cmath>
#include <stdexcept>

#include "core/subproblems/program.h"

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

bool ProxByProgram(const Problem& problem, const Call& call) {
  Vector curvature = Vector::Ones(call.input->size());
  if (call.metric != nullptr) curvature = call.metric->units().cwiseAbs2().cwiseInverse();
  Equilibrium found{{}, call.prices != nullptr ? *call.prices : Vector()};
  if (!problem.program()->Prox(problem.ProgramTerms(call.step), *call.input, curvature, found))
    return false;
  call.vector->swap(found.x);
  if (call.prices != nullptr) call.prices->swap(found.prices);
  return true;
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

bool RunProx(const Problem& problem, const Call& call, Vector& scratch) {
  if (problem.program() != nullptr) return ProxByProgram(problem, call);
  if (call.metric != nullptr) return ComposeProxInMetric(*call.metric, call, scratch);
  return ComposeProx(problem.set.get(), problem.penalty.get(), call, scratch);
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
      return !std::isnan(*call.value);
    case Oracle::kProx:
      if (!RunProx(problem, call, scratch)) return false;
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

#include "core/oracles/built_in.h"

#include <stdexcept>

namespace thalweg::core {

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
      problem.objective->Hessian(input, *call.vector);
      return true;
    case Oracle::kPartialDerivatives:
      problem.objective->Partials(input, call.indices, *call.vector);
      return true;
    case Oracle::kProjection:
      return set->Project(input, *call.vector);
    case Oracle::kLinearMinimization:
      *call.value = set->MinimizeLinear(input, *call.vector);
      return true;
    case Oracle::kProx:
      if (problem.IsPlain()) *call.vector = input;
      if (penalty != nullptr) {
        penalty->Prox(input, call.step, set != nullptr ? scratch : *call.vector);
      }
      if (set != nullptr && !set->Project(penalty != nullptr ? scratch : input, *call.vector)) {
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

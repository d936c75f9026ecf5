#include "core/driver/solve.h"

#include <utility>

#include "core/stopping/tangent_survey.h"

namespace thalweg::core {

Solve::Solve(std::unique_ptr<const Problem> own_problem, std::unique_ptr<Units> own_units,
             Options own_options, Choice choice)
    : problem(std::move(own_problem)),
      units(std::move(own_units)),
      options(std::move(own_options)),
      stepper(*problem, *units, std::move(choice)),
      oracles(*problem, *units, stepper.traits().premises, InForce(options).max_calls),
      progress(stepper.traits(), oracles.noise()) {
  current.x = problem->x0;
  ChooseJudge();
}

void Solve::ChooseJudge() {
  bounds = std::make_unique<ErrorBounds>(*problem, *units, oracles.audit(), stepper.traits(),
                                         options.stopping);
  judge = Judge::For(*problem, *units, stepper.traits(), *bounds, options.stopping.tolerance);
}

bool Solve::IsFeasible() {
  return problem->constraints.empty() ||
         Infeasibility(current, units->Sizes(current.x), oracles.noise(),
                       options.stopping.tolerance) <= 1;
}

void Solve::Record() {
  bounds->Update(stepper.method(), iterations, current);
  progress.Record(current, iterations, IsFeasible());
}

}  // namespace thalweg::core

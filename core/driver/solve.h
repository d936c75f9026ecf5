#ifndef THALWEG_CORE_DRIVER_SOLVE_H_
#define THALWEG_CORE_DRIVER_SOLVE_H_

#include <cstdint>
#include <memory>

#include "core/driver/options.h"
#include "core/methods/stepper.h"
#include "core/stopping/judge.h"
#include "core/stopping/progress.h"

namespace thalweg::core {

// What the parts of the driver share. Its members refer to each other, so it stays in its place.
struct Solve {
  Solve(std::unique_ptr<const Problem> own_problem, std::unique_ptr<Units> own_units,
        Options own_options, Choice choice);

  // For the stepper's method.
  void ChooseJudge();

  // Whether the current point meets the nonlinear constraints as well as a success must.
  bool IsFeasible();

  // Takes in a current point that has been measured.
  void Record();

  std::unique_ptr<const Problem> problem;
  std::unique_ptr<Units> units;
  Options options;
  Stepper stepper;
  Oracles oracles;
  Progress progress;
  std::unique_ptr<ErrorBounds> bounds;
  std::unique_ptr<Judge> judge;

  Iterate current;                // the latest iterate, and in the end the result
  std::optional<Sample> glimpse;  // the start with only its value
  std::int64_t iterations = 0;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DRIVER_SOLVE_H_

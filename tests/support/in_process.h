// Runs the core with no server, on seeded problems.

#ifndef THALWEG_TESTS_SUPPORT_IN_PROCESS_H_
#define THALWEG_TESTS_SUPPORT_IN_PROCESS_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "core/driver/solver.h"

namespace thalweg::core {

using Function = std::function<double(const Vector& x, Vector& gradient)>;

Problem MakeProblem(Function function, Vector x0, std::shared_ptr<const Set> set = nullptr);

// Stands in for the client of a problem with the oracles kValue, kComponentGradient and
// kPartialDerivatives: f is the mean of the components. With kProjection, the set is the ball of
// radius 3.
void Answer(const std::vector<Function>& components, Solver& solver);
Problem MakeSampledProblem(Index components, Vector x0, std::shared_ptr<const Set> set = nullptr);

Vector RandomVector(Index size, std::mt19937_64& random);

// Symmetric, with eigenvalues spread geometrically from `least` to `greatest`.
Matrix RandomDefinite(Index size, double least, double greatest, std::mt19937_64& random);

// (x - center)'A(x - center) / 2.
Function QuadraticAround(Matrix a, Vector center);

// Smooth, convex and not quadratic, with a gradient whose Lipschitz constant is below 2.
Function RandomPseudoHuber(Index size, std::mt19937_64& random);

// Everything that a solve shows.
struct Trace {
  std::vector<Vector> points;
  std::vector<double> objectives;
  std::vector<double> certificates;
  std::vector<Guarantee> guarantees;  // not compared
  Vector result;
  StopReason reason{};
  std::int64_t calls = 0;

  void Add(const Vector& x, double objective, double certificate);
  bool operator==(const Trace& other) const;  // bit for bit
};

// Advances until the next iterate, which it adds, or the end, when it returns false.
bool TraceStep(Solver& solver, Trace& trace, const std::vector<Function>& components = {},
               Clock::time_point slice_end = Clock::time_point::max());

Trace Solve(Problem problem, const Options& options, const std::vector<Function>& components = {});

// One of each class that implements a method.
struct Form {
  std::string name;
  MethodOptions method;
  Constants constants{};
  StepRule step{};
  std::optional<double> accuracy{};

  bool IsFrankWolfe() const { return std::holds_alternative<FrankWolfe>(method); }
  bool Accepts(Problem problem) const;
  Options MakeOptions(std::int64_t iterations) const;
};
const std::vector<Form>& AllForms();

}  // namespace thalweg::core

#endif  // THALWEG_TESTS_SUPPORT_IN_PROCESS_H_

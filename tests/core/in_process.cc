#include "tests/core/in_process.h"

#include <cmath>
#include <utility>

namespace thalweg::core {

namespace {

class FunctionObjective final : public Objective {
 public:
  explicit FunctionObjective(Function function) : function_(std::move(function)) {}
  double Evaluate(const Vector& x, Vector& gradient) const override {
    return function_(x, gradient);
  }

 private:
  Function function_;
};

}  // namespace

Problem MakeProblem(Function function, Vector x0, std::shared_ptr<const Set> set) {
  Problem problem;
  problem.x0 = std::move(x0);
  problem.objective = std::make_shared<FunctionObjective>(std::move(function));
  problem.set = std::move(set);
  return problem;
}

Vector RandomVector(Index size, std::mt19937_64& random) {
  std::normal_distribution<double> normal;
  Vector v(size);
  for (double& entry : v) entry = normal(random);
  return v;
}

Matrix RandomDefinite(Index size, double least, double greatest, std::mt19937_64& random) {
  const Vector spectrum =
      Vector::LinSpaced(size, std::log(least), std::log(greatest)).array().exp();
  Matrix a = spectrum.asDiagonal();
  for (Index i = 0; i < size; ++i) {
    const Vector mirror = RandomVector(size, random).normalized();
    for (int side = 0; side < 2; ++side) {
      const Vector image = a * mirror;
      a = Matrix((a - 2 * image * mirror.transpose()).transpose());
    }
  }
  return a;
}

Function QuadraticAround(Matrix a, Vector center) {
  return [a = std::move(a), center = std::move(center)](const Vector& x, Vector& gradient) {
    gradient = a * (x - center);
    return gradient.dot(x - center) / 2;
  };
}

Function RandomPseudoHuber(Index size, std::mt19937_64& random) {
  Matrix a = RandomDefinite(size, 0.2, 1.3, random);
  Vector b = RandomVector(size, random);
  return [a = std::move(a), b = std::move(b)](const Vector& x, Vector& gradient) {
    const Vector residual = a * x - b;
    const Vector root = (1 + residual.array().square()).sqrt();
    gradient = a * residual.cwiseQuotient(root);
    return root.sum();
  };
}

void Trace::Add(const Vector& x, double objective, double certificate) {
  points.push_back(x);
  objectives.push_back(objective);
  certificates.push_back(certificate);
}

bool TraceStep(Solver& solver, Trace& trace, Clock::time_point slice_end) {
  Solver::Event event = Solver::Event::kPaused;
  while (event == Solver::Event::kPaused) event = solver.Advance(slice_end);
  const Iterate& point = solver.point();
  if (event == Solver::Event::kIterate) {
    trace.Add(point.x, point.Objective(), point.certificate);
    return true;
  }
  trace.result = point.x;
  trace.reason = solver.halt().reason;
  trace.calls = solver.calls();
  return false;
}

Trace Solve(Problem problem, const Options& options) {
  const std::unique_ptr<Solver> solver = Solver::Create(std::move(problem), options).value();
  Trace trace;
  while (TraceStep(*solver, trace)) {
  }
  return trace;
}

const std::vector<Form>& AllForms() {
  static const std::vector<Form> forms = {
      {"AdaptiveProjectedGradient", ProjectedGradient()},
      {"FixedProjectedGradient", ProjectedGradient(), true},
      {"AdaptiveNesterov", Nesterov()},
      {"TextbookNesterov", Nesterov(), true},
      {"Fista", Nesterov{.allow_infeasible_queries = true}, true},
      {"AdaptiveBlendedPairwise", FrankWolfe()},
      {"ShortStepBlendedPairwise", FrankWolfe(), true},
      {"TextbookFrankWolfe", FrankWolfe{FrankWolfe::Variant::kTextbook}},
      {"QuasiNewton", QuasiNewton()},
  };
  return forms;
}

}  // namespace thalweg::core

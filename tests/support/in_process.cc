#include "tests/support/in_process.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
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

void Answer(const std::vector<Function>& components, Solver& solver) {
  std::vector<int> all(components.size());
  std::iota(all.begin(), all.end(), 0);
  for (const RemoteCall& call : solver.query()) {
    if (call.oracle == Oracle::kProjection) {
      *call.vector = *call.input * std::min(3 / call.input->norm(), 1.0);
      continue;
    }
    const bool sampled = call.oracle == Oracle::kComponentGradient && !call.indices.empty();
    const std::span<const int> chosen = sampled ? call.indices : all;
    double value = 0;
    Vector mean = Vector::Zero(call.input->size());
    Vector gradient;
    for (const int i : chosen) {
      value += components[i](*call.input, gradient) / static_cast<double>(chosen.size());
      mean += gradient / static_cast<double>(chosen.size());
    }
    if (call.oracle == Oracle::kValue) {
      *call.value = value;
    } else if (call.oracle == Oracle::kPartialDerivatives) {
      *call.vector = Vector::Constant(1, mean[call.indices[0]]);
    } else {
      *call.vector = mean;
    }
  }
}

Problem MakeSampledProblem(Index components, Vector x0, std::shared_ptr<const Set> set) {
  Problem problem;
  problem.x0 = std::move(x0);
  problem.set = std::move(set);
  problem.components = components;
  problem.remote = {Oracle::kValue, Oracle::kComponentGradient, Oracle::kPartialDerivatives};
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

bool Trace::operator==(const Trace& other) const {
  const auto same = [](double a, double b) {
    return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
  };
  return points == other.points && std::ranges::equal(objectives, other.objectives, same) &&
         std::ranges::equal(certificates, other.certificates, same) && result == other.result &&
         reason == other.reason && calls == other.calls;
}

bool TraceStep(Solver& solver, Trace& trace, const std::vector<Function>& components,
               Clock::time_point slice_end) {
  Solver::Event event = solver.Advance(slice_end);
  for (; event == Solver::Event::kPaused || event == Solver::Event::kQuery;
       event = solver.Advance(slice_end)) {
    if (event == Solver::Event::kQuery) Answer(components, solver);
  }
  const Iterate& point = solver.point();
  if (event == Solver::Event::kIterate) {
    trace.Add(point.x, point.Objective(), point.certificate);
    trace.guarantees.push_back(point.guarantee);
    return true;
  }
  trace.result = point.x;
  trace.reason = solver.halt().reason;
  trace.calls = solver.calls();
  return false;
}

Trace Solve(Problem problem, const Options& options, const std::vector<Function>& components) {
  const std::unique_ptr<Solver> solver = Solver::Create(std::move(problem), options).value();
  Trace trace;
  while (TraceStep(*solver, trace, components)) {
  }
  return trace;
}

bool Form::Accepts(Problem problem) const {
  problem.constants = constants;
  return Solver::Create(std::move(problem), MakeOptions(1)).ok();
}

Options Form::MakeOptions(std::int64_t iterations) const {
  Options options;
  options.method = method;
  options.step = step;
  options.stopping.max_iterations = iterations;
  options.stopping.accuracy = accuracy;
  return options;
}

const std::vector<Form>& AllForms() {
  using Variant = FrankWolfe::Variant;
  const Constants smooth{.smoothness = 2};
  const Constants spectrum{.smoothness = 2, .strong_convexity = 0.001};
  const Constants near{.distance = 30};
  static const std::vector<Form> forms = {
      {"AdaptiveGradient", ProjectedGradient()},
      {"FixedGradient", ProjectedGradient(), smooth},
      {"DecayingGradient", ProjectedGradient(), {}, ScheduledStep{1, 0.5}},
      {"SearchingGradient", ProjectedGradient(), {}, SearchedStep{SearchedStep::Kind::kWolfe}},
      {"DoublingGradient", ProjectedGradient(), near, DoublingStep(), 1e-2},
      {"AdaptiveNesterov", Nesterov()},
      {"TextbookNesterov", Nesterov(), smooth},
      {"BlendedPairwiseOnModel", FrankWolfe()},
      {"LazyBlendedPairwise", FrankWolfe{.lazy = true}},
      {"ShortStepBlendedPairwise", FrankWolfe(), smooth},
      {"TextbookFrankWolfe", FrankWolfe{Variant::kTextbook}},
      {"AwayFrankWolfe", FrankWolfe{Variant::kAway}},
      {"LazyPairwiseFrankWolfe", FrankWolfe{Variant::kPairwise, true}},
      {"QuasiNewton", QuasiNewton()},
      {"Bundle", Bundle()},
      {"Subgradient", Subgradient()},
      {"DoublingSubgradient", Subgradient(), near, DoublingStep(), 1e-2},
      {"MirrorDescent", MirrorDescent()},
      {"LinearCoupling", LinearCoupling(), {.smoothness = 2, .distance = 30}},
      {"Chebyshev", Chebyshev(), spectrum},
      {"HeavyBall", HeavyBall(), spectrum},
      {"Sgd", Sgd()},
      {"AdaptiveSvrg", Svrg()},
      {"TextbookSvrg", Svrg(), smooth},
      {"CoordinateDescent", CoordinateDescent{CoordinateDescent::Order::kUniform}},
      {"Ellipsoid", Ellipsoid(), near},
  };
  return forms;
}

}  // namespace thalweg::core

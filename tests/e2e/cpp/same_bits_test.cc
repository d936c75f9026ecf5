// A solve through a server process, with any mix of remote oracles, against the core in process.

#include <array>
#include <optional>
#include <variant>

#include "core/objectives/quadratic.h"
#include "core/penalties/catalogue.h"
#include "core/sets/catalogue.h"
#include "gtest/gtest.h"
#include "tests/support/in_process.h"
#include "thalweg/thalweg.h"

namespace thalweg {
namespace {

constexpr Eigen::Index kSize = 15;
constexpr int kIterations = 120;

class SameBitsTest : public testing::TestWithParam<core::Form> {
 protected:
  SameBitsTest() : server_(PrivateServer::Start().value()) {
    std::mt19937_64 random(7);
    function_ = core::RandomPseudoHuber(kSize, random);
    x0_ = core::RandomVector(kSize, random);
  }

  // Null if the method does not take the problem.
  std::optional<core::Trace> InProcess(core::Problem problem) const {
    if (!GetParam().Accepts(problem)) return std::nullopt;
    problem.constants = GetParam().constants;
    core::Trace trace = core::Solve(std::move(problem), GetParam().MakeOptions(kIterations));
    EXPECT_FALSE(trace.points.empty());
    ++compared_;
    return trace;
  }

  core::Trace Remote(const Objective& fun, Options options) const {
    const core::Form& form = GetParam();
    options.method =
        std::string(std::visit([](const auto& named) { return named.kName; }, form.method));
    if (const auto* frank_wolfe = std::get_if<core::FrankWolfe>(&form.method)) {
      constexpr std::array kVariants = {"", "blended-pairwise", "textbook", "away", "pairwise"};
      options.method_options = {{"variant", kVariants[static_cast<int>(frank_wolfe->variant)]},
                                {"lazy", frank_wolfe->lazy}};
    }
    if (form.name == "CoordinateDescent") options.method_options["order"] = "uniform";
    if (std::holds_alternative<core::ScheduledStep>(form.step)) options.step = "inverse-sqrt";
    if (std::holds_alternative<core::SearchedStep>(form.step)) options.step = "wolfe";
    options.smoothness = form.constants.smoothness;
    options.strong_convexity = form.constants.strong_convexity;
    options.distance = form.constants.distance;
    options.accuracy = form.accuracy;
    options.max_iter = kIterations;
    options.server = server_.address();

    core::Trace trace;
    options.callback = [&](const Iterate& iterate) {
      trace.Add(iterate.x, iterate.fun, iterate.certificate);
      return false;
    };
    const Result result = Minimize(fun, x0_, options).value();
    trace.result = result.x;
    trace.reason = static_cast<core::StopReason>(result.status);
    trace.calls = result.nfev;
    return trace;
  }

  // Some methods know more of a built-in set than its oracles tell: quasi-Newton and the bundle
  // method the derivative of its projection, and mirror descent that it is a simplex.
  static bool ProxMayBeRemote() {
    const std::string& name = GetParam().name;
    return name != "QuasiNewton" && name != "Bundle" && name != "MirrorDescent";
  }

  static CustomSet Wrap(const std::shared_ptr<const core::Set>& set) {
    const auto call = [set](auto member) {
      return [set, member](const Vector& input) {
        Vector output;
        ((*set).*member)(input, output);
        return output;
      };
    };
    return {call(&core::Set::Project), call(&core::Set::MinimizeLinear)};
  }

  void CompareOnSets() const;
  void CompareWithBuiltInObjective() const;
  void CompareWithPenaltyOrNone() const;

  int compared() const { return compared_; }
  const Function& function() const { return function_; }
  const Vector& x0() const { return x0_; }

 private:
  PrivateServer server_;
  Function function_;
  Vector x0_;
  mutable int compared_ = 0;
};

void SameBitsTest::CompareOnSets() const {
  const Vector half = Vector::Constant(1, 0.5);
  const std::vector<std::pair<Constraint, std::shared_ptr<const core::Set>>> sets = {
      {Box{-0.5, 0.5}, core::MakeBox(kSize, -half, half).value()},
      {L2Ball{4, 0.5}, core::MakeL2Ball(kSize, 4, half).value()},
      {L1Ball{8}, core::MakeL1Ball(kSize, 8).value()},
      {Simplex{5}, core::MakeSimplex(kSize, 5).value()},
  };
  for (const auto& [constraint, set] : sets) {
    SCOPED_TRACE(constraint.index());
    const auto expected = InProcess(core::MakeProblem(function(), x0(), set));
    if (!expected) continue;
    EXPECT_TRUE(Remote(function(), {.constraint = constraint}) == *expected);
    if (!ProxMayBeRemote()) continue;
    EXPECT_TRUE(Remote(function(), {.constraint = Wrap(set)}) == *expected);
  }
}

void SameBitsTest::CompareWithBuiltInObjective() const {
  std::mt19937_64 random(8);
  const Quadratic model{core::RandomDefinite(kSize, 0.02, 2, random), x0(), 1};
  core::Problem problem =
      core::MakeProblem(function(), x0(), core::MakeLinfBall(kSize, 9, Vector::Zero(1)).value());
  problem.objective = core::MakeQuadratic(kSize, model.a, model.b, model.c).value();
  const auto expected = InProcess(problem);
  if (!expected) return;

  const core::Objective& own = *problem.objective;
  CustomObjective by_client{
      .value_and_gradient = [&](const Vector& x,
                                Vector& gradient) { return own.Evaluate(x, gradient); },
      .hessian =
          [&](const Vector& x) {
            Vector entries;
            own.Hessian(x, entries);
            return Unflatten(entries, kSize);
          },
      .partial =
          [&](const Vector& x, int i) {
            Vector partials;
            own.Partials(x, std::span(&i, 1), partials);
            return partials[0];
          }};
  // Frank-Wolfe uses only a Hessian that the client offers.
  if (GetParam().IsFrankWolfe()) by_client.hessian = nullptr;
  Options boxed{.constraint = LinfBall{9}};
  EXPECT_TRUE(Remote(model, boxed) == *expected);
  // The model knows the constants of its coordinates, where a client has to declare them.
  if (GetParam().name == "CoordinateDescent") {
    boxed.coordinate_smoothness = own.CoordinateSmoothness();
  }
  EXPECT_TRUE(Remote(by_client, boxed) == *expected);
  if (!ProxMayBeRemote()) return;
  CustomSet own_box = Wrap(problem.set);
  own_box.separable = true;
  EXPECT_TRUE(Remote(model, {.constraint = own_box}) == *expected);
}

void SameBitsTest::CompareWithPenaltyOrNone() const {
  core::Problem problem = core::MakeProblem(function(), x0());
  if (const auto expected = InProcess(problem)) {
    EXPECT_TRUE(Remote(function(), {}) == *expected);
  }
  problem.penalty = core::MakeL1(kSize, Vector::Constant(1, 0.1)).value();
  const auto expected = InProcess(problem);
  if (!expected) return;
  EXPECT_TRUE(Remote(function(), {.penalty = L1{0.1}}) == *expected);
  if (!ProxMayBeRemote()) return;
  const auto prox = [&](const Vector& v, double step) {
    Vector z;
    problem.penalty->Prox(v, step, z);
    return z;
  };
  const auto value = [&](const Vector& x) { return problem.penalty->Value(x); };
  EXPECT_TRUE(Remote(function(), {.penalty = CustomPenalty{prox, value}}) == *expected);
}

TEST_P(SameBitsTest, WhoeverAnswers) {
  CompareOnSets();
  CompareWithBuiltInObjective();
  CompareWithPenaltyOrNone();
  EXPECT_GT(compared(), 0);
}

// No built-in model has components, so the methods that sample them have nothing to compare with.
std::vector<core::Form> FormsWithBuiltInOracles() {
  std::vector<core::Form> forms = core::AllForms();
  std::erase_if(forms, [](const core::Form& form) {
    return std::holds_alternative<core::Sgd>(form.method) ||
           std::holds_alternative<core::Svrg>(form.method);
  });
  return forms;
}

INSTANTIATE_TEST_SUITE_P(All, SameBitsTest, testing::ValuesIn(FormsWithBuiltInOracles()),
                         [](const auto& tested) { return tested.param.name; });

}  // namespace
}  // namespace thalweg

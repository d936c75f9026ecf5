// A solve through a server process, with any mix of remote oracles, against the core in process.

#include <variant>

#include "core/models/quadratic.h"
#include "core/penalties/l1.h"
#include "core/sets/box.h"
#include "core/sets/l1_ball.h"
#include "core/sets/l2_ball.h"
#include "core/sets/simplex.h"
#include "gtest/gtest.h"
#include "tests/core/in_process.h"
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

  core::Trace InProcess(core::Problem problem) const {
    if (GetParam().declares_smoothness) problem.constants.smoothness = 2;
    core::Options options;
    options.method = GetParam().method;
    options.stopping.max_iterations = kIterations;
    core::Trace trace = core::Solve(std::move(problem), options);
    EXPECT_GT(trace.points.size(), 5U);
    return trace;
  }

  core::Trace Remote(const Objective& fun, Options options) const {
    const core::MethodOptions& method = GetParam().method;
    options.method = std::visit([](const auto& named) { return named.kName; }, method);
    if (const auto* nesterov = std::get_if<core::Nesterov>(&method)) {
      options.method_options["allow_infeasible_queries"] = nesterov->allow_infeasible_queries;
    }
    if (GetParam().name == "TextbookFrankWolfe") options.method_options["variant"] = "textbook";
    if (GetParam().declares_smoothness) options.smoothness = 2;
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

  // Quasi-Newton minimizes its model another way when each prox costs a round trip.
  static bool ProxMayBeRemote() {
    return !std::holds_alternative<core::QuasiNewton>(GetParam().method);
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

  const Function& function() const { return function_; }
  const Vector& x0() const { return x0_; }

 private:
  PrivateServer server_;
  Function function_;
  Vector x0_;
};

TEST_P(SameBitsTest, EachSet) {
  const Vector half = Vector::Constant(1, 0.5);
  const std::vector<std::pair<Constraint, std::shared_ptr<const core::Set>>> sets = {
      {Box{-0.5, 0.5}, core::MakeBox(kSize, -half, half).value()},
      {L2Ball{4, 0.5}, core::MakeL2Ball(kSize, 4, half).value()},
      {L1Ball{8}, core::MakeL1Ball(8).value()},
      {Simplex{5}, core::MakeSimplex(5).value()},
  };
  for (const auto& [constraint, set] : sets) {
    SCOPED_TRACE(constraint.index());
    const core::Trace expected = InProcess(core::MakeProblem(function(), x0(), set));
    EXPECT_TRUE(Remote(function(), {.constraint = constraint}) == expected);
    if (!ProxMayBeRemote()) continue;
    EXPECT_TRUE(Remote(function(), {.constraint = Wrap(set)}) == expected);
  }
}

TEST_P(SameBitsTest, BuiltInObjective) {
  std::mt19937_64 random(8);
  const Quadratic model{core::RandomDefinite(kSize, 0.02, 2, random), x0(), 1};
  core::Problem problem = core::MakeProblem(function(), x0(), core::MakeL1Ball(30).value());
  problem.objective = core::MakeQuadratic(kSize, model.a, model.b, model.c).value();
  const core::Trace expected = InProcess(problem);

  const auto by_client = [&](const Vector& x, Vector& gradient) {
    return problem.objective->Evaluate(x, gradient);
  };
  EXPECT_TRUE(Remote(model, {.constraint = L1Ball{30}}) == expected);
  EXPECT_TRUE(Remote(by_client, {.constraint = L1Ball{30}}) == expected);
  if (!ProxMayBeRemote()) return;
  EXPECT_TRUE(Remote(model, {.constraint = Wrap(problem.set)}) == expected);
}

TEST_P(SameBitsTest, PenaltyOrNone) {
  if (GetParam().IsFrankWolfe()) {
    EXPECT_FALSE(Minimize(function(), x0(), {.method = "frank-wolfe", .penalty = L1()}).ok());
    return;
  }
  core::Problem problem = core::MakeProblem(function(), x0());
  EXPECT_TRUE(Remote(function(), {}) == InProcess(problem));

  problem.penalty = core::MakeL1(kSize, Vector::Constant(1, 0.1)).value();
  const core::Trace expected = InProcess(problem);
  EXPECT_TRUE(Remote(function(), {.penalty = L1{0.1}}) == expected);
  if (!ProxMayBeRemote()) return;
  const auto prox = [&](const Vector& v, double step) {
    Vector z;
    problem.penalty->Prox(v, step, z);
    return z;
  };
  const auto value = [&](const Vector& x) { return problem.penalty->Value(x); };
  EXPECT_TRUE(Remote(function(), {.penalty = CustomPenalty{prox, value}}) == expected);
}

INSTANTIATE_TEST_SUITE_P(All, SameBitsTest, testing::ValuesIn(core::AllForms()),
                         [](const auto& tested) { return tested.param.name; });

}  // namespace
}  // namespace thalweg

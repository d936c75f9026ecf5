// The proximal quasi-Newton method: J. Lee, Y. Sun and M. Saunders, "Proximal Newton-type methods
// for minimizing composite functions", SIAM J. Optimization 24 (2014).

#include <algorithm>
#include <memory>

#include "core/linalg/hessian_model.h"
#include "core/methods/options.h"
#include "core/methods/quasi_newton/model_method.h"
#include "core/methods/quasi_newton/model_minimizer.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

// A program works through the remembered pairs this many times as often as a box does.
constexpr double kEffortWithRows = 3;

class ProximalQuasiNewton final : public ModelMethod {
 public:
  explicit ProximalQuasiNewton(const Setup& setup)
      : ModelMethod(setup, BfgsModel::Base::kDiagonal, &setup.units.metric(),
                    setup.problem.program() != nullptr ? kEffortWithRows : 1),
        problem_(setup.problem),
        metric_(setup.units.metric()),
        minimizer_(problem_, metric_) {}

  Traits traits() const override {
    return {.course = Course::kDescends,
            .adapts = true,
            .glances = true,
            .inherits = !problem_.HasHessian()};
  }

  Task<Done> Inherit(Oracles& oracles, const Iterate& start, const Lessons& lessons) override {
    if (problem_.program() != nullptr) minimizer_.set_prices(lessons.multipliers);
    return ModelMethod::Inherit(oracles, start, lessons);
  }

  void Bequeath(Lessons& lessons) const override {
    ModelMethod::Bequeath(lessons);
    lessons.multipliers = minimizer_.prices();
  }

  Matrix InverseHessian() override {
    const Vector& units = metric_.units();
    const Matrix inverse =
        units.asDiagonal() * model().Inverse() * (units / model().scale()).asDiagonal();
    return inverse / 2 + inverse.transpose() / 2;
  }

  void Visit(Archive& archive) override {
    ModelMethod::Visit(archive);
    minimizer_.Visit(archive);
  }

 private:
  Task<Done> Prepare(Oracles& oracles, const Iterate& current) override {
    if (!problem_.HasHessian()) co_return Done{};
    const Vector& units = metric_.units();
    Vector entries;
    const double slope = metric_.Slope(current.gradient);
    const double step = NaturalLength(metric_, current.x) / (slope > 0 ? slope : 1);
    Sample landed;
    const Vector moved = current.x - step * metric_.Uphill(current.gradient);
    co_await oracles.Ask(EvaluateHessian(current.x, entries), Prox(metric_, moved, step, landed));
    const Vector free =
        (landed.x.array() != current.x.array() || moved.array() == current.x.array())
            .cast<double>();
    Eigen::Map<Matrix> hessian(entries.data(), units.size(), units.size());
    hessian = units.asDiagonal() * hessian * units.asDiagonal();
    const double residual = metric_.Length(landed.x - current.x) / step;
    hessian_ = MakeHessianModel(entries, free,
                                std::min(residual, current.certificate * units.maxCoeff()) /
                                    LongestMove(current.x.cwiseQuotient(units)));
    co_return Done{};
  }

  Task<Done> Query(Oracles& oracles, Sample& trial) override {
    return oracles.Ask(EvaluatePenalty(trial), Evaluate(trial));
  }

  Task<double> Propose(Oracles& oracles, const Iterate& current, BfgsModel& bfgs,
                       Vector& proposal) override {
    return minimizer_.Minimize(oracles, current, hessian_ ? *hessian_ : bfgs, proposal);
  }

  // A known normal saves the judge a prox, which may be a round trip or a program.
  void Accepted(Iterate& current, double fraction) override {
    if (fraction < 1 || minimizer_.normal().size() == 0) return;
    current.certificate = Norm(current.gradient + minimizer_.normal()) + current.gradient_error;
  }

  const Problem& problem_;
  const Metric& metric_;
  ModelMinimizer minimizer_;
  std::unique_ptr<CurvatureModel> hessian_;  // at the iterate, if the problem has one
};

}  // namespace

absl::string_view QuasiNewton::Lacks(const Problem& problem) {
  return ProjectedGradient::Lacks(problem);
}

Footprint QuasiNewton::Keeps(double dimension) {
  return {.doubles = 2 * dimension * static_cast<double>(BfgsModel::Capacity(dimension))};
}

MethodOrError QuasiNewton::Make(const Setup& setup) const {
  if (setup.HasOwnStep()) {
    return UnsupportedStep(kName, "only adaptive");
  }
  return std::make_unique<ProximalQuasiNewton>(setup);
}

}  // namespace thalweg::core

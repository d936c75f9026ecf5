#include "core/methods/newton/centering.h"

#include <cmath>
#include <utility>
#include <vector>

namespace thalweg::core {

namespace {

// A column with less variance than this share of its mean square is worth a copy of the data.
constexpr double kLeastVariance = 1e-10;

// What to take from each column, or 0.
Vector ChooseShifts(const Fit& fit) {
  const DataMatrix& data = fit.data();
  Vector shifts = Vector::Zero(data.columns());
  if (!fit.has_intercept()) return shifts;
  const Vector means = data.MultiplyTransposed(fit.loss().weights());
  std::vector<int> far;
  for (int j = 0; j < means.size(); ++j) {
    if (std::pow(means[j] / fit.scales()[j], 2) > 1 - kLeastVariance) far.push_back(j);
  }
  if (far.empty()) return shifts;
  const std::unique_ptr<Columns> columns = data.Select(far, Vector::Ones(data.rows()));
  Index heaviest = 0;
  fit.loss().weights().maxCoeff(&heaviest);
  for (Index k = 0; const int j : far) {
    Vector entries = Vector::Zero(data.rows());
    columns->Add(k++, 1, entries);
    const double shift = entries[heaviest];
    if ((entries.array() != shift).any() && entries.all()) shifts[j] = shift;
  }
  return shifts;
}

class Centered final : public Method {
 public:
  Centered(const Fit& fit, Vector shifts,
           absl::FunctionRef<std::unique_ptr<Method>(const Fit&)> make)
      : shifts_(std::move(shifts)),
        copy_(fit.data().Cost(AllIndices(shifts_.size())).copy),
        fit_(*Fit::Make(fit.data().Shifted(shifts_), fit.loss(), /*intercept=*/true)),
        method_(make(static_cast<const Fit&>(*fit_))) {}

  Traits traits() const override { return method_->traits(); }
  double LowerBound() const override { return method_->LowerBound(); }

  void Start(const Iterate& start, const Sample& probe) override {
    own_ = start;
    own_.x[last()] += shifts_.dot(start.x.head(last()));
    own_.value = fit_->Evaluate(own_.x, own_.gradient);
    method_->Start(own_, probe);
  }

  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    co_await oracles.Reserve(copy_);
    const Outcome outcome = co_await method_->Measure(oracles, own_);
    Show(current);
    co_return outcome;
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    Outcome outcome;
    if (own_.x.size() == 0) {
      Start(current, Sample());
      outcome = co_await method_->Measure(oracles, own_);
    }
    if (!outcome) outcome = co_await method_->Step(oracles, own_);
    Show(current);
    co_return outcome;
  }

  // If the checkpoint has no centered iterate, the next step begins the method again.
  void Visit(Archive& archive) override {
    if (archive.Lacks("centered.x")) return;
    archive.Field("centered", own_);
    method_->Visit(archive);
  }

 private:
  Index last() const { return shifts_.size(); }

  void Show(Iterate& current) const {
    current = own_;
    current.x[last()] -= shifts_.dot(own_.x.head(last()));
    current.gradient.head(last()) += own_.gradient[last()] * shifts_;
  }

  Vector shifts_;
  double copy_;  // the doubles in the shifted data
  std::unique_ptr<Objective> fit_;
  std::unique_ptr<Method> method_;
  Iterate own_;  // with the intercept of the shifted columns
};

}  // namespace

std::unique_ptr<Method> InCenteredColumns(
    const Fit& fit, absl::FunctionRef<std::unique_ptr<Method>(const Fit&)> make) {
  Vector shifts = ChooseShifts(fit);
  return shifts.any() ? std::make_unique<Centered>(fit, std::move(shifts), make) : make(fit);
}

}  // namespace thalweg::core

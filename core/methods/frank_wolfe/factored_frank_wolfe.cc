// Matrix completion over a nuclear-norm ball: M. Jaggi and M. Sulovsky, "A simple algorithm for
// nuclear norm regularized problems", ICML 2010. X is held as a sum of matrices of rank one, and as
// its entries at the observations, which is all that f and its gradient depend on. Unless it is the
// textbook's, each step also improves the terms that it has.

#include "core/methods/frank_wolfe/factored_frank_wolfe.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "core/linalg/spectral.h"
#include "core/methods/frank_wolfe/span_descent.h"
#include "core/objectives/completion.h"
#include "core/runtime/refusal.h"
#include "core/steps/step_length.h"

namespace thalweg::core {

namespace {

constexpr std::int64_t kDefaultTerms = 500;

// Steps within the span take time as the square of the rank, or more.
constexpr Index kLargestSpan = 200;
constexpr int kSpanSteps = 6;
constexpr int kStepsPerPruning = 4;

double NuclearNormOf(const Factors& factors) {
  Matrix root = factors.left.transpose() * factors.left;
  MapEigenvalues([](Vector& values) { values = values.cwiseMax(0).cwiseSqrt(); }, root);
  return NuclearNorm(factors.right * root);
}

class FactoredFrankWolfe final : public Method {
 public:
  FactoredFrankWolfe(const Setup& setup, const Completion& model, const Factored& factored,
                     bool searches, bool refines)
      : model_(model),
        observed_(View(model.observed().values)),
        factored_(factored),
        searches_(searches),
        refines_(refines),
        allowed_(setup.accuracy.value_or(setup.tolerance * observed_.squaredNorm() / 2)) {}

  Traits traits() const override {
    return {.course = searches_ ? Course::kDescends : Course::kRipples,
            .proves_as_it_goes = true,
            .measures_itself = true,
            .default_iterations = kDefaultTerms};
  }

  void Start(const Iterate& /*start*/, const Sample& /*probe*/) override {
    const Factors& start = factored_.start;
    entries_.setZero(observed_.size());
    if (start.left.size() == 0) return;
    const double scale = std::min(1.0, factored_.radius / NuclearNormOf(start));
    for (Index k = 0; k < start.left.cols(); ++k) {
      const Term& term = terms_.emplace_back(Term{scale, start.left.col(k), start.right.col(k)});
      model_.ForEach([&](int p, Index i, Index j) { entries_[p] += term.At(i, j); });
    }
  }

  void Visit(Archive& archive) override {
    archive.Field("steps", steps_);
    archive.Field("terms", terms_);
    archive.Field("entries", entries_);
    archive.Field("vertex", vertex_);
    archive.Field("accuracy", accuracy_);
    archive.Field("lower_bound", lower_bound_);
    if (!archive.Lacks("span_step")) archive.Field("span_step", span_step_);
  }

  double LowerBound() const override { return lower_bound_; }

  Task<Outcome> Measure(Oracles& oracles, Iterate& current) override {
    co_await oracles.CountCall();
    Vector residuals = entries_ - observed_;
    current.value = residuals.squaredNorm() / 2;
    if (!std::isfinite(current.value)) {
      current.value = kInfinity;
      co_return Halt{StopReason::kOracleError, "the squared error overflows"};
    }
    const double along = residuals.dot(entries_);
    const double reach = factored_.radius * FindVertex(std::move(residuals));
    current.kind = CertificateKind::kDualityGap;
    current.certificate = std::clamp(along + reach, 0.0, current.value);
    current.threshold = allowed_;
    lower_bound_ = std::max(lower_bound_, current.value - current.certificate);
    // The vertex may miss by a small share of the gap.
    accuracy_ = std::fmax(std::fmin(0.1 * current.certificate / reach, 1e-2), 1e-12);
    co_return std::nullopt;
  }

  Task<Outcome> Step(Oracles& oracles, Iterate& current) override {
    co_await oracles.Yield();
    double gain = 0;
    double curvature = 0;
    model_.ForEach([&](int p, Index i, Index j) {
      const double move = vertex_.At(i, j) - entries_[p];
      gain += (observed_[p] - entries_[p]) * move;
      curvature += move * move;
    });
    const double fraction =
        searches_ ? std::min(gain / curvature, 1.0) : 2 / static_cast<double>(steps_ + 2);
    if (!(fraction > 0)) co_return NoMoveLeft();
    ++steps_;
    model_.ForEach([&](int p, Index i, Index j) {
      entries_[p] += fraction * (vertex_.At(i, j) - entries_[p]);
    });
    if (fraction == 1) terms_.clear();
    for (Term& term : terms_) term.weight *= 1 - fraction;
    terms_.push_back(vertex_);
    terms_.back().weight *= fraction;
    if (std::ssize(terms_) > 2 * std::min(vertex_.left.size(), vertex_.right.size())) Compress();
    current.value = (entries_ - observed_).squaredNorm() / 2;
    current.certificate = kNaN;
    if (refines_ && std::ssize(terms_) <= kLargestSpan) co_await Refine(oracles, current);
    co_return std::nullopt;
  }

  // Each term is freed as it is copied. A zero matrix has one column.
  Factors TakeFactors() override {
    const Index count = std::max<Index>(std::ssize(terms_), 1);
    Factors factors{Matrix::Zero(model_.observed().rows, count),
                    Matrix::Zero(model_.observed().columns, count)};
    for (; !terms_.empty(); terms_.pop_back()) {
      factors.left.col(std::ssize(terms_) - 1) = terms_.back().weight * terms_.back().left;
      factors.right.col(std::ssize(terms_) - 1) = terms_.back().right;
    }
    return factors;
  }

 private:
  struct Term {
    double weight = 0;
    Vector left;
    Vector right;

    double At(Index i, Index j) const { return weight * left[i] * right[j]; }
    double Size() const { return std::abs(weight) * Norm(left) * Norm(right); }

    void Visit(Archive& archive) {
      archive.Field("weight", weight);
      archive.Field("left", left);
      archive.Field("right", right);
    }
  };

  Task<Done> Refine(Oracles& oracles, Iterate& current) {
    span_step_ = co_await Descend(oracles, current, Gather(std::ssize(terms_)), kSpanSteps);
    if (steps_ % kStepsPerPruning != 0) co_return Done{};
    // Small terms can fit the observations and be wrong elsewhere, and then fade only slowly.
    Index major = 1;
    while (major < std::ssize(terms_) && terms_[major].Size() > terms_[major - 1].Size() / 10)
      ++major;
    if (major < std::ssize(terms_))
      co_await Descend(oracles, current, Gather(major), 3 * kSpanSteps);
    co_return Done{};
  }

  // Keeps the best point of some steps within the span of `start`, and returns the length for more.
  Task<double> Descend(Oracles& oracles, Iterate& current, Factors start, int steps) {
    SpanDescent descent(model_, factored_.radius, std::move(start), span_step_);
    double next_step = 1;  // which cannot raise the error
    for (int k = 0; k < steps; ++k) {
      co_await oracles.Yield();
      descent.Step();
      const double value = (descent.entries() - observed_).squaredNorm() / 2;
      if (!(value < current.value)) continue;
      current.value = value;
      entries_ = descent.entries();
      SetTerms(descent.factors());
      next_step = descent.step();
    }
    co_return next_step;
  }

  // The first terms.
  Factors Gather(Index count) const {
    Factors factors{Matrix(model_.observed().rows, count),
                    Matrix(model_.observed().columns, count)};
    for (Index k = 0; k < count; ++k) {
      factors.left.col(k) = terms_[k].weight * terms_[k].left;
      factors.right.col(k) = terms_[k].right;
    }
    return factors;
  }

  void SetTerms(const Factors& factors) {
    terms_.clear();
    for (Index k = 0; k < factors.left.cols(); ++k) {
      terms_.push_back({1, factors.left.col(k), factors.right.col(k)});
    }
  }

  // Sets `vertex_` from the gradient's top singular vectors, and returns a bound on their value.
  double FindVertex(Vector residuals) {
    const double unit = Norm(residuals);
    if (unit > 0) residuals /= unit;
    CompressedRows rows = model_.observed();
    rows.values = SharedArray<double>::Own(std::move(residuals));
    const DataPointer gradient = MakeSparseData(std::move(rows));
    const auto product = [&](const Vector& v) {
      Vector image(v.size());
      gradient->Sweep(v, [](Index /*first*/, const DataMatrix::Out& /*z*/) { return 0.0; }, image);
      return image;
    };
    const Ritz top = TopEigenpair(gradient->columns(), product, accuracy_);
    vertex_ = {-factored_.radius, gradient->Multiply(top.vector).normalized(), top.vector};
    return unit * std::sqrt(top.value + top.residual);
  }

  // A thin matrix needs no more terms than its shorter side is long.
  void Compress() {
    const Factors factors = TakeFactors();
    const bool wide = factors.left.rows() < factors.right.rows();
    const Matrix& near = wide ? factors.left : factors.right;
    const Matrix& far = wide ? factors.right : factors.left;
    for (Index k = 0; k < near.rows(); ++k) {
      Term term{1, Vector::Unit(near.rows(), k), far * near.row(k).transpose()};
      if (!wide) term.left.swap(term.right);
      terms_.push_back(std::move(term));
    }
  }

  const Completion& model_;
  Eigen::Map<const Vector> observed_;
  const Factored& factored_;
  bool searches_;
  bool refines_;
  double allowed_;  // the gap at which it has converged

  std::int64_t steps_ = 0;
  std::vector<Term> terms_;
  Vector entries_;
  Term vertex_;
  double accuracy_ = 1e-2;  // of the next eigenvalue
  double lower_bound_ = -kInfinity;
  double span_step_ = 1;
};

}  // namespace

double FactoredDoubles(double entries, double sides, std::optional<std::int64_t> max_iterations) {
  const auto steps = static_cast<double>(max_iterations.value_or(kDefaultTerms));
  const double rank = std::min(steps, 4 * entries / sides);
  return sides * (100 + 4 * rank + 12 * std::min<double>(rank, kLargestSpan));
}

MethodOrError MakeFactoredFrankWolfe(const Setup& setup, const FrankWolfe& options) {
  using Variant = FrankWolfe::Variant;
  const Problem& problem = setup.problem;
  if (options.lazy || options.variant == Variant::kAway || options.variant == Variant::kPairwise) {
    return Incompatible("frank_wolfe",
                        "without forming the matrix there is only the default and the textbook "
                        "variant; give x0 for the others");
  }
  const auto* search = std::get_if<SearchedStep>(&setup.step);
  const bool exact = search != nullptr && search->kind == SearchedStep::Kind::kExact;
  if (setup.HasOwnStep() && !exact) {
    return UnsupportedStep("frank-wolfe without forming the matrix", "adaptive or exact");
  }
  return std::make_unique<FactoredFrankWolfe>(
      setup, dynamic_cast<const Completion&>(*problem.objective), *problem.factored,
      options.variant != Variant::kTextbook || !setup.Has<DefaultStep>(),
      options.variant != Variant::kTextbook);
}

}  // namespace thalweg::core

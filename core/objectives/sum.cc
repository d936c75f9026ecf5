#include "core/objectives/sum.h"

#include <algorithm>
#include <utility>

namespace thalweg::core {

namespace {

struct SumCursor final : Cursor {
  double Partial(Index i) const override {
    double sum = 0;
    for (const auto& [weight, cursor] : parts) sum += weight * cursor->Partial(i);
    return sum;
  }

  void Move(Index i, double change) override {
    for (const auto& [weight, cursor] : parts) cursor->Move(i, change);
  }

  std::vector<std::pair<double, std::unique_ptr<Cursor>>> parts;
};

class Sum final : public Objective {
 public:
  explicit Sum(std::vector<Term> terms) : terms_(std::move(terms)) {
    traits_ = {.hessian = true, .partials = true};
    for (const Term& term : terms_) {
      const Traits own = term.objective->traits();
      traits_.dimension = own.dimension;
      traits_.hessian &= own.hessian;
      traits_.partials &= own.partials;
      traits_.nonsmooth |= own.nonsmooth;
      traits_.intercept |= own.intercept;
      if (own.components > traits_.components) {
        traits_.components = own.components;
        sampled_ = term.objective.get();
      }
    }
  }

  double Evaluate(const Vector& x, Vector& gradient) const override {
    double value = 0;
    gradient = Add(x.size(), [&](const Term& term, Vector& part) {
      value += term.weight * term.objective->Evaluate(x, part);
    });
    return value;
  }

  Traits traits() const override { return traits_; }

  void Hessian(const Vector& x, Vector& hessian) const override {
    hessian = Add(x.size() * x.size(),
                  [&](const Term& term, Vector& part) { term.objective->Hessian(x, part); });
  }

  void Partials(const Vector& x, std::span<const int> indices, Vector& partials) const override {
    partials = Add(std::ssize(indices), [&](const Term& term, Vector& part) {
      term.objective->Partials(x, indices, part);
    });
  }

  void ComponentGradient(const Vector& x, std::span<const int> components,
                         Vector& mean) const override {
    mean = Add(x.size(), [&](const Term& term, Vector& part) {
      if (term.objective.get() == sampled_) {
        term.objective->ComponentGradient(x, components, part);
      } else {
        term.objective->Evaluate(x, part);
      }
    });
  }

  std::unique_ptr<Cursor> MakeCursor(const Vector& x) const override {
    auto sum = std::make_unique<SumCursor>();
    for (const Term& term : terms_) {
      if (!sum->parts.emplace_back(term.weight, term.objective->MakeCursor(x)).second) {
        return nullptr;
      }
    }
    return sum;
  }

  Vector CoordinateSmoothness() const override {
    Vector sum = Vector::Zero(traits_.dimension);
    for (const Term& term : terms_) {
      const Vector part = term.objective->CoordinateSmoothness();
      if (part.size() == 0) return {};
      sum += term.weight * part;
    }
    return sum;
  }

  bool SeemsIndefinite() const override {
    return std::ranges::any_of(terms_,
                               [](const Term& term) { return term.objective->SeemsIndefinite(); });
  }

  Moduli Measure() const override {
    Moduli sum{0, 0, 0};
    for (const Term& term : terms_) {
      const Moduli part = term.objective->Measure();
      const bool sampled = term.objective.get() == sampled_;
      sum.smoothness += term.weight * part.smoothness;
      sum.component_smoothness +=
          term.weight * (sampled ? part.component_smoothness : part.smoothness);
      sum.lipschitz += term.weight * part.lipschitz;
    }
    return sum;
  }

 private:
  // The weighted sum of what `write` gives for each term.
  template <class Writer>
  Vector Add(Index size, const Writer& write) const {
    Vector sum = Vector::Zero(size);
    Vector part(size);
    for (const Term& term : terms_) {
      write(term, part);
      sum += term.weight * part;
    }
    return sum;
  }

  std::vector<Term> terms_;
  Traits traits_;
  const Objective* sampled_ = nullptr;
};

}  // namespace

std::unique_ptr<Objective> MakeSum(std::vector<Term> terms) {
  if (terms.size() == 1 && terms[0].weight == 1) return std::move(terms[0].objective);
  return std::make_unique<Sum>(std::move(terms));
}

}  // namespace thalweg::core

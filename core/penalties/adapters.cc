#include <utility>

#include "core/penalties/catalogue.h"

namespace thalweg::core {

namespace {

class Scaled final : public Penalty {
 public:
  Scaled(std::shared_ptr<const Penalty> inner, double factor)
      : inner_(std::move(inner)), factor_(factor) {}

  PenaltyTraits traits() const override { return inner_->traits(); }
  double Value(const Vector& x) const override { return factor_ * inner_->Value(x); }

  void Prox(const Vector& v, double step, Vector& z) const override {
    inner_->Prox(v, factor_ * step, z);
  }

  bool Differentiate(const Vector& v, double step, ProxJacobian& jacobian) const override {
    return inner_->Differentiate(v, factor_ * step, jacobian);
  }

  std::unique_ptr<Penalty> Rescaled(const Vector& units) const override {
    std::unique_ptr<Penalty> inner = inner_->Rescaled(units);
    return inner ? Scale(std::move(inner), factor_) : nullptr;
  }

  void Describe(double factor, Separable& part) const override {
    inner_->Describe(factor_ * factor, part);
  }

 private:
  std::shared_ptr<const Penalty> inner_;
  double factor_;
};

class Sparing final : public Penalty {
 public:
  explicit Sparing(std::shared_ptr<const Penalty> inner) : inner_(std::move(inner)) {}

  // A set leaves the same entry free, so the proxes still compose.
  PenaltyTraits traits() const override { return inner_->traits(); }
  double Value(const Vector& x) const override { return inner_->Value(x.head(x.size() - 1)); }

  void Prox(const Vector& v, double step, Vector& z) const override {
    Vector part;
    inner_->Prox(v.head(v.size() - 1), step, part);
    z = v;
    z.head(part.size()) = part;
  }

  bool Differentiate(const Vector& v, double step, ProxJacobian& jacobian) const override {
    ProxJacobian part;
    part.SetIdentity(v.size() - 1);
    if (!inner_->Differentiate(v.head(v.size() - 1), step, part)) return false;
    jacobian.scale.head(v.size() - 1) = part.scale;
    jacobian.free.head(v.size() - 1) = part.free;
    return part.normals.cols() == 0;
  }

  std::unique_ptr<Penalty> Rescaled(const Vector& units) const override {
    std::unique_ptr<Penalty> inner = inner_->Rescaled(units.head(units.size() - 1));
    return inner ? SpareLastEntry(std::move(inner)) : nullptr;
  }

  void Describe(double factor, Separable& part) const override { inner_->Describe(factor, part); }

 private:
  std::shared_ptr<const Penalty> inner_;
};

}  // namespace

std::unique_ptr<Penalty> Scale(std::shared_ptr<const Penalty> penalty, double factor) {
  return std::make_unique<Scaled>(std::move(penalty), factor);
}

std::unique_ptr<Penalty> SpareLastEntry(std::shared_ptr<const Penalty> penalty) {
  return std::make_unique<Sparing>(std::move(penalty));
}

}  // namespace thalweg::core

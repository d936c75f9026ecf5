// Polyhedral members are merged into one polyhedron, which projects by itself. Over what is left
// runs the algorithm of J. Boyle and R. Dykstra, "A method for finding projections onto the
// intersection of convex sets in Hilbert spaces" (1986). It is coordinate descent on a dual
// problem, so it takes momentum: A. Chambolle and T. Pock, SMAI J. Computational Mathematics 1
// (2015).

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "core/sets/catalogue.h"
#include "core/sets/polyhedron.h"

namespace thalweg::core {

namespace {

constexpr double kAccuracy = 1e-12;
constexpr int kMaxSweeps = 20'000;

using Sets = std::vector<std::shared_ptr<const Set>>;

class Intersection final : public Set {
 public:
  // `boxes` are implied by `members`, and only make the result exactly feasible for them.
  Intersection(Sets members, Sets boxes, double diameter)
      : members_(std::move(members)), boxes_(std::move(boxes)) {
    traits_ = {.costly = true, .diameter = diameter};
    for (const auto& member : members_) traits_.has_interior &= member->traits().has_interior;
  }

  SetTraits traits() const override { return traits_; }

  bool Project(const Vector& v, Vector& projection) const override {
    return Alternate(v, projection) && Clip(projection);
  }

  const Set* Bounds() const override { return boxes_.empty() ? nullptr : boxes_[0].get(); }

  // The merged polyhedron comes last.
  const LinearSystem* Rows() const override { return members_.back()->Rows(); }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    Sets members = members_;
    Sets boxes = boxes_;
    for (Sets* sets : {&members, &boxes}) {
      for (auto& set : *sets) {
        set = set->Rescaled(units);
        if (!set) return nullptr;
      }
    }
    return std::make_unique<Intersection>(std::move(members), std::move(boxes), kInfinity);
  }

 private:
  bool Clip(Vector& x) const {
    return std::ranges::all_of(boxes_, [&](const auto& box) { return box->Project(Vector(x), x); });
  }

  // Momentum is proved safe only for two sets, so plain sweeps stand behind it.
  bool Alternate(const Vector& v, Vector& x) const {
    if (!Sweep(v, /*accelerate=*/true, x) && !Sweep(v, /*accelerate=*/false, x)) return false;
    // That is only as accurate as v is small. The result must be feasible whatever v was.
    const bool far = Norm(v) > 100 * Norm(x) && Norm(x) > 0;
    return !far || Sweep(Vector(x), /*accelerate=*/false, x);
  }

  // Column i is what the projection onto member i + 1 took away. The first member needs none.
  bool Sweep(const Vector& v, bool accelerate, Vector& x) const {
    Matrix corrections = Matrix::Zero(v.size(), static_cast<Index>(members_.size()) - 1);
    Matrix ahead = corrections;
    Matrix next = corrections;
    Vector input;
    double run = 0;  // sweeps since the momentum was reset
    for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
      CheckInterrupt();
      input = v - ahead.rowwise().sum();
      if (!IsFinite(input) || !members_[0]->Project(input, x)) return false;
      for (Index i = 0; i < ahead.cols(); ++i) {
        input = x + ahead.col(i);
        if (!members_[i + 1]->Project(input, x)) return false;
        next.col(i) = input - x;
      }
      // Each column has changed by the way from one member's point to the next one's.
      const double travel = Norm(next - ahead);
      if (travel <= kAccuracy * (Norm(x) + Norm(v) / 100)) return true;
      const bool on_course = ((next - ahead) / travel).cwiseProduct(next - corrections).sum() > 0;
      run = accelerate && on_course ? run + 1 : 0;
      ahead = next + run / (run + 3) * (next - corrections);
      corrections = next;
    }
    return false;
  }

  Sets members_;
  Sets boxes_;
  SetTraits traits_;
};

}  // namespace

SetOrError MakeIntersection(Index dimension, std::vector<std::unique_ptr<Set>> sets) {
  if (sets.empty()) return InvalidField("sets", "must have at least one set");
  if (sets.size() == 1) return std::move(sets[0]);
  Sets members;
  Sets boxes;
  Sets polyhedral;
  SystemBuilder system(dimension);
  double diameter = kInfinity;
  for (std::unique_ptr<Set>& owned : sets) {
    const std::shared_ptr<const Set> set = std::move(owned);
    diameter = std::min(diameter, set->traits().diameter);
    if (set->traits().separable) boxes.push_back(set);
    // A product that fails has described some of its blocks. They are implied, and so do no harm.
    (set->Describe(system, 0) ? polyhedral : members).push_back(set);
  }
  if (polyhedral.size() > 1 || (polyhedral.size() == 1 && polyhedral[0]->Rows() != nullptr)) {
    SetOrError merged = MakePolyhedron(system.Finish());
    if (!merged.ok()) {
      return InvalidField(
          "sets", absl::StrCat("these have no point in common; ", merged.status().message()));
    }
    if (members.empty()) return merged;
    polyhedral.assign(1, *std::move(merged));
  }
  members.insert(members.end(), polyhedral.begin(), polyhedral.end());

  auto intersection =
      std::make_unique<Intersection>(std::move(members), std::move(boxes), diameter);
  if (Vector point; !intersection->Project(Vector::Zero(dimension), point)) {
    return InvalidField("sets",
                        "the set is empty, or its members only touch: projecting onto them in turn "
                        "does not settle");
  }
  return intersection;
}

}  // namespace thalweg::core

#include "core/sets/polyhedron.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/linalg/span.h"
#include "core/runtime/interrupt.h"
#include "core/runtime/refusal.h"
#include "core/sets/balance.h"
#include "core/sets/catalogue.h"
#include "core/sets/dense_polyhedron.h"
#include "core/subproblems/program.h"

namespace thalweg::core {

namespace {

// A polyhedron is small up to so many variables, unless its matrix would have more entries than
// this.
constexpr Index kMostDenseVariables = 100;
constexpr Index kMostDenseEntries = 4'000'000;

constexpr std::size_t kMostNamedRows = 20;

Vector BalancedSizes(const LinearSystem& system) {
  const Vector sizes = BalanceSizes(system, Vector::Zero(system.a.cols()));
  return sizes.unaryExpr([](double size) { return std::isnormal(size * size) ? size : 1; });
}

absl::Status NoPoint(Program::Conflict conflict) {
  auto& [rows, is_proved] = conflict;
  if (rows.empty()) return InvalidField("a", "is too degenerate to project onto");
  std::ranges::sort(rows);
  rows.erase(std::ranges::unique(rows).begin(), rows.end());
  const bool is_long = rows.size() > kMostNamedRows;
  if (is_long) rows.resize(kMostNamedRows);
  return InvalidField(
      "b",
      absl::StrCat(
          is_proved
              ? "the set is empty: no point satisfies rows "
              : "the set is empty, or too thin to find: no point was found that satisfies rows ",
          absl::StrJoin(rows, ", "), is_long ? ", ..." : ""));
}

// What a polyhedron shares with its rescaled forms. A small one makes its program only on demand.
struct Linear {
  std::optional<Program::Conflict> MakeProgram() {
    auto made = std::make_unique<Program>(Tighten(system), BalancedSizes(system));
    std::optional<Program::Conflict> conflict;
    // A solve whose time is up will not use it.
    RunInTime([&] { conflict = made->FindConflict(); });
    program = std::move(made);
    return conflict;
  }

  LinearSystem system;
  std::unique_ptr<Set> box;
  std::unique_ptr<Program> program{};
};

// The set of x / units.
class Polyhedron final : public Set {
 public:
  Polyhedron(std::shared_ptr<Linear> linear, Vector units)
      : linear_(std::move(linear)), system_(linear_->system), units_(std::move(units)) {
    const SetTraits box = linear_->box->traits();
    traits_ = {
        .minimizes_linear = true,
        .has_interior = box.has_interior && (system_.least.array() < system_.most.array()).all(),
        .diameter = box.diameter};
  }

  SetTraits traits() const override { return traits_; }
  const LinearSystem* Rows() const override { return &system_; }
  const Set* Bounds() const override { return linear_->box.get(); }
  bool IsBounded() const override { return traits_.diameter < kInfinity || program()->IsBounded(); }

  Program* program() const override {
    if (!linear_->program) linear_->MakeProgram();
    return linear_->program.get();
  }

  double MinimizeLinear(const Vector& direction, Vector& vertex) const override {
    return program()->MinimizeLinear(direction, vertex);
  }

  Vector Multipliers(const Separable& part, const Vector& x, const Vector& gradient,
                     const Vector& sizes) const override {
    const Vector reach = Program::kTouching * (system_.a.cwiseAbs() * sizes);
    const auto descent = program()->Descend(system_, reach, part, x, gradient, sizes);
    return descent ? descent->multipliers : Vector();
  }

  bool Describe(SystemBuilder& system, Index first) const override {
    system.AddBounds(first, system_.lower, system_.upper);
    system.AddRows(first, system_.a, system_.least, system_.most);
    return true;
  }

  std::unique_ptr<Set> Rescaled(const Vector& units) const override {
    return std::make_unique<Polyhedron>(linear_, units);
  }

  bool Project(const Vector& v, Vector& projection) const override {
    Equilibrium found;
    if (!Land(v, found)) return false;
    projection = found.x.cwiseQuotient(units_);
    return true;
  }

  // The normals are stored at full length, so this is for few rows.
  bool Differentiate(const Vector& v, const Vector& /*projection*/,
                     ProxJacobian& jacobian) const override {
    Equilibrium found;
    if (system_.a.size() > kMostDenseEntries || !Land(v, found)) return false;
    const auto& [box, least, most] = program()->terms();
    const auto x = found.x.array();
    jacobian.free = (x > box.lower.array() && x < box.upper.array()).cast<double>();
    Matrix normals(v.size(), least.size());
    Index count = 0;
    for (Index i = 0; i < least.size(); ++i) {
      if (found.prices[i] == 0 && least[i] != most[i]) continue;
      const Vector normal = system_.a.row(i).transpose();
      normals.col(count++) = normal.cwiseProduct(units_).cwiseProduct(jacobian.free);
    }
    jacobian.normals = OrthonormalBasis(normals.leftCols(count));
    return true;
  }

 private:
  bool Land(const Vector& v, Equilibrium& found) const {
    return program()->Prox(program()->terms(), v.cwiseProduct(units_),
                           units_.cwiseAbs2().cwiseInverse(), found);
  }

  std::shared_ptr<Linear> linear_;
  const LinearSystem& system_;
  Vector units_;
  SetTraits traits_;
};

SetOrError Make(LinearSystem system, bool may_be_dense, Use use) {
  const Index n = system.a.cols();
  SetOrError box = MakeBox(n, system.lower, system.upper);
  if (!box.ok() || system.a.rows() == 0) return box;
  const auto linear = std::make_shared<Linear>(Linear{std::move(system), *std::move(box)});
  auto whole = std::make_unique<Polyhedron>(linear, Vector::Ones(n));
  if (may_be_dense && n <= kMostDenseVariables && linear->system.a.size() <= kMostDenseEntries) {
    std::vector<Index> rows;
    std::unique_ptr<Set> dense =
        MakeDensePolyhedron(std::move(whole), BalancedSizes(linear->system), rows);
    if (dense) return dense;
    return NoPoint({std::move(rows), true});
  }
  if (use == Use::kMember) return whole;
  if (const auto conflict = linear->MakeProgram()) return NoPoint(*conflict);
  return whole;
}

absl::Status ValidateLimits(absl::string_view field, const Vector& limits, Index rows,
                            double beyond) {
  if (limits.size() != rows) {
    return InvalidField(field,
                        absl::StrCat("has length ", limits.size(), ", but a has ", rows, " rows"));
  }
  for (Index i = 0; i < rows; ++i) {
    if (std::isnan(limits[i]) || limits[i] == beyond)
      return InvalidField(field, absl::StrCat("must be finite, but entry ", i, " is ", limits[i]));
  }
  return absl::OkStatus();
}

}  // namespace

SetOrError MakePolyhedron(LinearSystem system, Use use) {
  return Make(std::move(system), /*may_be_dense=*/true, use);
}

SetOrError MakeSparsePolyhedron(LinearSystem system) {
  return Make(std::move(system), /*may_be_dense=*/false, Use::kAlone);
}

SetOrError MakePolyhedron(Index dimension, const SparseRows& a, Vector least, Vector most,
                          Use use) {
  if (a.cols() != dimension) {
    return InvalidField("a",
                        absl::StrCat("has ", a.cols(), " columns, but x has length ", dimension));
  }
  if (least.size() == 1) least = Vector::Constant(a.rows(), double{least[0]});
  THALWEG_RETURN_IF_ERROR(ValidateLimits("b", most, a.rows(), -kInfinity));
  THALWEG_RETURN_IF_ERROR(ValidateLimits("lower", least, a.rows(), kInfinity));
  for (Index i = 0; i < a.rows(); ++i) {
    if (least[i] > most[i]) return NoPoint({{i}, true});
  }
  const Vector none = Vector::Constant(dimension, kInfinity);
  return MakePolyhedron({a.pruned(0, 0), std::move(least), std::move(most), -none, none}, use);
}

SetOrError MakeAffineSet(Index dimension, const SparseRows& a, const Vector& b, Use use) {
  THALWEG_RETURN_IF_ERROR(RequireFinite("b", b));
  return MakePolyhedron(dimension, a, b, b, use);
}

SetOrError MakeHalfSpace(Index dimension, const Vector& normal, double offset) {
  THALWEG_RETURN_IF_ERROR(RequireLength("normal", normal, dimension));
  THALWEG_RETURN_IF_ERROR(RequireFinite("normal", normal));
  const double length = Norm(normal);
  if (length == 0) return InvalidField("normal", "must not be zero");
  THALWEG_RETURN_IF_ERROR(RequireFinite("offset", offset / length));
  return MakePolyhedron(dimension, normal.transpose().sparseView(0, 0),
                        Vector::Constant(1, -kInfinity), Vector::Constant(1, offset));
}

}  // namespace thalweg::core

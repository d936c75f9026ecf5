#include "core/methods/frank_wolfe/blended_pairwise.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/data/kernels.h"
#include "core/linalg/hessian_model.h"
#include "core/methods/frank_wolfe/active_set.h"
#include "core/methods/frank_wolfe/atom_products.h"
#include "core/methods/frank_wolfe/laziness.h"
#include "core/methods/quasi_newton/model_method.h"

namespace thalweg::core {

namespace {

// Minimizes <gradient, d> + scale * d'Bd / 2 over the hull of the atoms. It works on the weights
// alone, so a move takes time in proportion to the number of atoms, whatever the dimension.
class HullDescent {
 public:
  // `products` follows the atoms and the model, or is null unless that is a BfgsModel.
  HullDescent(const ActiveSet& atoms, const Sample& at, CurvatureModel& model,
              AtomProducts* products)
      : atoms_(atoms),
        at_(at),
        model_(model),
        products_(products),
        weights_(atoms.weights()),
        costs_(atoms.Dot(at.gradient) / model.scale()),
        first_costs_(costs_),
        columns_(atoms.size()),
        no_barriers_(Vector::Zero(atoms.size())) {
    MarkUnused();
  }

  const Vector& weights() const { return weights_; }
  int columns_computed() const { return columns_computed_; }

  // -<gradient, d> for the moves so far. Costs relative to the least one do not cancel.
  double Gain() const {
    const auto relative = (first_costs_.array() - first_costs_.minCoeff()).matrix();
    return model_.scale() * (atoms_.weights() - weights_).dot(relative);
  }

  // The first move, which chooses between the two kinds. Returns the slope that it took.
  double Blend(Index vertex) {
    const double gap = weights_.dot(costs_) - costs_[vertex];
    const Pair local = FindPair(/*in_use_only=*/true);
    if (local.slope >= gap) return Shift(local);

    model_.Multiply(at_.x, point_);
    const Vector at_x = atoms_.Dot(point_);  // before Column overwrites point_
    const Vector change = Column(vertex) - at_x;
    const double curvature = change[vertex] - weights_.dot(change);
    const double amount = gap < curvature ? gap / curvature : 1;
    weights_ *= 1 - amount;
    weights_[vertex] += amount;
    costs_ += amount * change;
    MarkUnused();
    return gap;
  }

  // A pairwise move, unless its slope would be at most `least_slope`.
  bool Refine(double least_slope) {
    const Pair pair = FindPair(/*in_use_only=*/false);
    return pair.slope > least_slope && Shift(pair) > 0;
  }

  // Pairwise moves alone zigzag where the model is far stiffer along some edges than along others.
  // Newton's steps among the atoms in use do not, but they take the cube of their number.
  void Settle(Index most_edges) {
    while (TakeNewtonStep(most_edges)) {
    }
  }

  // Where those steps are cheap, they finish the work. A move brings in another atom.
  void Polish(double least_slope) {
    constexpr Index kCheapEdges = 30;
    for (int round = 0;; ++round) {
      Settle(kCheapEdges);
      if (round == 3 || !Refine(least_slope)) return;
    }
  }

 private:
  // It goes as far as the weights allow. True if it ended early, by dropping an atom.
  bool TakeNewtonStep(Index most_edges) {
    std::vector<Index> used;
    for (Index i = 0; i < weights_.size(); ++i) {
      if (weights_[i] > 0) used.push_back(i);
    }
    const Index edges = std::ssize(used) - 1;
    if (edges < 2 || edges > most_edges) return false;
    Matrix columns(weights_.size(), edges + 1);
    for (Index k = 0; k <= edges; ++k) columns.col(k) = Column(used[k]);
    // Each edge leads from the last atom to another.
    const Matrix gram = columns(used, Eigen::all);
    const Matrix from_last = gram.topRows(edges).rowwise() - gram.row(edges);
    Matrix curvatures = from_last.leftCols(edges).colwise() - from_last.col(edges);
    curvatures.diagonal().array() +=
        4 * kEpsilon * (gram.diagonal().head(edges).array() + gram(edges, edges));
    const Vector costs = costs_(used);
    const Vector along = curvatures.llt().solve(Vector(costs[edges] - costs.head(edges).array()));
    Vector shifts(edges + 1);
    shifts << along, -along.sum();
    if (!(shifts.dot(costs_(used)) < 0)) return false;

    Index blocker = 0;
    const double room = (shifts.array() < 0)
                            .select(-weights_(used).array() / shifts.array(), kInfinity)
                            .minCoeff(&blocker);
    const double amount = std::min(room, 1.0);
    weights_(used) = (weights_(used) + amount * shifts).cwiseMax(0);
    costs_ += amount * (columns * shifts);
    if (room < 1) weights_[used[blocker]] = 0;
    MarkUnused();
    return room < 1;
  }

  struct Pair {
    Index from = 0;
    Index to = 0;
    double slope = 0;
  };

  Pair FindPair(bool in_use_only) const {
    const Vector& closed = in_use_only ? barriers_ : no_barriers_;
    const Index from = kernels::PlaceOfLargest(1, costs_.data(), barriers_.data(), costs_.size());
    const Index to = kernels::PlaceOfLargest(-1, costs_.data(), closed.data(), costs_.size());
    const double slope = (costs_[from] - barriers_[from]) - (costs_[to] + closed[to]);
    return slope > 0 ? Pair{from, to, slope} : Pair();
  }

  void MarkUnused() { barriers_ = (weights_.array() > 0).select(no_barriers_, kInfinity); }

  double Shift(const Pair& pair) {
    if (!(pair.slope > 0)) return 0;
    const Vector& from = Column(pair.from);
    const Vector& to = Column(pair.to);
    const double squares = to[pair.to] + from[pair.from];
    const double curvature = std::max(squares - 2 * to[pair.from], kEpsilon * std::abs(squares));
    const double amount = std::min(pair.slope / curvature, weights_[pair.from]);
    weights_[pair.from] -= amount;
    weights_[pair.to] += amount;
    costs_ += amount * (to - from);
    for (const Index i : {pair.from, pair.to}) barriers_[i] = weights_[i] > 0 ? 0 : kInfinity;
    return pair.slope;
  }

  // a'Bb for the atom b of this index and every atom a.
  const Vector& Column(Index i) {
    Vector& column = columns_[i];
    if (column.size() > 0) return column;
    ++columns_computed_;
    if (products_ != nullptr) return column = products_->Column(i);
    atoms_[i].WriteTo(at_.x.size(), point_);
    model_.Multiply(point_, column);
    return column = atoms_.Dot(column);
  }

  const ActiveSet& atoms_;
  const Sample& at_;
  CurvatureModel& model_;
  AtomProducts* products_;

  Vector weights_;
  Vector costs_;  // the model's gradient times each atom, over the model's scale
  Vector first_costs_;
  std::vector<Vector> columns_;
  int columns_computed_ = 0;
  Vector point_;
  Vector no_barriers_;
  Vector barriers_;  // infinite for an atom that is not in use
};

class BlendedPairwiseOnModel final : public ModelMethod {
 public:
  BlendedPairwiseOnModel(const Setup& setup, bool lazy)
      : ModelMethod(setup, BfgsModel::Base::kIdentity, nullptr),
        shape_(setup.problem.shape()),
        has_hessian_(setup.problem.IsRemote(Oracle::kHessian) && setup.problem.HasHessian()),
        direction_room_(setup.lesson_room / 2),
        laziness_(lazy) {}

  Traits traits() const override {
    return {.course = Course::kDescends,
            .certifies_by_gap = true,
            .proves_as_it_goes = true,
            .adapts = true,
            .inherits = true};
  }

  void Start(const Iterate& start, const Sample& probe) override {
    ModelMethod::Start(start, probe);
    atoms_.Reset(start.x, shape_);
  }

  // The set may have changed, so an atom is known to be in it only if the oracle gives it again.
  Task<Done> Inherit(Oracles& oracles, const Iterate& start, const Lessons& lessons) override {
    const auto columns = lessons.directions.colwise();
    const std::vector<Vector> directions(columns.begin(), columns.end());
    std::vector<Vertex> vertices(directions.size());
    for (std::size_t k = 0; k < directions.size(); ++k)
      oracles.Add(MinimizeLinear(directions[k], vertices[k]));
    co_await oracles.Ask();
    for (std::size_t k = 0; k < directions.size(); ++k)
      atoms_.NoteDirection(atoms_.Include(vertices[k].point), directions[k], direction_room_);
    co_return co_await ModelMethod::Inherit(oracles, start, lessons);
  }

  void Bequeath(Lessons& lessons) const override {
    ModelMethod::Bequeath(lessons);
    lessons.directions = atoms_.Directions();
  }

  void Visit(Archive& archive) override {
    ModelMethod::Visit(archive);
    archive.Field("atoms", atoms_);
    archive.Field("laziness", laziness_);
  }

  ActiveSet* atoms() override { return &atoms_; }

 private:
  // Moves end when their slope has fallen by this factor, or at either limit on their cost.
  static constexpr double kAccuracy = 1e-3;
  static constexpr int kMaxMoves = 10'000;
  static constexpr int kMaxColumns = 512;

  // So many moves are a zigzag, which Newton's steps along up to so many edges end sooner.
  static constexpr int kZigzag = 300;
  static constexpr Index kMostEdges = 256;

  // Near the end a step often needs an atom again, and it would take a call to find each one.
  static constexpr Index kSparesPerAtom = 2;

  Task<Done> Prepare(Oracles& oracles, const Iterate& current) override {
    laziness_.Note(current, /*expects_one_trial=*/true);
    if (!has_hessian_) co_return Done{};
    Vector entries;
    co_await oracles.Ask(EvaluateHessian(current.x, entries));
    // This little curvature would not keep a step from going all the way to the vertex.
    const double least =
        1e-3 * current.certificate / (current.vertex.point - current.x).squaredNorm();
    hessian_ =
        MakeHessianModel(entries, Vector::Ones(current.x.size()), std::isfinite(least) ? least : 0);
    co_return Done{};
  }

  Task<double> Propose(Oracles& oracles, const Iterate& current, BfgsModel& model,
                       Vector& proposal) override {
    const Index vertex = atoms_.Include(current.vertex.point);
    atoms_.NoteDirection(vertex, current.gradient, direction_room_);
    if (!hessian_) products_.Follow(atoms_, model);
    HullDescent descent(atoms_, current, hessian_ ? *hessian_ : model,
                        hessian_ ? nullptr : &products_);
    const double least_slope = kAccuracy * descent.Blend(vertex);
    for (int move = 1; move < kMaxMoves && descent.columns_computed() < kMaxColumns; ++move) {
      const int columns = descent.columns_computed();
      if (!descent.Refine(least_slope)) break;
      if (move % kZigzag == 0) descent.Settle(kMostEdges);
      if (descent.columns_computed() > columns) co_await oracles.Yield();
    }
    descent.Polish(1e-6 * least_slope);
    proposed_weights_ = descent.weights();
    if (!IsFinite(proposed_weights_)) co_return 0;
    atoms_.Combine(proposed_weights_, proposal);
    co_return descent.Gain();
  }

  Task<Done> Query(Oracles& oracles, Sample& trial) override {
    return laziness_.Query(oracles, trial);
  }

  void Accepted(Iterate& current, double fraction) override {
    atoms_.MoveWeights(proposed_weights_, fraction, kSparesPerAtom);
    laziness_.Certify(atoms_, current, /*as_queried=*/true);
  }

  Shape shape_;
  bool has_hessian_;                         // the client's
  std::unique_ptr<CurvatureModel> hessian_;  // at the iterate
  Index direction_room_;

  ActiveSet atoms_;
  Laziness laziness_;

  AtomProducts products_;
  Vector proposed_weights_;
};

}  // namespace

std::unique_ptr<Method> MakeBlendedPairwiseOnModel(const Setup& setup, bool lazy) {
  return std::make_unique<BlendedPairwiseOnModel>(setup, lazy);
}

}  // namespace thalweg::core

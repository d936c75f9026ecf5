#include "core/subproblems/interior_point.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "core/linalg/lu.h"
#include "core/runtime/interrupt.h"
#include "core/subproblems/dual_newton.h"

namespace thalweg::core {

namespace {

using Array = Eigen::ArrayXd;

// It ends when its error is this share of its move, or has not fallen in so many steps.
constexpr double kAccuracy = 1e-10;
constexpr int kPatience = 12;
constexpr int kMostSteps = 150;

// Below this share of the square of the error, the products no longer explain it.
constexpr double kLeastProduct = 1e-3;

// It has arrived if its error is at most this share.
constexpr double kLeastAccuracy = 1e-7;

// A move counts as at least this share of x.
constexpr double kLeastMove = 1e-5;

// A step goes at most this share of the way to the nearest limit.
constexpr double kBoldness = 0.995;
constexpr double kBlockedStep = 0.1;

// The share of its curvature that a variable has in the equations, even in a linear program.
constexpr double kLeastBase = 1e-10;

// The unknowns are the moves of the variables, and after them those of the rows' values. Each
// finite limit has a slack and a force, whose product goes to 0. So has each side of a kink.
struct Unknowns {
  Vector moves;
  Vector prices;
  Array slacks;  // of the limits, then above the kinks, then below them
  Array forces;

  void Add(double length, const Unknowns& step) {
    moves += length * step.moves;
    prices += length * step.prices;
    slacks += length * step.slacks;
    forces += length * step.forces;
  }
};

class CentralPath {
 public:
  CentralPath(NormalEquations& equations, const Terms& terms, const QuadraticModel& model)
      : equations_(equations),
        a_(equations.a()),
        part_(terms.part),
        model_(model),
        n_(a_.cols()),
        m_(a_.rows()),
        roots_(model.curvature.cwiseSqrt()) {
    if (model.basis != nullptr && model.basis->cols() > 0) middle_.emplace(*model.middle);
    ListLimits(terms);
    Start();
  }

  InteriorSolution Run() {
    InteriorSolution best{{model_.origin, at_.prices}, model_.slope};
    const double size = model_.origin.cwiseProduct(roots_).lpNorm<Eigen::Infinity>();
    double least_error = kInfinity;
    double last_product = kInfinity;
    for (int step = 0, last_gain = 0; step < kMostSteps && step <= last_gain + kPatience; ++step) {
      CheckInterrupt();
      const double error = Measure();
      if (!(error < kInfinity)) break;
      // The error rests while a limit is undecided, until the products have fallen to its square.
      const double product = at_.slacks.size() > 0 ? (at_.slacks * at_.forces).mean() : 0;
      const bool is_deciding =
          product < std::exchange(last_product, product) && product > kLeastProduct * error * error;
      if (error < least_error / 2 || imbalance_ > kAccuracy * error || is_deciding)
        last_gain = step;
      const double move = Length(at_.moves) + kLeastMove * size;
      if (error <= least_error) {
        least_error = error;
        best = {{model_.origin + at_.moves.head(n_), at_.prices},
                gradient_,
                error <= kLeastAccuracy * move};
      }
      if (error <= kAccuracy * move) break;
      Advance();
    }
    return best;
  }

 private:
  Index limits() const { return std::ssize(limited_); }
  auto Above(auto& pairs) const { return pairs.segment(limits(), std::ssize(kinked_)); }
  auto Below(auto& pairs) const { return pairs.tail(std::ssize(kinked_)); }
  double Length(const Vector& moves) const {
    return moves.cwiseQuotient(sizes_).lpNorm<Eigen::Infinity>();
  }

  void ListLimits(const Terms& terms) {
    const Vector values = a_ * model_.origin;
    const Vector rounding = kRowRounding * (a_.cwiseAbs() * model_.origin.cwiseAbs());
    const Array gives = equations_.Diagonal(model_.curvature.cwiseInverse());
    sizes_.resize(n_ + m_);
    sizes_ << roots_.cwiseInverse(), (gives > 0).select(gives.sqrt(), 1);
    at_.moves.setZero(n_ + m_);
    is_fixed_.setConstant(n_ + m_, false);
    std::vector<double> signs;
    std::vector<double> rooms;
    for (Index k = 0; k < n_ + m_; ++k) {
      const Index i = k - n_;
      const auto room = [&](double gap) {
        return i >= 0 && std::abs(gap) <= rounding[i] ? 0 : gap;
      };
      const double down =
          room(i < 0 ? model_.origin[k] - part_.lower[k] : values[i] - terms.least[i]);
      const double up = room(i < 0 ? part_.upper[k] - model_.origin[k] : terms.most[i] - values[i]);
      is_fixed_[k] = up <= -down;
      if (is_fixed_[k]) {
        at_.moves[k] = up;
        continue;
      }
      if (i < 0 && part_.l1[k] > 0) kinked_.push_back(k);
      for (const auto& [sign, own] : {std::pair(1.0, down), std::pair(-1.0, up)}) {
        if (own == kInfinity) continue;
        limited_.push_back(k);
        signs.push_back(sign);
        rooms.push_back(own);
      }
    }
    signs_ = Array::Map(signs.data(), limits());
    rooms_ = Array::Map(rooms.data(), limits());
  }

  // Every product starts about the same, and each slack as long as the move might be.
  void Start() {
    const Vector pulls =
        (model_.slope + part_.l2.cwiseProduct(model_.origin)).cwiseAbs() + part_.l1;
    pair_sizes_.resize(limits() + 2 * std::ssize(kinked_));
    pair_sizes_ << sizes_(limited_), sizes_(kinked_), sizes_(kinked_);
    double reach = std::max(pulls.cwiseQuotient(roots_).maxCoeff(), Length(at_.moves));
    if (limits() > 0) reach = std::max(reach, (-rooms_ / pair_sizes_.head(limits())).maxCoeff());
    if (reach == 0) reach = 1;
    imbalance_ = reach;
    at_.prices.setZero(m_);
    at_.slacks = reach * pair_sizes_;
    at_.slacks.head(limits()) = at_.slacks.head(limits()).max(rooms_);
    at_.forces = reach * (reach / at_.slacks);
    Above(at_.forces) = Below(at_.forces) = part_.l1(kinked_);
    Above(at_.slacks) = Below(at_.slacks) = reach * (reach / Above(at_.forces));
  }

  // The result is about the distance to the solution, with each variable divided by its size.
  double Measure() {
    const Vector scaled = at_.moves.head(n_).cwiseProduct(roots_);
    Vector bend = model_.base * scaled;
    if (middle_)
      AddColumns(*model_.basis, -middle_->Solve(DotColumns(*model_.basis, scaled)), bend);
    gradient_ = model_.slope + bend.cwiseProduct(roots_);
    const Vector x = model_.origin + at_.moves.head(n_);
    pushes_.resize(n_ + m_);
    pushes_ << -(gradient_ + part_.l2.cwiseProduct(x) + a_.transpose() * at_.prices), at_.prices;
    Spread(signs_ * at_.forces.head(limits()), (Above(at_.forces) - Below(at_.forces)) / 2,
           pushes_);

    row_misses_ = a_ * at_.moves.head(n_) - at_.moves.tail(m_);
    limit_misses_ = rooms_ + signs_ * at_.moves(limited_).array() - at_.slacks.head(limits());
    kink_misses_ = ((model_.origin - part_.center)(kinked_) + at_.moves(kinked_)).array() -
                   Above(at_.slacks) + Below(at_.slacks);
    const Array undecided = (at_.slacks / pair_sizes_).min(at_.forces * pair_sizes_);
    const double miss = row_misses_.cwiseQuotient(sizes_.tail(m_)).lpNorm<Eigen::Infinity>();
    return IsFinite(x) ? std::max({undecided.matrix().lpNorm<Eigen::Infinity>(), imbalance_, miss})
                       : kNaN;
  }

  // Adds to each unknown the numbers of its limits and of its kink.
  void Spread(const Array& of_limits, const Array& of_kinks, Vector& sums) const {
    for (Index k = 0; k < limits(); ++k) sums[limited_[k]] += of_limits[k];
    sums(kinked_) += of_kinks.matrix();
  }

  void Advance() {
    Factor();
    const Array products = at_.slacks * at_.forces;
    Unknowns step = FindStep(-products);
    double length = 1;
    if (products.size() > 0) {
      length = std::min(Room(step), 1.0);
      const double left =
          ((at_.slacks + length * step.slacks) * (at_.forces + length * step.forces)).sum();
      const double aim = std::pow(left / products.sum(), 3) * products.mean();
      step = FindStep(aim - products - step.slacks * step.forces);
      // The second-order term misleads if the first step was cut short.
      if (Room(step) < std::max(length / 2, kBlockedStep))
        step = FindStep(std::max(aim, products.mean() / 2) - products);
      length = std::min(kBoldness * Room(step), 1.0);
    }
    at_.Add(length, step);
    imbalance_ *= 1 - length;
  }

  double Room(const Unknowns& step) const {
    return 1 / std::max({(-step.slacks / at_.slacks).maxCoeff(),
                         (-step.forces / at_.forces).maxCoeff(), 0.0});
  }

  void Factor() {
    const Array ratios = at_.slacks / at_.forces;
    kink_stiffness_ = 1 / (Above(ratios) + Below(ratios));
    Vector stiffness = Vector::Zero(n_ + m_);
    stiffness.head(n_) = std::max(model_.base, kLeastBase) * model_.curvature + part_.l2;
    Spread(1 / ratios.head(limits()), kink_stiffness_, stiffness);
    yields_ = is_fixed_.select(0, stiffness.cwiseInverse());
    equations_.Set(yields_.head(n_), yields_.tail(m_));
    if (!middle_) return;
    const Vector weights = yields_.head(n_).cwiseProduct(roots_);
    const Array shares = weights.cwiseProduct(roots_);
    coupling_.emplace(
        *model_.middle -
        WeightedGram(*model_.basis, (shares > kLeastBase).select(shares, 0).matrix()) +
        equations_.Gram(*model_.basis, weights));
  }

  // The Newton step that changes the products by so much.
  Unknowns FindStep(const Array& changes) {
    const Array leads = changes / at_.forces;
    const Array kink_gaps = kink_misses_ - Above(leads) + Below(leads);
    Vector pushes = pushes_;
    Spread(signs_ * (changes.head(limits()) - at_.forces.head(limits()) * limit_misses_) /
               at_.slacks.head(limits()),
           -kink_stiffness_ * kink_gaps, pushes);
    Unknowns step = Respond(pushes);
    if (coupling_) {
      const Vector along = DotColumns(*model_.basis, step.moves.head(n_).cwiseProduct(roots_));
      const Vector more = CombineColumns(*model_.basis, coupling_->Solve(along));
      pushes.head(more.size()) += more.cwiseProduct(roots_.head(more.size()));
      step = Respond(pushes);
    }
    const Array turns = kink_stiffness_ * (step.moves(kinked_).array() + kink_gaps);
    step.slacks.resize(changes.size());
    step.forces.resize(changes.size());
    step.slacks.head(limits()) = signs_ * step.moves(limited_).array() + limit_misses_;
    step.forces.head(limits()) =
        (changes.head(limits()) - at_.forces.head(limits()) * step.slacks.head(limits())) /
        at_.slacks.head(limits());
    Above(step.forces) = -turns;
    Below(step.forces) = turns;
    const Index sides = 2 * std::ssize(kinked_);
    step.slacks.tail(sides) = (leads - at_.slacks * step.forces / at_.forces).tail(sides);
    return step;
  }

  // The moves and the prices that these pushes lead to, without the model's low-rank term.
  Unknowns Respond(const Vector& pushes) {
    const auto gives = yields_.tail(m_).array();
    const Vector free = yields_.head(n_).cwiseProduct(pushes.head(n_));
    const Vector yielded = (gives < kInfinity).select(gives * pushes.tail(m_).array(), 0);
    Unknowns step;
    step.prices = equations_.Solve(a_ * free + row_misses_ - yielded);
    step.moves.resize(n_ + m_);
    step.moves.head(n_) = free - yields_.head(n_).cwiseProduct(a_.transpose() * step.prices);
    step.moves.tail(m_) = (gives < kInfinity)
                              .select(yielded.array() + gives * step.prices.array(),
                                      a_ * step.moves.head(n_) + row_misses_);
    return step;
  }

  NormalEquations& equations_;
  const SparseRows& a_;
  const Separable& part_;
  const QuadraticModel& model_;
  Index n_;
  Index m_;
  Vector roots_;
  std::optional<Lu> middle_;

  Vector sizes_;  // of the unknowns' moves, for a unit of length
  Eigen::ArrayX<bool> is_fixed_;
  std::vector<Index> kinked_;
  std::vector<Index> limited_;  // the unknown of each limit
  Array signs_;                 // 1 for a lower limit, -1 for an upper one
  Array rooms_;                 // from the origin to it
  Array pair_sizes_;

  Unknowns at_;
  double imbalance_ = 0;  // what is left of the start's misses, which fall with each step
  Vector gradient_;
  Vector pushes_;  // the net force on each unknown
  Vector row_misses_;
  Array limit_misses_;
  Array kink_misses_;

  Vector yields_;
  Array kink_stiffness_;
  std::optional<Lu> coupling_;
};

}  // namespace

InteriorSolution FollowCentralPath(NormalEquations& equations, const Terms& terms,
                                   const QuadraticModel& model) {
  return CentralPath(equations, terms, model).Run();
}

}  // namespace thalweg::core

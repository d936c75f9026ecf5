#include "server/request/memory_estimate.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/driver/solver.h"
#include "core/linalg/bfgs_model.h"
#include "core/methods/frank_wolfe/factored_frank_wolfe.h"
#include "core/runtime/refusal.h"
#include "core/subproblems/program.h"
#include "proto/children.h"
#include "server/request/readers.h"
#include "server/request/request.h"

namespace thalweg::server {

namespace {

// All counts are of doubles. The factors allow for the two copies that saving a checkpoint makes.
constexpr double kCopies = 3;
constexpr double kCopiesOfSquare = core::Footprint::kCopiesOfSquare;
constexpr double kVectorsPerRow = 24;
constexpr int kCopiesOfResponses = 16;  // of an answer with Jacobians, with indices and factors
constexpr double kCopiesOfLessons = 3;  // more, as the result is stored and sent
constexpr double kUsualUnsavedAnswers = 64;
constexpr double kCopiesOfAnswers = 1.5;  // Where they pile up, few are journalled.

// Unless a square is at hand, `auto` keeps no more than `quasi-newton` does, or `bundle` after it.
core::Footprint FootprintOf(const std::optional<core::MethodOptions>& named, double dimension) {
  const auto ask = [&](const auto& method) {
    if constexpr (requires { method.Keeps(dimension); }) return method.Keeps(dimension);
    return core::Footprint();
  };
  if (named) return std::visit(ask, *named);
  return {.doubles = std::max(ask(core::QuasiNewton()).doubles, ask(core::Bundle()).doubles)};
}

using BlobSizes = std::map<std::string, std::int64_t>;

void MeasureBlobs(const google::protobuf::Message& message, Inputs& inputs, BlobSizes& sizes) {
  if (const auto* field = message.GetDescriptor()->FindFieldByName("blob")) {
    const std::string name = message.GetReflection()->GetString(message, field);
    if (!name.empty() && !sizes.contains(name)) sizes[name] = inputs.SizeOf(name);
  }
  for (const auto& child : codec::Children(message)) MeasureBlobs(child.message, inputs, sizes);
}

class Estimate {
 public:
  // In doubles.
  struct Parts {
    double problem = 0;
    double method = 0;
    double hessian = 0;  // of data, which `newton` reserves if it comes to form one
  };

  explicit Estimate(const BlobSizes& blobs) : blobs_(blobs) {}

  double dimension() const { return dimension_; }
  std::optional<std::int64_t> answer() const { return answer_; }

  void AddStart(const v1::Vector& x0) { dimension_ = Length(x0); }

  void AddObjective(const v1::Objective& objective) {
    for (const v1::Fit* fit : {&objective.least_squares(), &objective.absolute(),
                               &objective.huber(), &objective.logistic(), &objective.hinge()}) {
      if (!fit->has_a()) continue;
      Widen(static_cast<double>(fit->a().columns()) + (fit->intercept() ? 1 : 0));
      fixed_ += kVectorsPerRow * Rows(fit->a());
      by_columns_ += (fit->a().has_sparse() ? 4 : 1) * Entries(fit->a());
    }
    if (const v1::Matrix& a = objective.quadratic().a(); Entries(a) > 0 || a.has_sparse()) {
      Widen(Rows(a));
      fixed_ += 6 * Entries(a);
    }
    if (objective.has_matrix_completion()) {
      const v1::Matrix& observed = objective.matrix_completion().observed();
      Widen(Rows(observed) * static_cast<double>(observed.columns()));
      sides_ = Rows(observed) + static_cast<double>(observed.columns());
      fixed_ += 6 * Entries(observed);
    }
    Widen(Length(objective.linear().c()));
    if (objective.client().hessian()) side_ = LargestSide();
    // Each shard's answer is held until the last has come.
    vectors_ += std::clamp(objective.client().shards(), 0, 1024) *
                (objective.client().hessian() ? LargestSide() : 1);
    for (const v1::Sum::Term& term : objective.sum().terms()) AddObjective(term.objective());
    vectors_ += 4;
  }

  void AddResponses(const v1::Problem& problem) {
    if (!problem.objective().client().residuals() && problem.constraints().empty()) return;
    double declared = Entries(problem.objective().client().sparsity());
    for (const v1::NonlinearConstraint& own : problem.constraints()) {
      declared += Entries(own.sparsity());
      fixed_ += core::Solver::kVectors *
                std::max({Length(own.lower()), Length(own.upper()), Rows(own.sparsity())});
    }
    fixed_ += kCopiesOfResponses * declared;
    answer_ = static_cast<std::int64_t>(8 * declared);
    if (dimension_ <= core::GaussNewton::kLargestDense) side_ = std::max(side_, dimension_);
  }

  void AddPenalty() { may_merge_ = true; }

  // `share` is the part of x that it is for.
  void AddSet(const v1::Set& set, double share) {
    vectors_ += 8 * share;
    fixed_ += kCopiesOfSquare * Entries(set.column_span().a());
    for (const v1::Matrix* a : {&set.affine_set().a(), &set.polyhedron().a()}) {
      rows_ += Rows(*a);
      row_entries_ += Entries(*a);
    }
    // These may become rows too.
    if (set.has_half_space() || (may_merge_ && (set.has_simplex() || set.has_capped_simplex()))) {
      rows_ += 1;
      row_entries_ += share * dimension_;
    }
    may_merge_ |= set.has_intersection() || set.has_product();
    for (const v1::Set& member : set.intersection().sets()) AddSet(member, share);
    for (const v1::Product::Block& block : set.product().blocks()) {
      double size = 1;
      for (const std::int64_t length : block.shape()) size *= static_cast<double>(length);
      AddSet(block.set(), std::clamp(size / std::max(dimension_, 1.0), 0.0, share));
    }
  }

  Parts Count(const v1::SolveRequest& request, bool factored) const {
    const core::Options options = ReadOptions(request).value_or(core::Options());
    if (factored) {
      const double factors =
          core::FactoredDoubles(dimension_, sides_, options.stopping.max_iterations);
      return {fixed_, std::max(factors, 0.0)};  // The shape has not been checked yet.
    }
    const int stages = std::max(request.path().count(), request.path().scales_size());
    const double vectors =
        core::Solver::kVectors + vectors_ + kCopies * std::clamp(stages, 0, 10'000);
    const core::Footprint method = FootprintOf(options.method, dimension_);
    const bool may_be_newton =
        by_columns_ > 0 &&
        (!options.method || std::holds_alternative<core::Newton>(*options.method));
    const double side = std::max(may_be_newton ? 0 : method.side, side_);
    const double unsaved =
        NeedsClient(request.problem()) || CountShards(request.problem()) > 0
            ? kCopiesOfAnswers *
                  std::min<double>(kUsualUnsavedAnswers * dimension_, kMostUnsaved / 8.0)
            : 0;
    const auto pairs = static_cast<double>(core::BfgsModel::Capacity(std::max(dimension_, 1.0)));
    const double width = std::max(side, 2 * pairs);
    const double program =
        rows_ > 0 ? core::Program::MostDoubles(dimension_, rows_, row_entries_, width) : 0;
    const double lessons = kCopiesOfLessons * std::min(3 * method.doubles, kMostLessons / 8.0);
    return {.problem = fixed_ + vectors * dimension_ + program,
            .method = by_columns_ + std::max(unsaved, lessons) + kCopies * method.doubles +
                      kCopiesOfSquare * side * side,
            .hessian = may_be_newton ? kCopiesOfSquare * LargestSide() * LargestSide() : 0};
  }

 private:
  void Widen(double size) { dimension_ = std::max(dimension_, size); }

  // Of a Hessian. No method forms a larger one than `newton` does.
  double LargestSide() const { return core::Newton::Keeps(dimension_).side; }

  double BlobBytes(const std::string& name) {
    return name.empty() ? 0 : static_cast<double>(blobs_.at(name));
  }

  double Length(const v1::Vector& vector) {
    return vector.values_size() + static_cast<double>(vector.float32().size()) / 4 +
           (static_cast<double>(vector.float64().size()) + BlobBytes(vector.blob())) / 8;
  }

  double Length(const v1::Integers& whole) {
    return whole.values_size() +
           (static_cast<double>(whole.int32().size()) + BlobBytes(whole.blob())) / 4;
  }

  double Entries(const v1::Matrix& a) { return Length(a.dense()) + Length(a.sparse().indices()); }

  // No more than its arrays bear out.
  double Rows(const v1::Matrix& a) {
    return std::clamp(static_cast<double>(a.rows()), 0.0,
                      Length(a.dense()) + Length(a.sparse().starts()));
  }

  const BlobSizes& blobs_;
  double dimension_ = 0;
  double vectors_ = 0;  // of that length
  double fixed_ = 0;
  double sides_ = 0;       // of a matrix to complete
  double side_ = 0;        // of a dense square
  double by_columns_ = 0;  // a copy of the data, which itself counts as an upload
  double rows_ = 0;        // of linear constraints
  double row_entries_ = 0;
  bool may_merge_ = false;
  std::optional<std::int64_t> answer_;
};

}  // namespace

std::int64_t MemoryEstimate::After(std::int64_t bytes, std::optional<double> reserved) const {
  return (reserved ? solve - method + static_cast<std::int64_t>(8 * *reserved) : solve) +
         kCopiesOfResponses * std::max<std::int64_t>(bytes - answer.value_or(bytes), 0);
}

std::int64_t MemoryEstimate::MostJacobianEntries(const Limits& limits) const {
  const std::int64_t spare = std::min(limits.max_solve_memory, limits.max_memory) - solve;
  return std::min<std::int64_t>((answer.value_or(0) + spare / kCopiesOfResponses) / 8,
                                INT32_MAX / 2);
}

absl::StatusOr<MemoryEstimate> EstimateMemory(const v1::SolveRequest& request, Inputs& inputs) {
  BlobSizes blobs;
  MeasureBlobs(request.problem(), inputs, blobs);
  Estimate estimate(blobs);
  estimate.AddStart(request.problem().x0());
  const double start = estimate.dimension();
  const bool has_start = start > 0;
  estimate.AddObjective(request.problem().objective());
  estimate.AddResponses(request.problem());
  if (request.problem().has_penalty()) estimate.AddPenalty();
  estimate.AddSet(request.problem().constraint(), 1);

  const Limits& limits = inputs.limits();
  const bool completes = !has_start && request.problem().objective().has_matrix_completion();
  const bool factored = completes && StaysFactored(request, estimate.dimension());
  if (completes && !factored && estimate.dimension() > core::kMaxDimension) {
    return core::Incompatible(
        "problem.objective.matrix_completion",
        absl::StrFormat("has %.0f entries, too many to form; it needs a nuclear-norm ball, no "
                        "penalty, and auto or frank-wolfe without atoms",
                        estimate.dimension()));
  }
  // An x0 that no server could take is its reader's to refuse.
  if (start > core::kMaxDimension) return MemoryEstimate();
  if (!factored && estimate.dimension() > static_cast<double>(limits.max_dimension)) {
    return core::LimitExceeded(has_start ? "problem.x0" : "problem.objective",
                               absl::StrFormat("has %.0f variables", estimate.dimension()),
                               "--max-dimension", limits.max_dimension);
  }
  std::int64_t data = 0;
  for (const auto& [name, size] : blobs) data += size;
  const auto refusal = [](double bytes, const char* flag, std::int64_t limit) {
    return core::LimitExceeded(
        "problem", absl::StrFormat("would need about %.0f bytes of memory", bytes), flag, limit);
  };
  const Estimate::Parts parts = estimate.Count(request, factored);
  const double bytes = 8 * (parts.problem + parts.method + parts.hessian);
  if (limits.max_solve_memory != limits.max_memory &&
      bytes > static_cast<double>(limits.max_solve_memory)) {
    return refusal(bytes, "--max-solve-memory", limits.max_solve_memory);
  }
  if (const double all = bytes + static_cast<double>(data);
      !(all <= static_cast<double>(limits.max_memory))) {
    return refusal(all, "--max-memory", limits.max_memory);
  }
  const auto in_bytes = [](double doubles) { return static_cast<std::int64_t>(8 * doubles); };
  return MemoryEstimate{.solve = in_bytes(parts.problem) + in_bytes(parts.method),
                        .method = in_bytes(parts.method),
                        .may_reserve = parts.hessian > 0,
                        .data = data,
                        .answer = estimate.answer()};
}

}  // namespace thalweg::server

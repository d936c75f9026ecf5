// The loops that should run at the speed of memory, each beside what it is measured against.

#include "core/data/kernels.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <memory>
#include <vector>

#include "benchmark/benchmark.h"
#include "core/data/dense_data.h"
#include "core/data/parallel.h"
#include "core/data/sparse_data.h"
#include "core/objectives/fit.h"
#include "core/runtime/random.h"
#include "core/sets/catalogue.h"
#include "tbb/global_control.h"

namespace thalweg::core {
namespace {

constexpr Index kColumns = 1000;
constexpr Index kSparseColumns = 50'000;
constexpr int kPerRow = 50;

Vector Uniform(Index size) {
  Random random(size);
  return Vector::NullaryExpr(size, [&] { return random.Uniform() - 0.5; });
}

// In huge pages, as the server keeps uploads.
SharedArray<double> DenseEntries(Index rows) {
  constexpr std::size_t kPage = 2 << 20;
  const std::size_t size = rows * kColumns;
  const std::size_t bytes = (size * sizeof(double) / kPage + 1) * kPage;
  const std::shared_ptr<double> entries(static_cast<double*>(std::aligned_alloc(kPage, bytes)),
                                        std::free);
  madvise(entries.get(), bytes, MADV_HUGEPAGE);
  Random random(0);
  std::generate_n(entries.get(), size, [&] { return random.Uniform() - 0.5; });
  return {{entries.get(), size}, entries};
}

DataPointer SparseRows(Index rows) {
  Random random(0);
  std::vector<int> starts(rows + 1);
  std::vector<int> indices(rows * kPerRow);
  for (int i = 0; i <= rows; ++i) starts[i] = i * kPerRow;
  constexpr int kBand = kSparseColumns / kPerRow;
  for (int p = 0; p < rows * kPerRow; ++p) indices[p] = p % kPerRow * kBand + random.Below(kBand);
  return MakeSparseData({rows, kSparseColumns, SharedArray<int>::Own(std::move(starts)),
                         SharedArray<int>::Own(std::move(indices)),
                         SharedArray<double>::Own(Uniform(rows * kPerRow))});
}

void EvaluateFit(benchmark::State& state, const DataPointer& data, Loss::Kind kind) {
  const Vector labels = Uniform(data->rows()).cwiseSign();
  const auto fit = *Fit::Make(data, *Loss::Make(kind, data->rows(), labels, {}, 1), false);
  const Vector x = Uniform(data->columns());
  Vector gradient(x.size());
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(fit->Evaluate(x, gradient));
}

// With the same threads and vectors as the model.
void DenseRead(benchmark::State& state) {
  constexpr int kParts = 50;
  const SharedArray<double> entries = DenseEntries(state.range(0));
  const Index half = std::ssize(entries) / kParts / 2;
  for ([[maybe_unused]] auto run : state) {
    ForEachPart(kParts, [&](int part) {
      const double* first = entries.data() + 2 * half * part;
      benchmark::DoNotOptimize(kernels::Dot(first, first + half, half));
    });
  }
}

void DenseLeastSquares(benchmark::State& state) {
  const Index rows = state.range(0);
  EvaluateFit(state, *MakeDenseData(rows, kColumns, DenseEntries(rows)), Loss::Kind::kSquared);
}

void DenseLogistic(benchmark::State& state) {
  const Index rows = state.range(0);
  EvaluateFit(state, *MakeDenseData(rows, kColumns, DenseEntries(rows)), Loss::Kind::kLogistic);
}

void DenseTwoEigenProducts(benchmark::State& state) {
  const SharedArray<double> entries = DenseEntries(state.range(0));
  const Eigen::Map<const Matrix> transposed(entries.data(), kColumns, state.range(0));
  const Vector x = Uniform(kColumns);
  for ([[maybe_unused]] auto run : state) {
    const Vector z = transposed.transpose() * x;
    benchmark::DoNotOptimize(Vector(transposed * z).data());
  }
}

void SparseLogistic(benchmark::State& state) {
  EvaluateFit(state, SparseRows(state.range(0)), Loss::Kind::kLogistic);
}

void SparseLogisticOnOneCore(benchmark::State& state) {
  const tbb::global_control one(tbb::global_control::max_allowed_parallelism, 1);
  SparseLogistic(state);
}

// The argument is the inverse of the entries' spread: the larger, the more of them stay positive.
void Simplex(benchmark::State& state) {
  const Vector v = Uniform(1'000'000) / state.range(0);
  const auto set = *MakeSimplex(v.size(), 1);
  Vector projection;
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(set->Project(v, projection));
}

void SimplexBySorting(benchmark::State& state) {
  const Vector v = Uniform(1'000'000) / state.range(0);
  Vector work;
  for ([[maybe_unused]] auto run : state) {
    work = v;
    std::sort(work.begin(), work.end(), std::greater());
    double sum = -1;
    double threshold = -kInfinity;
    for (Index k = 0; k < work.size() && work[k] > threshold; ++k) {
      sum += work[k];
      threshold = sum / static_cast<double>(k + 1);
    }
    work = (v.array() - threshold).max(0);
    benchmark::DoNotOptimize(work.data());
  }
}

void Timed(benchmark::internal::Benchmark* benchmark) {
  benchmark->Unit(benchmark::kMillisecond)->UseRealTime();
}

BENCHMARK(DenseRead)->Arg(50'000)->Apply(Timed);
BENCHMARK(DenseLeastSquares)->Arg(50'000)->Apply(Timed);
BENCHMARK(DenseLogistic)->Arg(5'000)->Arg(50'000)->Apply(Timed);
BENCHMARK(DenseTwoEigenProducts)->Arg(50'000)->Apply(Timed);
BENCHMARK(SparseLogistic)->Arg(100'000)->Arg(1'000'000)->Apply(Timed);
BENCHMARK(SparseLogisticOnOneCore)->Arg(1'000'000)->Apply(Timed);
BENCHMARK(Simplex)->Arg(1)->Arg(100'000)->Apply(Timed);
BENCHMARK(SimplexBySorting)->Arg(1)->Arg(100'000)->Apply(Timed);

}  // namespace
}  // namespace thalweg::core

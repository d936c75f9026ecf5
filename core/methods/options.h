// The methods that a request can name; method.proto documents their options. Each has
//
//   kName        its public name
//   kGuarantee   the constants that let it prove an accuracy
//   Lacks()      what it would need from the problem, or nothing if it can run
//   Make()       its state, for a problem that lacks nothing
//   Keeps()      its memory at a dimension, if that is more than a few vectors

#ifndef THALWEG_CORE_METHODS_OPTIONS_H_
#define THALWEG_CORE_METHODS_OPTIONS_H_

#include <cstdint>
#include <optional>
#include <variant>

#include "absl/strings/string_view.h"
#include "core/methods/method.h"
#include "core/problem/problem.h"

namespace thalweg::core {

// An upper estimate of a method's memory, which is asked for before anything is built.
struct Footprint {
  static constexpr double kCopiesOfSquare = 6;  // as it is formed and factored

  double doubles = 0;  // in vectors, which a checkpoint copies
  double side = 0;     // of a dense square matrix
};

// Needs that several methods share. Each is empty if it is met.
absl::string_view LacksGradient(const Problem& problem);
absl::string_view LacksSmoothGradient(const Problem& problem);
absl::string_view LacksProx(const Problem& problem);

// The first of the needs that is not met.
absl::string_view FirstLack(std::initializer_list<absl::string_view> lacks);

struct ProjectedGradient {
  static constexpr absl::string_view kName = "projected-gradient";
  static constexpr absl::string_view kGuarantee = "distance, with the default or the doubling step";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct FrankWolfe {
  enum class Variant : std::uint8_t { kBlendedPairwise = 1, kTextbook, kAway, kPairwise };
  Variant variant = Variant::kBlendedPairwise;
  bool lazy = false;

  static constexpr absl::string_view kName = "frank-wolfe";
  static constexpr absl::string_view kGuarantee = "a convex objective";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
  static Footprint Keeps(double dimension);
};

struct Nesterov {
  static constexpr absl::string_view kName = "nesterov";
  static constexpr absl::string_view kGuarantee = "smoothness and distance, with the textbook step";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct QuasiNewton {
  static constexpr absl::string_view kName = "quasi-newton";
  static constexpr absl::string_view kGuarantee =
      "a bound that it does not have; name another method";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
  static Footprint Keeps(double dimension);
};

struct Subgradient {
  static constexpr absl::string_view kName = "subgradient";
  static constexpr absl::string_view kGuarantee =
      "distance, or lipschitz and strong_convexity, and no penalty";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct LinearCoupling {
  static constexpr absl::string_view kName = "linear-coupling";
  static constexpr absl::string_view kGuarantee = "a convex objective";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct Chebyshev {
  static constexpr absl::string_view kName = "chebyshev";
  static constexpr absl::string_view kGuarantee = "distance";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct HeavyBall {
  static constexpr absl::string_view kName = "heavy-ball";
  static constexpr absl::string_view kGuarantee = "distance";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct MirrorDescent {
  enum class Geometry : std::uint8_t { kAutomatic, kEuclidean, kEntropy, kClient };
  Geometry geometry = Geometry::kAutomatic;

  static constexpr absl::string_view kName = "mirror-descent";
  static constexpr absl::string_view kGuarantee =
      "a bounded built-in set or distance, and no penalty";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct Sgd {
  std::optional<std::int64_t> batch_size{};
  std::optional<std::int64_t> inner_steps{};

  static constexpr absl::string_view kName = "sgd";
  static constexpr absl::string_view kGuarantee =
      "lipschitz with distance or strong_convexity, and no penalty";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct Svrg {
  std::optional<std::int64_t> batch_size{};
  std::optional<std::int64_t> inner_steps{};

  static constexpr absl::string_view kName = "svrg";
  static constexpr absl::string_view kGuarantee =
      "smoothness, strong_convexity and initial_error, with no set or penalty";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct CoordinateDescent {
  enum class Order : std::uint8_t { kCyclic = 1, kUniform, kImportance };
  Order order = Order::kCyclic;

  static constexpr absl::string_view kName = "coordinate-descent";
  static constexpr absl::string_view kGuarantee =
      "the order `importance`, strong_convexity and initial_error, with no set or penalty";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct Ellipsoid {
  static constexpr absl::string_view kName = "ellipsoid";
  static constexpr absl::string_view kGuarantee = "a convex objective";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
  static Footprint Keeps(double dimension);
};

struct Newton {
  static constexpr absl::string_view kName = "newton";
  static constexpr absl::string_view kGuarantee = "a penalty or bounds on every coefficient";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
  static Footprint Keeps(double dimension);
};

struct Bundle {
  static constexpr absl::string_view kName = "bundle";
  static constexpr absl::string_view kGuarantee =
      "a bound that it does not have; name another method";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
  static Footprint Keeps(double dimension);
};

struct GaussNewton {
  static constexpr Index kLargestDense = 1000;  // in variables, for its dense factorization
  static constexpr absl::string_view kName = "gauss-newton";
  static constexpr absl::string_view kGuarantee =
      "a bound that it does not have; name another method";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

struct Sqp {
  static constexpr absl::string_view kName = "sqp";
  static Footprint Keeps(double dimension) { return QuasiNewton::Keeps(dimension); }
  static constexpr absl::string_view kGuarantee =
      "a bound that it does not have; name another method";
  static absl::string_view Lacks(const Problem& problem);
  MethodOrError Make(const Setup& setup) const;
};

using MethodOptions =
    std::variant<ProjectedGradient, FrankWolfe, Nesterov, QuasiNewton, Subgradient, LinearCoupling,
                 Chebyshev, HeavyBall, MirrorDescent, Sgd, Svrg, CoordinateDescent, Ellipsoid,
                 Newton, Bundle, GaussNewton, Sqp>;

}  // namespace thalweg::core

#endif  // THALWEG_CORE_METHODS_OPTIONS_H_

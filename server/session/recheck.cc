#include "server/session/recheck.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/oracles/noise.h"
#include "core/runtime/random.h"
#include "proto/codec.h"

namespace thalweg::server {

namespace {

using core::Vector;

constexpr std::uint64_t kFirstRecheckId = std::uint64_t{1} << 62;

// A simulator that starts from its last solution answers a little differently in a new process, and
// so does a projection that iterates. These shares of a reply are left to that.
constexpr double kInnerTolerance = 1e-8;
constexpr double kInnerToleranceOfSets = 1e-4;

// Of the noise that the solve has measured.
constexpr double kDeviations = 6;

// A miss of up to three times the scatter is noise. With ten draws, that refuses an unchanged
// function with Gaussian noise about once in 10,000 times, as does the last rule with two.
constexpr int kMostDraws = 10;
constexpr double kScattersOfNoise = 3;
constexpr double kScattersOfChange = 1e4;

// Of the reply's vector. Empty for what is drawn at random, or has no bearing on the minimizer.
std::optional<FigureKind> KindOf(v1::Oracle oracle) {
  switch (oracle) {
    case v1::ORACLE_VALUE:
    case v1::ORACLE_RESIDUALS:
    case v1::ORACLE_CONSTRAINT:
      return FigureKind::kLevels;
    case v1::ORACLE_VALUE_AND_GRADIENT:
    case v1::ORACLE_GRADIENT:
    case v1::ORACLE_PARTIAL_DERIVATIVES:
    case v1::ORACLE_RESIDUAL_JACOBIAN:
    case v1::ORACLE_CONSTRAINT_JACOBIAN:
      return FigureKind::kSlopes;
    case v1::ORACLE_PROJECTION:
    case v1::ORACLE_LINEAR_MINIMIZATION:
    case v1::ORACLE_BREGMAN_STEP:
    case v1::ORACLE_PROX:
    case v1::ORACLE_SEPARATION:
      return FigureKind::kPlace;
    default:
      return std::nullopt;
  }
}

// Each constraint is a function of its own. It takes a point on either side to pin down a set.
std::pair<v1::Oracle, int> IdentityOf(const v1::Call& call, const v1::Reply& reply) {
  if (call.oracle() == v1::ORACLE_SEPARATION) return {call.oracle(), reply.has_vector()};
  return {call.oracle(), call.oracle() >= v1::ORACLE_CONSTRAINT ? call.indices(0) : 0};
}

// Empty if it cannot be read.
Vector Entries(const v1::Vector& message, core::Index dimension) {
  Vector entries;
  return codec::Decode(message, entries, dimension).ok() ? entries : Vector();
}

// The vector of a reply. A Jacobian may list other entries each time, so its product with a fixed
// direction stands for it.
Vector Entries(const v1::Call& call, const v1::Reply& reply, core::Index dimension) {
  Vector entries = Entries(reply.vector(), dimension);
  if (call.oracle() != v1::ORACLE_RESIDUAL_JACOBIAN &&
      call.oracle() != v1::ORACLE_CONSTRAINT_JACOBIAN)
    return entries;
  const Vector direction = core::Random(0).Direction(dimension);
  if (codec::SparseRows rows; reply.has_matrix())
    return codec::DecodeSparse(reply.matrix(), rows).ok() && rows.cols() == dimension
               ? Vector(rows * direction)
               : Vector();
  if (entries.size() % dimension != 0) return entries;
  return entries.reshaped(dimension, entries.size() / dimension).transpose() * direction;
}

// The same call, with an input that needs no other part of its query.
v1::Call StandingAlone(v1::Call call, const v1::Query& query, const v1::Answer& answer,
                       core::Index dimension) {
  if (call.has_vector()) return call;
  const v1::Vector& source = call.has_variation()
                                 ? query.bases(static_cast<int>(call.variation().base()))
                                 : answer.replies(static_cast<int>(call.result_of())).vector();
  Vector input = Entries(source, dimension);
  if (call.has_variation()) input[call.variation().index()] = call.variation().value();
  codec::Encode(input, codec::EncodingOf(source), *call.mutable_vector());
  return call;
}

// The terms of a reply are about as large as its slope times x. After a start far up a wall, that
// is much less than the first reply. One chord may be a flat one, so the estimate sinks by steps.
double FollowTerms(const stored::Witness::Known& known, const v1::Call& call, const Vector& entries,
                   core::Index dimension) {
  constexpr double kMargin = 100;
  constexpr double kLargestFall = 10;
  const Vector x = Entries(call.vector(), dimension);
  const Vector earlier_x = Entries(known.call().vector(), dimension);
  const Vector earlier = Entries(known.call(), known.reply(), dimension);
  if (earlier.size() != entries.size() || earlier_x.size() != x.size()) return known.terms();
  const double terms = core::Norm(entries - earlier) / core::Norm(x - earlier_x) * core::Norm(x);
  return terms > 0 ? std::clamp(kMargin * terms, known.terms() / kLargestFall, known.terms())
                   : known.terms();
}

}  // namespace

void AddToWitness(const v1::Query& query, const v1::Answer& answer, core::Index dimension,
                  stored::Witness& witness) {
  if (answer.replies_size() != query.calls_size()) return;
  std::set<std::pair<v1::Oracle, int>> seen;
  for (int i = query.calls_size() - 1; i >= 0; --i) {
    const v1::Call& call = query.calls(i);
    const v1::Reply& reply = answer.replies(i);
    if (!KindOf(call.oracle()) || seen.contains(IdentityOf(call, reply))) continue;
    const Vector entries = Entries(call, reply, dimension);
    const bool is_empty =
        !reply.has_value() && entries.size() == 0 && call.oracle() != v1::ORACLE_SEPARATION;
    if (is_empty || !std::isfinite(reply.value()) || !entries.allFinite()) continue;
    seen.insert(IdentityOf(call, reply));

    auto& all = *witness.mutable_known();
    const auto found = std::find_if(all.begin(), all.end(), [&](const auto& own) {
      return IdentityOf(own.call(), own.reply()) == IdentityOf(call, reply);
    });
    const bool is_first = found == all.end();
    stored::Witness::Known& known = is_first ? *all.Add() : *found;
    v1::Call alone = StandingAlone(call, query, answer, dimension);
    if (is_first) known.set_first_value(std::abs(reply.value()));
    known.set_terms(is_first ? core::Norm(entries) : FollowTerms(known, alone, entries, dimension));
    *known.mutable_call() = std::move(alone);
    *known.mutable_reply() = reply;
  }
}

Recheck::Recheck(const stored::Witness& witness, core::Index dimension) : dimension_(dimension) {
  query_.set_id(kFirstRecheckId);
  // As in a solve, values come before their Jacobians, since a client may order rows by the first.
  std::vector<stored::Witness::Known> all(witness.known().begin(), witness.known().end());
  std::ranges::sort(all, {}, [](const auto& known) { return known.call().oracle(); });
  for (const stored::Witness::Known& known : all) {
    const std::optional<FigureKind> kind = KindOf(known.call().oracle());
    if (!kind) continue;
    const int call = query_.calls_size();
    *query_.add_calls() = known.call();
    if (known.reply().has_value() && kind != FigureKind::kPlace) {
      Add({call, FigureKind::kValue, known.first_value(), witness.noise()}, known.reply());
    } else if (known.call().oracle() == v1::ORACLE_PROX) {
      Add({call, FigureKind::kPenalty, known.first_value()}, known.reply());
    }
    if (known.reply().has_vector() || known.reply().has_matrix() || kind == FigureKind::kPlace)
      Add({call, *kind, known.terms()}, known.reply());
  }
}

void Recheck::Add(Figure figure, const v1::Reply& known) {
  figure.known = Read(figure, known);
  open_.push_back(std::move(figure));
}

// A linear oracle may choose freely among the vertices that tie, so only their cost is compared.
Vector Recheck::Read(const Figure& figure, const v1::Reply& reply) const {
  if (figure.kind == FigureKind::kValue || figure.kind == FigureKind::kPenalty)
    return Vector::Constant(1, reply.value());
  const v1::Call& call = query_.calls(figure.call);
  Vector entries = Entries(call, reply, dimension_);
  if (call.oracle() != v1::ORACLE_LINEAR_MINIMIZATION) return entries;
  const Vector direction = Entries(call.vector(), dimension_);
  if (direction.size() != entries.size()) return {};
  return Vector::Constant(1, direction.stableNormalized().dot(entries));
}

// An inner solver's tolerance is relative to each entry, and absolute for the small ones.
double Recheck::Figure::Miss(const Vector& draw) const {
  if (kind < FigureKind::kPlace) return core::Norm(draw - known) - Allowance(draw);
  const double least = std::min(std::max(core::Norm(known), first_size), 1.0);
  const auto allowed = kInnerToleranceOfSets * (known.array().abs() + least);
  return core::Norm(((draw - known).array().abs() - allowed).max(0).matrix());
}

// Near a solution much cancels, and then the earlier replies show how large the terms are.
double Recheck::Figure::Allowance(const Vector& draw) const {
  const double size = core::Norm(known);
  const double terms = std::max(size, first_size);
  const bool is_single =
      std::ranges::all_of(known, core::FitsFloat) && std::ranges::all_of(draw, core::FitsFloat);
  const double rounding =
      core::Noise::kRoundings * (is_single ? core::kFloatEpsilon : core::kEpsilon);
  if (kind == FigureKind::kSlopes) return (rounding + kInnerTolerance) * terms;
  // Neither a constant that is added nor a start far up a wall makes a simulator less exact.
  const double inner = kInnerTolerance * std::min(size, std::abs(first_size - size));
  if (kind == FigureKind::kLevels) return rounding * terms + inner;
  // A sum of squares errs by a rounding of its terms times what is left of them.
  return rounding * std::sqrt(terms) * std::sqrt(size) + inner + kDeviations * noise;
}

absl::Status Recheck::Figure::Changed(const Vector& draw) const {
  if (kind == FigureKind::kValue) {
    return absl::FailedPreconditionError(
        absl::StrFormat("the value was %.12g, and is now %.12g", known[0], draw[0]));
  }
  const char* const what = kind == FigureKind::kLevels ? "residuals or constraints" : "derivatives";
  return absl::FailedPreconditionError(
      kind >= FigureKind::kPlace ? "your set or penalty gives another point"
                                 : absl::StrFormat("the %s are not what they were", what));
}

absl::StatusOr<bool> Recheck::Judge(const v1::Answer& answer) {
  if (answer.replies_size() != query_.calls_size()) {
    return absl::FailedPreconditionError("the client did not answer each call");
  }
  const bool is_last = ++rounds_ == kMostDraws;
  std::vector<Figure> undecided;
  for (Figure& figure : open_) {
    const v1::Reply& reply = answer.replies(figure.call);
    const Vector draw = Read(figure, reply);
    // A run may fail by chance, which shows nothing.
    if (std::isfinite(reply.value()) && draw.allFinite()) {
      if (draw.size() != figure.known.size()) return figure.Changed(draw);
      if (++figure.draws == 1) figure.first_draw = draw;
      figure.miss = std::min(figure.miss, figure.Miss(draw));
      figure.scatter = std::max(figure.scatter, core::Norm(draw - figure.first_draw));
    }
    if (figure.miss <= kScattersOfNoise * figure.scatter) continue;
    if (is_last || (figure.draws > 1 && figure.miss > kScattersOfChange * figure.scatter)) {
      return figure.Changed(draw);
    }
    undecided.push_back(std::move(figure));
  }
  open_ = std::move(undecided);
  query_.set_id(query_.id() + 1);
  return open_.empty();
}

}  // namespace thalweg::server

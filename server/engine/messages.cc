#include "server/engine/messages.h"

#include <cmath>
#include <string>

namespace thalweg::server {

namespace {

bool IsConstrained(const core::Iterate& point) {
  return point.responses && point.responses->constraints.size() > 0;
}

// The core numbers these as the protocol does.
template <class Core, class Wire>
constexpr bool Same(Core core, Wire wire) {
  return static_cast<int>(core) == static_cast<int>(wire);
}
static_assert(Same(core::Oracle::kConstraintJacobian, v1::ORACLE_CONSTRAINT_JACOBIAN));
static_assert(Same(core::StopReason::kInfeasible, v1::STOP_REASON_INFEASIBLE));
static_assert(Same(core::CertificateKind::kNewtonStep, v1::Certificate::KIND_NEWTON_STEP));
static_assert(Same(core::PointKind::kAveraged, v1::POINT_KIND_AVERAGED));
static_assert(Same(core::Finding::kNotQuadratic, v1::OracleWarning::KIND_NOT_QUADRATIC));

// `Message` is v1::Iterate or v1::Result.
template <class Message>
void WriteFigures(const core::Solver& solver, const core::Iterate& point, Message& message) {
  message.set_objective(point.Objective());
  message.set_calls(solver.calls());
  message.set_round_trips(solver.round_trips());
  if (IsConstrained(point)) message.set_violation(point.responses->WorstViolation());
  if (!std::isnan(point.certificate) && point.kind != core::CertificateKind::kNone) {
    v1::Certificate& certificate = *message.mutable_certificate();
    certificate.set_kind(static_cast<v1::Certificate::Kind>(point.kind));
    certificate.set_value(point.certificate);
    certificate.set_threshold(point.threshold);
  }
  if (std::isfinite(point.lower_bound)) message.set_lower_bound(point.lower_bound);
  const core::Guarantee& bound = point.guarantee;
  if (std::isfinite(bound.error)) message.mutable_guarantee()->set_error(bound.error);
  if (std::isfinite(bound.distance)) message.mutable_guarantee()->set_distance(bound.distance);
  if (std::isfinite(bound.gradient_norm)) {
    message.mutable_guarantee()->set_gradient_norm(bound.gradient_norm);
  }
  if (message.has_guarantee()) {
    message.mutable_guarantee()->set_in_expectation(bound.in_expectation);
  }
}

void WriteCourse(const core::Solver& solver, v1::Result& result) {
  result.set_iterations(solver.iterations());
  result.set_warm_started(solver.is_warm());
  result.set_method(std::string(solver.choice().name));
  result.set_method_reason(std::string(solver.choice().reason));
  for (const auto& [name, count] : solver.call_counts().ByName()) {
    (*result.mutable_calls_by_oracle())[name] = count;
  }
}

void WriteEstimates(const core::Estimates& estimates, codec::Encoding encoding,
                    v1::Result& result) {
  if (estimates.covariance.size() > 0)
    codec::Encode(estimates.covariance, *result.mutable_covariance(), encoding);
  result.set_no_covariance(estimates.no_covariance);
  if (estimates.row_multipliers.size() > 0)
    codec::Encode(estimates.row_multipliers, encoding, *result.mutable_row_multipliers());
  if (estimates.multipliers.size() > 0)
    codec::Encode(estimates.multipliers, encoding, *result.mutable_multipliers());
  if (estimates.violation) result.set_violation(*estimates.violation);
  if (estimates.inverse_hessian.size() > 0)
    codec::Encode(estimates.inverse_hessian, *result.mutable_inverse_hessian(), encoding);
}

void WriteAtom(const core::Atom& atom, core::Index dimension, codec::Encoding encoding,
               v1::Vector& message) {
  if (atom.IsFactored()) {
    message.mutable_rank_one()->mutable_left()->Add(atom.left().begin(), atom.left().end());
    message.mutable_rank_one()->mutable_right()->Add(atom.right().begin(), atom.right().end());
  } else if (atom.entries().size() == dimension) {
    codec::Encode(atom.entries(), encoding, message);
  } else {
    v1::SparseVector& sparse = *message.mutable_sparse();
    sparse.set_size(dimension);
    sparse.mutable_indices()->Add(atom.indices().begin(), atom.indices().end());
    sparse.mutable_values()->Add(atom.entries().begin(), atom.entries().end());
  }
}

void WriteFactors(const core::Factors& factors, codec::Encoding encoding, v1::Result& result) {
  codec::Encode(factors.left, *result.mutable_factors()->mutable_left(), encoding);
  codec::Encode(factors.right, *result.mutable_factors()->mutable_right(), encoding);
  const core::Shape shape{factors.left.rows() * factors.right.rows(), factors.left.rows()};
  if (shape.size > core::kMaxDimension) return;
  core::Vector x;
  shape.Transposed(x).noalias() = factors.right * factors.left.transpose();
  codec::Encode(x, encoding, *result.mutable_x());
}

}  // namespace

void WriteOpened(const core::Solver& solver, v1::Opened& opened) {
  opened.set_method(std::string(solver.choice().name));
  opened.set_method_reason(std::string(solver.choice().reason));
  if (const auto planned = solver.choice().planned_iterations)
    opened.set_planned_iterations(*planned);
  const core::Shape shape = solver.shape();
  opened.set_dimension(shape.size);
  if (shape.IsMatrix()) {
    opened.add_shape(shape.rows);
    opened.add_shape(shape.columns());
  }
}

void WriteIterate(const core::Solver& solver, v1::Iterate& iterate) {
  iterate.set_iteration(solver.iterations());
  WriteFigures(solver, solver.point(), iterate);
}

void WriteWarning(const core::Warning& warning, v1::OracleWarning& message) {
  message.set_kind(static_cast<v1::OracleWarning::Kind>(warning.finding));
  message.set_message(warning.evidence);
}

void WriteCalls(core::Solver& solver, codec::Encoding encoding, bool float32, v1::Query& query) {
  for (const core::Vector& base : solver.query_bases()) {
    codec::Encode(base, encoding, *query.add_bases());
  }
  for (const core::RemoteCall& call : solver.query()) {
    v1::Call& message = *query.add_calls();
    message.set_oracle(static_cast<v1::Oracle>(call.oracle));
    message.set_step(call.step);
    message.mutable_indices()->Add(call.indices.begin(), call.indices.end());
    if (call.direction != nullptr) {
      codec::Encode(*call.direction, encoding, *message.mutable_direction());
    }
    if (call.source) {
      message.set_result_of(*call.source);
    } else if (call.variation) {
      message.mutable_variation()->set_base(call.variation->base);
      message.mutable_variation()->set_index(call.variation->index);
      message.mutable_variation()->set_value(call.variation->value);
    } else {
      const bool rounds = float32 && core::IsOnObjective(call.oracle);
      codec::Encode(*call.input, rounds ? codec::Encoding::kFloat32 : encoding,
                    *message.mutable_vector());
    }
  }
}

void WriteBest(const core::Solver& solver, codec::Encoding encoding, v1::Result& result) {
  const bool evaluated = solver.best().InDomain();
  const core::Iterate& point = evaluated ? solver.best() : solver.point();
  WriteCourse(solver, result);
  result.set_point(IsConstrained(point) && !solver.has_feasible() ? v1::POINT_KIND_LAST
                                                                  : v1::POINT_KIND_BEST);
  codec::Encode(point.x, encoding, *result.mutable_x());
  WriteFigures(solver, point, result);
  if (!evaluated) result.set_objective(core::kNaN);
}

void Summarize(const v1::Result& result, v1::SessionInfo& info) {
  info.set_stop_reason(result.stop_reason());
  v1::Iterate& latest = *info.mutable_latest() = {};
  latest.set_iteration(result.iterations());
  latest.set_objective(result.objective());
  latest.set_calls(result.calls());
  latest.set_round_trips(result.round_trips());
  if (result.has_certificate()) *latest.mutable_certificate() = result.certificate();
  if (result.has_violation()) latest.set_violation(result.violation());
}

void WriteResult(const core::Solver& solver, codec::Encoding encoding, v1::Result& result) {
  result.set_stop_reason(static_cast<v1::StopReason>(solver.halt().reason));
  result.set_message(solver.halt().message);
  WriteCourse(solver, result);
  result.set_point(static_cast<v1::PointKind>(solver.point_kind()));
  if (const core::Factors& factors = solver.factors(); factors.left.size() > 0) {
    WriteFactors(factors, encoding, result);
  } else {
    codec::Encode(solver.point().x, encoding, *result.mutable_x());
  }
  WriteFigures(solver, solver.point(), result);
  WriteEstimates(solver.estimates(), encoding, result);
  const core::ActiveSet& atoms = solver.atoms();
  for (core::Index i = 0; i < atoms.size(); ++i) {
    if (atoms.weights()[i] == 0) continue;
    v1::Atom& atom = *result.add_atoms();
    atom.set_weight(atoms.weights()[i]);
    WriteAtom(atoms[i], solver.point().x.size(), encoding, *atom.mutable_point());
  }
}

v1::Result ResultWithoutPoint(const core::Halt& halt) {
  v1::Result result;
  result.set_stop_reason(static_cast<v1::StopReason>(halt.reason));
  result.set_message(halt.message);
  result.set_objective(NAN);
  return result;
}

}  // namespace thalweg::server

#include "client/cpp/reports.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "proto/codec.h"

namespace thalweg {
namespace {

std::string PublicName(absl::string_view enumerator, absl::string_view prefix) {
  return absl::AsciiStrToLower(absl::StripPrefix(enumerator, prefix));
}

Vector ToVector(const google::protobuf::RepeatedField<double>& values) {
  return Eigen::Map<const Vector>(values.data(), values.size());
}

// `Message` is v1::Iterate or v1::Result.
template <class Message>
absl::Status ReadPoint(const Message& message, Point& point) {
  point = {};
  point.fun = message.objective();
  point.nfev = message.calls();
  point.round_trips = message.round_trips();
  if (message.has_certificate()) {
    const v1::Certificate& certificate = message.certificate();
    point.certificate = certificate.value();
    point.certificate_threshold = certificate.threshold();
    point.certificate_kind = PublicName(v1::Certificate::Kind_Name(certificate.kind()), "KIND_");
  }
  if (message.has_lower_bound()) point.lower_bound = message.lower_bound();
  const v1::Guarantee& bound = message.guarantee();
  if (bound.has_error()) point.guarantee.error = bound.error();
  if (bound.has_distance()) point.guarantee.distance = bound.distance();
  if (bound.has_gradient_norm()) point.guarantee.gradient_norm = bound.gradient_norm();
  point.guarantee.in_expectation = bound.in_expectation();
  // Another client may have asked for x to stay on the server.
  return message.x().blob().empty() ? codec::Decode(message.x(), point.x) : absl::OkStatus();
}

absl::Status ReadAtom(const v1::Atom& message, Atom& atom) {
  const v1::Vector& point = message.point();
  atom.weight = message.weight();
  atom.left = ToVector(point.rank_one().left());
  atom.right = ToVector(point.rank_one().right());
  atom.indices.assign(point.sparse().indices().begin(), point.sparse().indices().end());
  atom.values = ToVector(point.sparse().values());
  if (point.has_rank_one() || point.has_sparse()) return absl::OkStatus();
  absl::Status status = codec::Decode(point, atom.values);
  atom.indices.resize(atom.values.size());
  std::iota(atom.indices.begin(), atom.indices.end(), 0);
  return status;
}

absl::Status ReadResult(const v1::Result& message, Result& result) {
  absl::Status status = ReadPoint(message, result);
  result.status = static_cast<StopReason>(message.stop_reason());
  result.success =
      result.status == StopReason::kConverged || result.status == StopReason::kTargetReached;
  result.message = message.message();
  result.nit = message.iterations();
  result.calls = {message.calls_by_oracle().begin(), message.calls_by_oracle().end()};
  if (!message.method().empty()) {
    result.method = message.method();
    result.method_reason = message.method_reason();
  }
  result.point = PublicName(v1::PointKind_Name(message.point()), "POINT_KIND_");
  if (message.has_penalty_scale()) result.penalty_scale = message.penalty_scale();
  if (message.has_cross_validation()) {
    const v1::CrossValidation& folds = message.cross_validation();
    CrossValidation& own = result.cross_validation.emplace();
    own.scales = Eigen::Map<const Vector>(folds.scales().data(), folds.scales_size());
    status.Update(codec::Decode(folds.errors(), own.errors));
    own.unconverged = folds.unconverged();
    own.loss = folds.loss();
    if (folds.has_weights()) {
      own.l1 = folds.weights().l1();
      own.l2 = folds.weights().l2();
    }
  }
  if (message.has_factors()) {
    status.Update(codec::Decode(message.factors().left(), result.factors.left));
    status.Update(codec::Decode(message.factors().right(), result.factors.right));
  }
  if (message.has_covariance()) {
    status.Update(codec::Decode(message.covariance(), result.covariance));
    result.standard_errors = result.covariance.diagonal().cwiseSqrt();
  }
  result.covariance_message = message.no_covariance();
  status.Update(codec::Decode(message.multipliers(), result.multipliers));
  status.Update(codec::Decode(message.row_multipliers(), result.row_multipliers));
  result.violation = message.violation();
  result.warm_started = message.warm_started();
  result.lessons = message.lessons().SerializeAsString();
  for (const v1::Atom& atom : message.atoms()) {
    status.Update(ReadAtom(atom, result.atoms.emplace_back()));
  }
  for (const v1::Iterate& report : message.history()) {
    Iterate& iterate = result.history.emplace_back();
    status.Update(internal::ReadIterate(report, iterate));
    iterate.session_id = result.session_id;
  }
  return status;
}

}  // namespace

std::string ToString(StopReason reason) {
  return PublicName(v1::StopReason_Name(static_cast<int>(reason)), "STOP_REASON_");
}

Vector Atom::Dense(Eigen::Index size) const {
  if (left.size() > 0) return Flatten(left * right.transpose());
  Vector dense = Vector::Zero(size);
  dense(indices) = values;
  return dense;
}

namespace internal {

absl::Status ReadIterate(const v1::Iterate& message, Iterate& iterate) {
  iterate.iteration = message.iteration();
  return ReadPoint(message, iterate);
}

absl::Status ReadInto(const v1::ServerMessage& message, std::vector<Result>& results) {
  Result& result = results.back();
  for (const v1::OracleWarning& warning : message.warnings()) {
    result.warnings.push_back(
        {PublicName(v1::OracleWarning::Kind_Name(warning.kind()), "KIND_"), warning.message()});
  }
  if (message.has_opened()) {
    const v1::Opened& opened = message.opened();
    result.session_id = opened.session_id();
    result.labels = opened.labels();
    result.method = opened.method();
    result.method_reason = opened.method_reason();
    if (opened.has_planned_iterations()) result.planned_iterations = opened.planned_iterations();
  }
  if (message.has_stage()) {
    absl::Status status = ReadResult(message.stage(), result);
    results.emplace_back();
    return status;
  }
  return message.has_result() ? ReadResult(message.result(), result) : absl::OkStatus();
}

absl::Status ReadSession(const v1::SessionInfo& message, Session& session) {
  using Clock = std::chrono::system_clock;
  session.session_id = message.session_id();
  session.request_id = message.request_id();
  session.state = PublicName(v1::SessionInfo::State_Name(message.state()), "STATE_");
  session.detached = message.detached();
  const auto time = [](double seconds) {
    return Clock::time_point(
        std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds)));
  };
  session.created = time(message.create_time());
  if (message.waiting_since() > 0) session.waiting_since = time(message.waiting_since());
  session.oracle_seconds = message.oracle_seconds();
  session.server_seconds = message.server_seconds();
  session.unconverged = message.unconverged();
  session.calls = std::max(message.calls(), message.latest().calls());
  session.stage = message.path().stage();
  session.stages = message.path().stages();
  session.violation = message.latest().violation();
  session.method = message.opened().method();
  session.awaited_shards.assign(message.awaited_shards().begin(), message.awaited_shards().end());
  if (message.stop_reason() != v1::STOP_REASON_UNSPECIFIED) {
    session.status = static_cast<StopReason>(message.stop_reason());
  }
  absl::Status status = ReadIterate(message.latest(), session.latest);
  if (!message.has_latest()) session.latest.fun = std::numeric_limits<double>::quiet_NaN();
  session.results.resize(message.outcome().empty() ? 0 : 1);
  for (const v1::ServerMessage& event : message.outcome()) {
    status.Update(ReadInto(event, session.results));
  }
  if (!session.results.empty()) session.results.front().labels = message.opened().labels();
  return status;
}

}  // namespace internal
}  // namespace thalweg

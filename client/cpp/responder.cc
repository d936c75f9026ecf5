#include "client/cpp/responder.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "proto/codec.h"

namespace thalweg::internal {

Responder::Responder(const Objective& fun, const Options& options, Eigen::Index dimension)
    : function_(std::get_if<Function>(&fun)),
      set_(std::get_if<CustomSet>(&options.constraint)),
      penalty_(std::get_if<CustomPenalty>(&options.penalty)),
      dimension_(dimension) {}

void Responder::Respond(const v1::Query& query, v1::Answer& answer) {
  answer.set_query_id(query.id());
  std::vector<Vector> outputs(query.calls_size());
  Vector decoded;
  for (int i = 0; i < query.calls_size(); ++i) {
    const v1::Call& call = query.calls(i);
    v1::Reply& reply = *answer.add_replies();
    const Vector* input = &decoded;
    bool understood = true;
    if (!call.has_result_of()) {
      understood = codec::Decode(call.vector(), decoded).ok() && decoded.size() == dimension_;
    } else if (std::cmp_less(call.result_of(), i)) {
      input = &outputs[call.result_of()];
      const double value = answer.replies(static_cast<int>(call.result_of())).value();
      if (input->size() != dimension_ || !input->allFinite() || !std::isfinite(value)) continue;
    } else {
      understood = false;
    }
    if (!understood || !Make(call, *input, outputs[i], reply)) {
      answer.set_error(absl::StrCat("the client cannot make call ", i, " of query ", query.id()));
      return;
    }
    codec::Encode(outputs[i], codec::Encoding::kFloat64, *reply.mutable_vector());
  }
}

bool Responder::Make(const v1::Call& call, const Vector& input, Vector& output, v1::Reply& reply) {
  const v1::Oracle oracle = call.oracle();
  if (oracle == v1::ORACLE_VALUE_AND_GRADIENT && function_ != nullptr) {
    Evaluate(input, call.has_result_of(), output, reply);
  } else if (oracle == v1::ORACLE_PROJECTION && set_ != nullptr && set_->project) {
    output = set_->project(input);
  } else if (oracle == v1::ORACLE_LINEAR_MINIMIZATION && set_ != nullptr && set_->lmo) {
    output = set_->lmo(input);
  } else if (oracle == v1::ORACLE_PROX && penalty_ != nullptr) {
    output = penalty_->prox(input, call.step());
    if (output.size() == dimension_) reply.set_value(penalty_->value(output));
  } else if (oracle == v1::ORACLE_PENALTY_VALUE && penalty_ != nullptr) {
    reply.set_value(penalty_->value(input));
  } else {
    return false;
  }
  return true;
}

// The server does not repeat a point, but it cannot know where the user's projection will land.
void Responder::Evaluate(const Vector& x, bool chained, Vector& gradient, v1::Reply& reply) {
  const auto known = chained ? std::ranges::find(recent_, x, &Evaluation::x) : recent_.end();
  if (known != recent_.end()) {
    reply.set_value(known->value);
    reply.set_reused(true);
    gradient = known->gradient;
    std::rotate(recent_.begin(), known, known + 1);
    return;
  }
  gradient.setZero(dimension_);
  reply.set_value((*function_)(x, gradient));
  if (penalty_ == nullptr && (set_ == nullptr || !set_->project)) return;
  recent_.push_front({x, reply.value(), gradient});
  const Eigen::Index remembered = std::clamp<Eigen::Index>(1024 / dimension_, 4, 64);
  if (std::cmp_greater(recent_.size(), remembered)) recent_.pop_back();
}

}  // namespace thalweg::internal

#include "client/cpp/responder.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/codec.h"

namespace thalweg::internal {

namespace {

// The call's indices, where none stands for all `count`.
std::vector<int> Indices(const v1::Call& call, std::int64_t count) {
  std::vector<int> indices(call.indices().begin(), call.indices().end());
  if (indices.empty()) {
    indices.resize(count);
    std::iota(indices.begin(), indices.end(), 0);
  }
  return indices;
}

// The user's own function, which may be a term of a sum.
void FindOwn(const Objective& fun, CustomObjective& found) {
  if (const auto* function = std::get_if<Function>(&fun); function != nullptr && *function) {
    found.value_and_gradient = std::cref(*function);
  }
  if (const auto* own = std::get_if<CustomObjective>(&fun)) found = *own;
  if (const auto* sum = std::get_if<Sum>(&fun)) {
    for (const Term& term : sum->terms) FindOwn(term.objective, found);
  }
}

bool FitsFloats(const Vector& v) { return v.cast<float>().cast<double>() == v; }

}  // namespace

Responder::Responder(const Objective& fun, const Options& options, const v1::Opened& opened)
    : dimension_(opened.dimension()), float32_(opened.float32()) {
  FindOwn(fun, objective_);
  if (const auto* own = std::get_if<CustomSet>(&options.constraint)) set_ = *own;
  if (const auto* own = std::get_if<CustomPenalty>(&options.penalty)) penalty_ = *own;
}

bool Responder::has_oracles() const {
  const CustomObjective& own = objective_;
  return own.value_and_gradient || own.value || own.gradient || own.component_gradient ||
         own.partial || set_.project || set_.lmo || set_.bregman || set_.separate || penalty_.prox;
}

void Responder::Respond(const v1::Query& query, v1::Answer& answer) {
  answer.set_query_id(query.id());
  outputs_.resize(query.calls_size());
  for (int i = 0; i < query.calls_size(); ++i) {
    const v1::Call& call = query.calls(i);
    v1::Reply& reply = *answer.add_replies();
    Vector& output = outputs_[i];
    if (call.oracle() != v1::ORACLE_VALUE_AND_GRADIENT) output.resize(0);
    const Vector* input = nullptr;
    if (!call.has_result_of()) {
      if (ReadInput(query, call)) input = &input_;
    } else if (std::cmp_less(call.result_of(), i)) {
      input = &outputs_[call.result_of()];
      const double value = answer.replies(static_cast<int>(call.result_of())).value();
      if (input->size() != dimension_ || !input->allFinite() || !std::isfinite(value)) {
        output.resize(0);
        continue;
      }
    }
    if (input == nullptr ||
        !(AskSet(call, *input, output) || AskPenalty(call, *input, output, reply) ||
          AskObjective(call, AsObjectiveSees(call, input), output, reply))) {
      answer.set_error(absl::StrCat("the client cannot make call ", i, " of query ", query.id()));
      return;
    }
    if (output.size() > 0) {
      const bool halves = float32_ && FitsFloats(output);
      codec::Encode(output, halves ? codec::Encoding::kFloat32 : codec::Encoding::kFloat64,
                    *reply.mutable_vector());
    }
  }
}

const Vector& Responder::AsObjectiveSees(const v1::Call& call, const Vector* x) {
  if (!float32_ || !call.vector().float32().empty()) return *x;
  return input_ = x->cast<float>().cast<double>();
}

bool Responder::ReadInput(const v1::Query& query, const v1::Call& call) {
  if (!call.has_variation()) {
    return codec::Decode(call.vector(), input_).ok() && input_.size() == dimension_;
  }
  const v1::Variation& variation = call.variation();
  const bool sound = std::cmp_less(variation.base(), query.bases_size()) &&
                     codec::Decode(query.bases(static_cast<int>(variation.base())), input_).ok() &&
                     input_.size() == dimension_ && variation.index() >= 0 &&
                     variation.index() < dimension_;
  if (sound) input_[variation.index()] = variation.value();
  return sound;
}

bool Responder::AskObjective(const v1::Call& call, const Vector& x, Vector& output,
                             v1::Reply& reply) {
  const v1::Oracle oracle = call.oracle();
  const CustomObjective& own = objective_;
  if (oracle == v1::ORACLE_VALUE_AND_GRADIENT &&
      (own.value_and_gradient || (own.value && own.gradient))) {
    Evaluate(x, call.has_result_of(), output, reply);
  } else if (oracle == v1::ORACLE_VALUE && own.value) {
    reply.set_value(own.value(x));
  } else if (oracle == v1::ORACLE_GRADIENT && own.gradient) {
    output = own.gradient(x);
  } else if (oracle == v1::ORACLE_HESSIAN && own.hessian) {
    output = Flatten(own.hessian(x));
  } else if (oracle == v1::ORACLE_COMPONENT_GRADIENT && own.component_gradient) {
    output = own.component_gradient(x, Indices(call, own.components));
  } else if (oracle == v1::ORACLE_PARTIAL_DERIVATIVES && own.partial) {
    const std::vector<int> indices = Indices(call, dimension_);
    output.resize(static_cast<Eigen::Index>(indices.size()));
    std::ranges::transform(indices, output.begin(), [&](int i) { return own.partial(x, i); });
  } else {
    return false;
  }
  return true;
}

bool Responder::AskSet(const v1::Call& call, const Vector& v, Vector& output) const {
  const v1::Oracle oracle = call.oracle();
  if (oracle == v1::ORACLE_PROJECTION && set_.project) {
    output = set_.project(v);
  } else if (oracle == v1::ORACLE_LINEAR_MINIMIZATION && set_.lmo) {
    output = set_.lmo(v);
  } else if (oracle == v1::ORACLE_BREGMAN_STEP && set_.bregman) {
    Vector direction;
    if (!codec::Decode(call.direction(), direction).ok() || direction.size() != dimension_) {
      return false;
    }
    output = set_.bregman(v, direction, call.step());
  } else if (oracle == v1::ORACLE_SEPARATION && set_.separate) {
    output = set_.separate(v).value_or(Vector());
  } else {
    return false;
  }
  return true;
}

bool Responder::AskPenalty(const v1::Call& call, const Vector& v, Vector& output,
                           v1::Reply& reply) const {
  if (call.oracle() == v1::ORACLE_PROX && penalty_.prox) {
    output = penalty_.prox(v, call.step());
    reply.set_value(output.size() == dimension_ ? penalty_.value(output) : std::nan(""));
  } else if (call.oracle() == v1::ORACLE_PENALTY_VALUE && penalty_.value) {
    reply.set_value(penalty_.value(v));
  } else {
    return false;
  }
  return true;
}

// The server does not repeat a point, but it cannot know where a step taken here will land.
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
  if (objective_.value_and_gradient) {
    reply.set_value(objective_.value_and_gradient(x, gradient));
  } else {
    reply.set_value(objective_.value(x));
    if (std::isfinite(reply.value())) gradient = objective_.gradient(x);
  }
  if (!penalty_.prox && !set_.project && !set_.bregman) return;
  recent_.push_front({x, reply.value(), gradient});
  const Eigen::Index remembered = std::clamp<Eigen::Index>(1024 / dimension_, 4, 64);
  if (std::cmp_greater(recent_.size(), remembered)) recent_.pop_back();
}

}  // namespace thalweg::internal

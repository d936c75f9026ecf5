#include "client/cpp/request.h"

#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "proto/codec.h"

namespace thalweg {
namespace internal {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

absl::Status InvalidField(absl::string_view field, absl::string_view detail) {
  return MakeError(absl::StatusCode::kInvalidArgument, absl::StrCat(field, ": ", detail),
                   "INVALID_FIELD", field);
}

void Write(const Vector& vector, v1::Vector* message) {
  codec::Encode(vector, codec::Encoding::kFloat64, *message);
}

// One overload for each alternative of Objective, Constraint and Penalty.
struct PartWriter {
  v1::Problem& problem;

  void operator()(std::monostate /*none*/) const {}

  void operator()(const Function& function) const {
    problem.mutable_objective()->mutable_client()->set_value_and_gradient(function != nullptr);
  }
  void operator()(const Quadratic& quadratic) const {
    v1::Quadratic& message = *problem.mutable_objective()->mutable_quadratic();
    codec::Encode(quadratic.a, *message.mutable_a());
    if (quadratic.b.size() > 0) Write(quadratic.b, message.mutable_b());
    message.set_c(quadratic.c);
  }

  void operator()(const Box& box) const {
    v1::Box& message = *problem.mutable_constraint()->mutable_box();
    Write(box.lower.values(), message.mutable_lower());
    Write(box.upper.values(), message.mutable_upper());
  }
  void operator()(const L2Ball& ball) const {
    v1::L2Ball& message = *problem.mutable_constraint()->mutable_l2_ball();
    message.set_radius(ball.radius);
    Write(ball.center.values(), message.mutable_center());
  }
  void operator()(const L1Ball& ball) const {
    problem.mutable_constraint()->mutable_l1_ball()->set_radius(ball.radius);
  }
  void operator()(const Simplex& simplex) const {
    problem.mutable_constraint()->mutable_simplex()->set_total(simplex.total);
  }
  void operator()(const CustomSet& set) const {
    v1::ClientSet& message = *problem.mutable_constraint()->mutable_client();
    message.set_projection(set.project != nullptr);
    message.set_linear_minimization(set.lmo != nullptr);
  }

  void operator()(const L1& l1) const {
    Write(l1.weight.values(), problem.mutable_penalty()->mutable_l1()->mutable_weight());
  }
  void operator()(const CustomPenalty& /*penalty*/) const {
    problem.mutable_penalty()->mutable_client();
  }
};

// Sets the member of the oneof `kind` that has this name, with hyphens for underscores. Going by
// the descriptor, this file needs no change for a new method or step rule.
absl::StatusOr<Message*> SelectKind(absl::string_view path, const std::string& name,
                                    std::vector<std::string> known, Message& message) {
  const auto& kinds = *message.GetDescriptor()->FindOneofByName("kind");
  for (int i = 0; i < kinds.field_count(); ++i) {
    if (kinds.field(i)->message_type() == nullptr) continue;
    known.push_back(absl::StrReplaceAll(kinds.field(i)->name(), {{"_", "-"}}));
    if (known.back() == name)
      return message.GetReflection()->MutableMessage(&message, kinds.field(i));
  }
  return InvalidField(path,
                      absl::StrCat("\"", name, "\" is not one of ", absl::StrJoin(known, ", ")));
}

bool SetOption(const FieldDescriptor& field, const MethodOptions::mapped_type& value,
               Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  const auto* flag = std::get_if<bool>(&value);
  const auto* word = std::get_if<std::string>(&value);
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_BOOL && flag != nullptr) {
    reflection.SetBool(&message, &field, *flag);
    return true;
  }
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_ENUM && word != nullptr) {
    const std::string name =
        absl::StrCat(field.name(), "_", absl::StrReplaceAll(*word, {{"-", "_"}}));
    const auto* choice = field.enum_type()->FindValueByName(absl::AsciiStrToUpper(name));
    if (choice != nullptr) reflection.SetEnum(&message, &field, choice);
    return choice != nullptr;
  }
  return false;
}

absl::Status WriteMethod(const Options& options, v1::Method& method) {
  Message* chosen = nullptr;
  if (options.method != "auto") {
    const auto selected = SelectKind("method", options.method, {"auto"}, method);
    if (!selected.ok()) return selected.status();
    chosen = *selected;
  }
  for (const auto& [name, value] : options.method_options) {
    const auto* field =
        chosen != nullptr ? chosen->GetDescriptor()->FindFieldByName(name) : nullptr;
    const std::string path = absl::StrCat("method_options.", name);
    if (field == nullptr)
      return InvalidField(path, absl::StrCat("is no option of ", options.method));
    if (!SetOption(*field, value, *chosen)) return InvalidField(path, "cannot take this value");
  }
  if (const auto* length = std::get_if<double>(&options.step)) {
    method.mutable_step()->set_constant(*length);
  } else if (const auto* rule = std::get_if<std::string>(&options.step)) {
    return SelectKind("method.step", *rule, {}, *method.mutable_step()).status();
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status WriteRequest(const Objective& fun, const Vector& x0, const Options& options,
                          v1::SolveRequest& request) {
  const auto* custom = std::get_if<CustomPenalty>(&options.penalty);
  if (custom != nullptr && (!custom->prox || !custom->value)) {
    return InvalidField("problem.penalty.client", "needs both `prox` and `value`");
  }
  v1::Problem& problem = *request.mutable_problem();
  Write(x0, problem.mutable_x0());
  std::visit(PartWriter{problem}, fun);
  std::visit(PartWriter{problem}, options.constraint);
  std::visit(PartWriter{problem}, options.penalty);
  v1::Constants& constants = *problem.mutable_constants();
  if (options.smoothness) constants.set_smoothness(*options.smoothness);
  if (options.strong_convexity) constants.set_strong_convexity(*options.strong_convexity);

  v1::Stopping& stopping = *request.mutable_stopping();
  stopping.set_tolerance(options.tol);
  if (options.max_iter) stopping.set_max_iterations(*options.max_iter);
  if (options.max_calls) stopping.set_max_calls(*options.max_calls);
  if (options.time_limit) stopping.set_time_limit_seconds(*options.time_limit);
  if (options.target) stopping.set_target(*options.target);

  request.mutable_reporting()->set_every(options.callback ? options.report_every : 0);
  request.mutable_reporting()->set_omit_x(!options.report_x);
  return WriteMethod(options, *request.mutable_method());
}

absl::Status MakeError(absl::StatusCode code, absl::string_view message, absl::string_view reason,
                       absl::string_view field) {
  absl::Status error(code, message);
  if (!reason.empty()) error.SetPayload(codec::kReasonKey, absl::Cord(reason));
  if (!field.empty()) error.SetPayload(codec::kFieldKey, absl::Cord(field));
  return error;
}

}  // namespace internal

std::string ErrorReason(const absl::Status& error) {
  return std::string(error.GetPayload(codec::kReasonKey).value_or(absl::Cord()));
}

std::string ErrorField(const absl::Status& error) {
  return std::string(error.GetPayload(codec::kFieldKey).value_or(absl::Cord()));
}

}  // namespace thalweg

#include "client/cpp/request.h"

#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/cpp/parts.h"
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

// Sets the member of the oneof `kind` that has this name, with hyphens for underscores. Going by
// the descriptor, this file needs no change for a new method or step rule.
absl::StatusOr<Message*> SelectKind(absl::string_view path, const std::string& name,
                                    std::vector<std::string> known, Message& message) {
  const auto& kinds = *message.GetDescriptor()->FindOneofByName("kind");
  for (int i = 0; i < kinds.field_count(); ++i) {
    if (kinds.field(i)->message_type() == nullptr) continue;
    known.push_back(absl::StrReplaceAll(kinds.field(i)->name(), {{"_", "-"}}));
    if (known.back() == name) {
      return message.GetReflection()->MutableMessage(&message, kinds.field(i));
    }
  }
  return InvalidField(path,
                      absl::StrCat("\"", name, "\" is not one of ", absl::StrJoin(known, ", ")));
}

bool SetOption(const FieldDescriptor& field, const NamedOptions::mapped_type& value,
               Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  const auto* flag = std::get_if<bool>(&value);
  const auto* whole = std::get_if<std::int64_t>(&value);
  const auto* real = std::get_if<double>(&value);
  const auto* word = std::get_if<std::string>(&value);
  const FieldDescriptor::CppType type = field.cpp_type();
  if (type == FieldDescriptor::CPPTYPE_BOOL && flag != nullptr) {
    reflection.SetBool(&message, &field, *flag);
  } else if (type == FieldDescriptor::CPPTYPE_INT64 && whole != nullptr) {
    reflection.SetInt64(&message, &field, *whole);
  } else if (type == FieldDescriptor::CPPTYPE_DOUBLE && (real != nullptr || whole != nullptr)) {
    reflection.SetDouble(&message, &field, real != nullptr ? *real : static_cast<double>(*whole));
  } else if (type == FieldDescriptor::CPPTYPE_ENUM && word != nullptr) {
    const absl::string_view prefix =
        absl::StripSuffix(field.enum_type()->value(0)->name(), "UNSPECIFIED");
    const std::string name = absl::AsciiStrToUpper(absl::StrReplaceAll(*word, {{"-", "_"}}));
    const auto* choice = field.enum_type()->FindValueByName(absl::StrCat(prefix, name));
    if (choice == nullptr) return false;
    reflection.SetEnum(&message, &field, choice);
  } else {
    return false;
  }
  return true;
}

// `message` is null for what has no options.
absl::Status SetOptions(absl::string_view group, const NamedOptions& options, Message* message) {
  for (const auto& [name, value] : options) {
    const auto* field =
        message != nullptr ? message->GetDescriptor()->FindFieldByName(name) : nullptr;
    const std::string path = absl::StrCat(group, ".", name);
    if (field == nullptr) return InvalidField(path, "is no option of what was chosen");
    if (!SetOption(*field, value, *message)) return InvalidField(path, "cannot take this value");
  }
  return absl::OkStatus();
}

absl::Status WriteMethod(const Options& options, v1::Method& method) {
  absl::StatusOr<Message*> chosen = nullptr;
  absl::StatusOr<Message*> rule = nullptr;
  if (options.method != "auto") {
    chosen = SelectKind("method", options.method, {"auto"}, method);
  } else if (!options.method_options.empty()) {
    chosen = method.mutable_auto_options();
  }
  if (const auto* length = std::get_if<double>(&options.step)) {
    method.mutable_step()->set_constant(*length);
  } else if (const auto* name = std::get_if<std::string>(&options.step)) {
    rule = SelectKind("method.step", *name, {}, *method.mutable_step());
  }
  method.set_seed(options.seed);
  absl::Status status =
      chosen.ok() ? SetOptions("method_options", options.method_options, *chosen) : chosen.status();
  status.Update(rule.ok() ? SetOptions("step_options", options.step_options, *rule)
                          : rule.status());
  return status;
}

void WriteConstants(const Options& known, v1::Constants& message) {
  if (known.smoothness) message.set_smoothness(*known.smoothness);
  if (known.strong_convexity) message.set_strong_convexity(*known.strong_convexity);
  if (known.lipschitz) message.set_lipschitz(*known.lipschitz);
  if (known.distance) message.set_distance(*known.distance);
  if (known.diameter) message.set_diameter(*known.diameter);
  if (known.initial_error) message.set_initial_error(*known.initial_error);
  if (known.inner_radius) message.set_inner_radius(*known.inner_radius);
  if (known.value_bound) message.set_value_bound(*known.value_bound);
  Write(known.coordinate_smoothness, message.mutable_coordinate_smoothness());
  message.set_nonsmooth(known.nonsmooth);
  message.set_nonconvex(known.nonconvex);
}

absl::Status DeclareFloat32(v1::Objective& objective) {
  v1::Objective* own = &objective;
  for (int i = 0; i < objective.sum().terms_size(); ++i) {
    v1::Objective* term = objective.mutable_sum()->mutable_terms(i)->mutable_objective();
    if (term->has_client()) own = term;
  }
  if (!own->has_client()) return InvalidField("float32", "is for a function of your own");
  own->mutable_client()->set_float32(true);
  return absl::OkStatus();
}

}  // namespace

void WriteBudget(const Options& options, v1::Stopping& stopping) {
  if (options.max_iter) stopping.set_max_iterations(*options.max_iter);
  if (options.max_calls) stopping.set_max_calls(*options.max_calls);
  if (options.time_limit) stopping.set_time_limit_seconds(*options.time_limit);
}

absl::Status WriteRequest(const Objective& fun, const Vector& x0, const Options& options,
                          Uploads& uploads, v1::SolveRequest& request) {
  const auto* custom = std::get_if<CustomPenalty>(&options.penalty);
  if (custom != nullptr && (!custom->prox || !custom->value)) {
    return InvalidField("problem.penalty.client", "needs both `prox` and `value`");
  }
  if (options.workers < 1) return InvalidField("workers", "must be 1 or more");
  if (std::ranges::any_of(options.constraints, [](const auto& own) { return !own.fun; })) {
    return InvalidField("problem.constraints", "each needs a `fun`");
  }
  v1::Problem& problem = *request.mutable_problem();
  Write(x0, problem.mutable_x0());
  if (options.x_scale.size() > 0) Write(options.x_scale, problem.mutable_x_scale());
  if (options.abs_step.size() > 0) Write(options.abs_step, problem.mutable_abs_step());
  if (options.rel_step.size() > 0) Write(options.rel_step, problem.mutable_rel_step());
  WriteObjective(fun, uploads, *problem.mutable_objective());
  WriteParts(options, uploads, problem);
  WriteConstants(options, *problem.mutable_constants());
  problem.mutable_shape()->Add(options.shape.begin(), options.shape.end());
  problem.set_allow_infeasible_queries(options.allow_infeasible_queries);
  request.set_check_gradient(options.check_gradient);

  v1::Stopping& stopping = *request.mutable_stopping();
  stopping.set_tolerance(options.tol);
  WriteBudget(options, stopping);
  if (options.target) stopping.set_target(*options.target);
  if (options.accuracy) stopping.set_accuracy(*options.accuracy);

  v1::Reporting& reporting = *request.mutable_reporting();
  reporting.set_every(options.callback ? options.report_every : 0);
  reporting.set_omit_x(!options.report_x);
  reporting.set_atoms(options.atoms);
  absl::Status status = WriteMethod(options, *request.mutable_method());
  if (options.float32) status.Update(DeclareFloat32(*problem.mutable_objective()));
  if (!options.point.empty()) {
    status.Update(SetOptions("reporting", {{"point", options.point}}, &reporting));
  }
  return status;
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

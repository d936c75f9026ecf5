#include "client/cli/formats/saved_model.h"

#include <stdexcept>

#include "client/cli/formats/json_text.h"
#include "client/cli/formats/stored_matrix.h"
#include "client/cli/formats/text.h"

namespace thalweg::cli {
namespace {

constexpr char kModelFormat[] = "thalweg-model";
constexpr char kVerbatim[] = "verbatim_categories";

// These throw std::invalid_argument with the key at fault.

void RequireOf(const char* key, bool holds) {
  if (!holds) throw std::invalid_argument(key);
}

template <class Value>
Value Member(const nlohmann::json& object, const char* key) {
  try {
    return object.at(key).get<Value>();
  } catch (const nlohmann::json::exception&) {
    throw std::invalid_argument(key);
  }
}

int WholeMember(const nlohmann::json& object, const char* key, int least, int most) {
  const auto number = Member<double>(object, key);
  RequireOf(key, number >= least && number <= most && number == static_cast<int>(number));
  return static_cast<int>(number);
}

SavedModel::Column ToColumn(const nlohmann::json& json, int first, int width) {
  SavedModel::Column column{.position = WholeMember(json, "position", first + 1, width) - 1,
                            .coefficients = Member<std::vector<double>>(json, "coefficients")};
  if (json.contains("name")) column.name = Member<std::string>(json, "name");
  if (json.contains("unit")) column.unit = Member<std::string>(json, "unit");
  if (json.contains("categories")) {
    column.categories = Member<std::vector<std::string>>(json, "categories");
    RequireOf("categories", column.categories.size() == column.coefficients.size());
  }
  RequireOf("coefficients", !column.coefficients.empty());
  return column;
}

SavedModel ToModel(const nlohmann::json& json) {
  SavedModel model{
      .loss = Member<std::string>(json, "loss"),
      .target = Member<std::string>(json, "target"),
      .intercept = Member<double>(json, "intercept"),
      .width = WholeMember(json, "width", 1, kMaxColumns),
      .counts_from_zero = Member<bool>(json, "counts_from_zero"),
      .verbatim_categories = json.contains(kVerbatim) && Member<bool>(json, kVerbatim)};
  if (model.loss == "logistic" || model.loss == "hinge") {
    model.classes = Member<std::vector<std::string>>(json, "classes");
    RequireOf("classes", model.classes.size() == 2);
  } else {
    RequireOf("loss", model.loss == "squared" || model.loss == "absolute" || model.loss == "huber");
  }
  RequireOf("columns",
            json.contains("columns") && json["columns"].is_array() && !json["columns"].empty());
  for (int first = 0; const nlohmann::json& column : json["columns"]) {
    first = model.columns.emplace_back(ToColumn(column, first, model.width)).position + 1;
  }
  return model;
}

}  // namespace

std::string WriteSavedModel(const SavedModel& model) {
  using Json = nlohmann::ordered_json;
  Json json = {{"format", kModelFormat},
               {"version", SavedModel::kVersion},
               {"loss", model.loss},
               {"target", model.target}};
  if (!model.classes.empty()) json["classes"] = model.classes;
  json["intercept"] = model.intercept;
  json["width"] = model.width;
  json["counts_from_zero"] = model.counts_from_zero;
  json[kVerbatim] = model.verbatim_categories;
  Json& columns = json["columns"];
  for (const SavedModel::Column& column : model.columns) {
    Json& entry = columns.emplace_back();
    if (!column.name.empty()) entry["name"] = column.name;
    entry["position"] = column.position + 1;
    if (column.unit) entry["unit"] = *column.unit;
    if (!column.categories.empty()) entry["categories"] = column.categories;
    entry["coefficients"] = column.coefficients;
  }
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

absl::StatusOr<SavedModel> ReadSavedModel(const Document& document) {
  const Source& source = document.source;
  absl::Status foreign =
      source.Error(kNoLine, "this is no model; `thalweg solve --save FILE` writes one");
  if (document.format != Format::kJson) return foreign;
  const absl::StatusOr<nlohmann::json> json = ParseJson(document);
  if (!json.ok()) return json.status();
  if (!json->contains("format") || (*json)["format"] != kModelFormat) return foreign;
  try {
    if (const int version = WholeMember(*json, "version", 1, 1'000'000);
        version > SavedModel::kVersion) {
      return source.Error(kNoLine, "this model has format version ", version,
                          ", which takes a newer release of Thalweg");
    }
    return ToModel(*json);
  } catch (const std::invalid_argument& key) {
    return source.Error(kNoLine, "the model is damaged: ", Quote(key.what()),
                        " is missing or wrong");
  }
}

}  // namespace thalweg::cli

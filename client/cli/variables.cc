#include "client/cli/variables.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "nlohmann/json.hpp"

namespace thalweg::cli {
namespace {

using nlohmann::json;
using Strings = std::vector<std::string>;

constexpr int kDeepest = 100;

// What is nested deeper is left out, so that nothing here recurses without end.
json Parse(const std::string& text) {
  const auto keeps = [](int depth, json::parse_event_t, json&) { return depth <= kDeepest; };
  return json::parse(text, keeps, /*allow_exceptions=*/false);
}

// A label with several levels is a list.
std::string TextOf(const json& label) {
  if (label.is_string()) return label;
  if (!label.is_array()) return label.dump();
  Strings levels;
  for (const json& level : label) levels.push_back(TextOf(level));
  return absl::StrJoin(levels, ", ");
}

Strings AxisOf(const json& labels) {
  Strings texts;
  for (const json& label : labels) texts.push_back(TextOf(label));
  return texts;
}

// The entries of one array are called like `path[2, 0]`, or by their labels in place of numbers.
void NameArray(const json& shape, const json& axes, const std::string& path, Variables& variables) {
  const auto lengths = shape.get<std::vector<std::int64_t>>();
  double count = 1;
  for (const std::int64_t length : lengths)
    count *= static_cast<double>(std::max<std::int64_t>(length, 0));
  if (!(count <= static_cast<double>(variables.size - std::ssize(variables.names)))) return;
  Strings indices(lengths.size());
  for (std::int64_t entry = 0; entry < static_cast<std::int64_t>(count); ++entry) {
    for (std::int64_t k = std::ssize(lengths) - 1, rest = entry; k >= 0; rest /= lengths[k--]) {
      const std::int64_t index = rest % lengths[k];
      indices[k] = axes.is_array() ? TextOf(axes.at(k).at(index)) : absl::StrCat(index);
    }
    variables.names.push_back(
        indices.empty() ? path : absl::StrCat(path, "[", absl::StrJoin(indices, ", "), "]"));
  }
}

void NameTree(const json& node, const std::string& path, Variables& variables) {
  if (node.size() == 2 && node.at(1).is_string()) {
    if (!node[0].is_null()) NameArray(node[0], Parse(node[1]), path, variables);
    return;
  }
  for (const json& part : node) {
    const std::string key = TextOf(part.at(0));
    const std::string step =
        part[0].is_string() ? (path.empty() ? "" : ".") + key : absl::StrCat("[", key, "]");
    NameTree(part.at(1), path + step, variables);
  }
}

}  // namespace

std::string ToLabels(const Variables& variables) {
  if (!variables.is_matrix() && variables.names.empty()) return "";
  Strings names = variables.names;
  if (variables.intercept) names.emplace_back(kIntercept);
  const std::vector<Strings> axes =
      variables.is_matrix() ? std::vector<Strings>{variables.row_ids, variables.column_ids}
                            : std::vector<Strings>{std::move(names)};
  return json(axes).dump(-1, ' ', false, json::error_handler_t::replace);
}

Variables FromLabels(const std::string& labels, std::int64_t size) try {
  const json top = Parse(labels);
  Variables variables{.size = size};
  if (top.is_array() && top.size() == 2) {
    variables.row_ids = AxisOf(top[0]);
    variables.column_ids = AxisOf(top[1]);
    const bool fits = std::ssize(variables.row_ids) * std::ssize(variables.column_ids) == size;
    return fits && size > 0 ? variables : Variables{.size = size};
  }
  if (top.is_object()) {
    NameTree(top.at("tree"), "", variables);
  } else {
    variables.names = AxisOf(top.at(0));
  }
  if (std::ssize(variables.names) != size || size == 0) return {.size = size};
  variables.intercept = size > 1 && variables.names.back() == kIntercept;
  if (variables.intercept) variables.names.pop_back();
  return variables;
} catch (const json::exception&) {
  return {.size = size};
}

}  // namespace thalweg::cli

#include "client/cli/formats/json_text.h"

#include <algorithm>

#include "client/cli/formats/text.h"

namespace thalweg::cli {

absl::StatusOr<nlohmann::json> ParseJson(const Document& document) {
  const absl::string_view text = document.content;
  try {
    return nlohmann::json::parse(text);
  } catch (const nlohmann::json::parse_error& error) {
    const absl::string_view what = error.what();
    const absl::string_view cause = what.substr(what.find(": ") + 2, 200);
    return document.source.Error(1 + std::ranges::count(text.substr(0, error.byte - 1), '\n'),
                                 Printable(cause));
  } catch (const nlohmann::json::out_of_range&) {
    return document.source.Error(kNoLine, "a number is too large");
  }
}

}  // namespace thalweg::cli

#include "client/cli/start_file.h"

#include <algorithm>
#include <span>
#include <utility>

#include "absl/strings/match.h"
#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/dataset.h"
#include "client/cli/formats/json_text.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/text.h"
#include "client/cli/labels.h"

namespace thalweg::cli {
namespace {

using Side = StartBuilder::Side;
using Texts = std::vector<std::string>;
using Numbers = std::vector<double>;

absl::StatusOr<Start> InOrder(const Numbers& values, const Variables& variables,
                              const Source& source) {
  if (std::ssize(values) != variables.size) {
    return source.Error(kNoLine, "this has ", Count(std::ssize(values), "number"),
                        ", but the problem has ", Count(variables.size, "variable"));
  }
  return Start{.x = Eigen::Map<const Vector>(values.data(), variables.size)};
}

absl::StatusOr<Start> ByName(const Texts& names, const Numbers& values, const Variables& variables,
                             const Source& source) {
  StartBuilder builder(variables, source);
  for (std::size_t i = 0; i < values.size(); ++i) builder.SetCoefficient(names[i], values[i]);
  return std::move(builder).Finish();
}

// Where the header of a file that WriteSolution() wrote has its parts.
struct Layout {
  enum class Form : std::uint8_t { kCoefficients, kEntries, kFactors };
  Form form;
  std::size_t first_key;
  std::size_t second_key;
  std::vector<std::size_t> numbers;
};

std::optional<Layout> LayoutOf(std::span<const absl::string_view> header) {
  const auto find = [&](absl::string_view name) -> std::size_t {
    const auto same = [&](absl::string_view cell) { return SameLetters(cell, name); };
    return std::ranges::find_if(header, same) - header.begin();
  };
  const auto has = [&](absl::string_view name) { return find(name) < header.size(); };
  const auto beginning = [&](absl::string_view prefix) {
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < header.size(); ++i) {
      if (absl::StartsWithIgnoreCase(header[i], prefix)) places.push_back(i);
    }
    return places;
  };
  using enum Layout::Form;
  if (has("side") && has("id")) {
    return Layout{kFactors, find("side"), find("id"), beginning("factor")};
  }
  const std::vector<std::size_t> values = beginning("value");
  if (values.empty()) return std::nullopt;
  if (has("name")) return Layout{kCoefficients, find("name"), find("name"), {values.back()}};
  if (has("row") && has("column")) {
    return Layout{kEntries, find("row"), find("column"), {values.back()}};
  }
  return std::nullopt;
}

// `records` is at the header.
absl::StatusOr<Start> FromSolution(Records& records, const Layout& layout, DecimalMark mark,
                                   const Variables& variables, const Source& source) {
  const std::size_t width = records.cells().size();
  StartBuilder builder(variables, source);
  Numbers values;
  while (records.Next()) {
    const std::span<const absl::string_view> cells = records.cells();
    if (cells.size() != width) return source.Error(records.line(), "expected ", width, " cells");
    values.clear();
    for (const std::size_t i : layout.numbers) {
      std::optional<double> value = ParseNumber(cells[i]);
      if (!value) value = ParseNumber(cells[i], mark);
      if (!value) return source.Error(records.line(), Quote(cells[i]), " is not a finite number");
      values.push_back(*value);
    }
    const absl::string_view first = FromCsvCell(cells[layout.first_key]);
    const absl::string_view second = FromCsvCell(cells[layout.second_key]);
    if (layout.form == Layout::Form::kCoefficients) {
      builder.SetCoefficient(first, values[0]);
    } else if (layout.form == Layout::Form::kEntries) {
      builder.SetEntry(first, second, values[0]);
    } else {
      builder.SetFactor(SameLetters(first, "row") ? Side::kRow : Side::kColumn, second, values);
    }
  }
  return std::move(builder).Finish();
}

// Throws nlohmann::json::exception if a key is missing or has another type.
absl::StatusOr<Start> FromJson(const nlohmann::json& json, const Variables& variables,
                               const Source& source) {
  const auto x = json.at("x").get<Numbers>();
  if (!json.contains("names") && !json.contains("row_ids")) return InOrder(x, variables, source);

  absl::Status mismatch = source.Error(kNoLine, "the names and the values differ in number");
  if (json.contains("names")) {
    const auto names = json.at("names").get<Texts>();
    return names.size() == x.size() ? ByName(names, x, variables, source) : mismatch;
  }

  StartBuilder builder(variables, source);
  const auto rows = json.at("row_ids").get<Texts>();
  const auto columns = json.at("column_ids").get<Texts>();
  if (!json.contains("factors")) {
    if (rows.size() * columns.size() != x.size()) return mismatch;
    for (std::size_t i = 0; i < x.size(); ++i) {
      builder.SetEntry(rows[i / columns.size()], columns[i % columns.size()], x[i]);
    }
    return std::move(builder).Finish();
  }

  const std::size_t rank = json.at("factors").at("left").at(0).size();
  for (const Side side : {Side::kRow, Side::kColumn}) {
    const Texts& ids = side == Side::kRow ? rows : columns;
    const nlohmann::json& factor = json.at("factors").at(side == Side::kRow ? "left" : "right");
    for (std::size_t i = 0; i < ids.size(); ++i) {
      const auto values = factor.at(i).get<Numbers>();
      if (values.size() != rank) return mismatch;
      builder.SetFactor(side, ids[i], values);
    }
  }
  return std::move(builder).Finish();
}

}  // namespace

absl::StatusOr<Start> ReadStart(const Document& document, const Variables& variables,
                                const ReadOptions& options) {
  const Source& source = document.source;
  if (document.format == Format::kJson) {
    const absl::StatusOr<nlohmann::json> json = ParseJson(document);
    if (!json.ok()) return json.status();
    try {
      return FromJson(*json, variables, source);
    } catch (const nlohmann::json::exception&) {
      return source.Error(kNoLine, "expected what --json prints, with finite numbers in \"x\"");
    }
  }

  // A spreadsheet may have saved the file again, with its own delimiter and decimal mark.
  for (const absl::string_view delimiter : {",", ";", "\t"}) {
    Records records({document.content}, delimiter);
    const std::optional<Layout> layout = records.Next() ? LayoutOf(records.cells()) : std::nullopt;
    if (!layout) continue;
    const DecimalMark mark = delimiter == "," ? DecimalMark::kPoint : DecimalMark::kComma;
    return FromSolution(records, *layout, mark, variables, source);
  }

  const absl::StatusOr<LabelledVector> vector = ReadVector(document, options);
  if (!vector.ok()) return vector.status();
  if (CountsRows(vector->labels) || variables.names.empty())
    return InOrder(vector->values, variables, source);
  return ByName(vector->labels, vector->values, variables, source);
}

}  // namespace thalweg::cli

#include "client/cli/start_file.h"

#include <span>
#include <utility>

#include "client/cli/formats/csv_text.h"
#include "client/cli/formats/dataset.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/text.h"
#include "client/cli/json_text.h"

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

// The forms that WriteSolution() describes.
enum class Form : std::uint8_t { kCoefficients, kEntries, kFactors };

std::optional<Form> FormOf(std::span<const absl::string_view> header) {
  if (header.size() < 2) return std::nullopt;
  if (header[0] == "name") return Form::kCoefficients;
  if (header[0] == "side" && header[1] == "id") return Form::kFactors;
  if (header[0] == "row" && header[1] == "column" && header.size() == 3) return Form::kEntries;
  return std::nullopt;
}

// `records` is at the header.
absl::StatusOr<Start> FromSolution(Records& records, Form form, DecimalMark mark,
                                   const Variables& variables, const Source& source) {
  const std::size_t width = records.cells().size();
  StartBuilder builder(variables, source);
  Numbers values;
  while (records.Next()) {
    const std::span<const absl::string_view> cells = records.cells();
    if (cells.size() != width) return source.Error(records.line(), "expected ", width, " cells");
    values.clear();
    for (const absl::string_view cell : cells.subspan(form == Form::kFactors ? 2 : width - 1)) {
      std::optional<double> value = ParseNumber(cell);
      if (!value) value = ParseNumber(cell, mark);
      if (!value) return source.Error(records.line(), Quote(cell), " is not a finite number");
      values.push_back(*value);
    }
    if (form == Form::kCoefficients) {
      builder.SetCoefficient(FromCsvCell(cells[0]), values[0]);
    } else if (form == Form::kEntries) {
      builder.SetEntry(FromCsvCell(cells[0]), FromCsvCell(cells[1]), values[0]);
    } else {
      builder.SetFactor(cells[0] == "row" ? Side::kRow : Side::kColumn, FromCsvCell(cells[1]),
                        values);
    }
  }
  return std::move(builder).Finish();
}

// Throws nlohmann::json::exception if a key is missing or has another type.
absl::StatusOr<Start> FromJson(const nlohmann::json& json, const Variables& variables,
                               const Source& source) {
  const auto x = json.at("x").get<Numbers>();
  if (!json.contains("names") && !json.contains("row_ids")) return InOrder(x, variables, source);

  const absl::Status mismatch = source.Error(kNoLine, "the names and the values differ in number");
  StartBuilder builder(variables, source);
  if (json.contains("names")) {
    const auto names = json.at("names").get<Texts>();
    if (names.size() != x.size()) return mismatch;
    for (std::size_t i = 0; i < x.size(); ++i) builder.SetCoefficient(names[i], x[i]);
    return std::move(builder).Finish();
  }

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
    const std::optional<Form> form = records.Next() ? FormOf(records.cells()) : std::nullopt;
    if (!form) continue;
    const DecimalMark mark = delimiter == "," ? DecimalMark::kPoint : DecimalMark::kComma;
    return FromSolution(records, *form, mark, variables, source);
  }

  const absl::StatusOr<Numbers> values = ReadVector(document, options);
  if (!values.ok()) return values.status();
  return InOrder(*values, variables, source);
}

}  // namespace thalweg::cli

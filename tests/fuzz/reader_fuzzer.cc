// Any file is refused or read, and what is read is finite. The last byte picks the options.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "client/cli/formats/dataset.h"
#include "client/cli/formats/ratings.h"
#include "client/cli/formats/scores.h"

namespace thalweg::cli {
namespace {

void RequireFinite(const std::vector<double>& numbers) {
  if (!std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); })) {
    std::abort();
  }
}

absl::StatusOr<Document> Open(std::string bytes, const ReadOptions& options) {
  return DecodeDocument(std::move(bytes), Source("file", [](const std::string&) {}), options);
}

// A model that is read can be written and read again, and applied to anything.
void FuzzModel(const Document& document) {
  const auto model = ReadSavedModel(document);
  if (!model.ok()) return;
  const auto again = Open(WriteSavedModel(*model), {});
  if (!again.ok() || !ReadSavedModel(*again).ok()) std::abort();
  for (const char* data : {"size,town\n1.5,Ely\n", "1 2\n", "1 1:2 3:4\n"}) {
    if (const auto table = Open(data, {}); table.ok()) {
      if (const auto scores = ReadScores(*model, *table, {}); scores.ok()) RequireFinite(*scores);
    }
  }
}

void Fuzz(std::string bytes, unsigned choice) {
  ReadOptions options;
  options.skip_incomplete = (choice & 1) != 0;
  options.keep_footer = (choice & 2) != 0;
  if ((choice & 8) != 0) options.skip_lines = {2, 5};
  if ((choice & 4) != 0) options.repeats = Repeats::kMean;
  if ((choice & 16) != 0) options.decimal = DecimalMark::kComma;
  if ((choice & 32) != 0) options.target = "1";
  if ((choice & 64) != 0) options.weights = "2";
  const auto document = Open(std::move(bytes), options);
  if (!document.ok()) return;
  if (document->format == Format::kJson) return FuzzModel(*document);
  const SavedModel model{
      .columns = {{"size", 0, std::nullopt, {}, {1, 2}}, {"town", 1, {}, {"Ely", "3"}, {0, 1}}},
      .width = 3};
  ReadScores(model, *document, options).IgnoreError();
  for (const TargetKind kind : {TargetKind::kNumbers, TargetKind::kClasses}) {
    if (const auto data = ReadDataset(*document, kind, options); data.ok()) {
      RequireFinite(data->features.values);
      Expand(data->features, data->categories, 1, 2).IgnoreError();
    }
  }
  if (const auto vector = ReadVector(*document, options); vector.ok())
    RequireFinite(vector->values);
  if (const auto ratings = ReadRatings(*document, options); ratings.ok()) {
    RequireFinite(ratings->observed.values);
  }
}

}  // namespace
}  // namespace thalweg::cli

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size > 0) thalweg::cli::Fuzz(std::string(data, data + size - 1), data[size - 1]);
  return 0;
}

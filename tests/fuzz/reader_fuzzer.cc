// Any file is refused or read, and what is read is finite. The last byte picks the options.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "client/cli/formats/dataset.h"
#include "client/cli/formats/ratings.h"

namespace thalweg::cli {
namespace {

void RequireFinite(const std::vector<double>& numbers) {
  if (!std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); })) {
    std::abort();
  }
}

void Fuzz(std::string bytes, unsigned choice) {
  ReadOptions options;
  options.skip_incomplete = (choice & 1) != 0;
  if ((choice & 4) != 0) options.repeats = Repeats::kMean;
  if ((choice & 16) != 0) options.decimal = DecimalMark::kComma;
  if ((choice & 32) != 0) options.target = "1";
  if ((choice & 64) != 0) options.weights = "2";
  const auto document =
      DecodeDocument(std::move(bytes), Source("file", [](const std::string&) {}), options);
  if (!document.ok() || document->format == Format::kJson) return;
  for (const TargetKind kind : {TargetKind::kNumbers, TargetKind::kClasses}) {
    if (const auto data = ReadDataset(*document, kind, options); data.ok()) {
      RequireFinite(data->features.values);
    }
  }
  if (const auto vector = ReadVector(*document, options); vector.ok()) RequireFinite(*vector);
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

// Runs the readers on bytes in memory, as if they were the file "f".

#ifndef THALWEG_TESTS_SUPPORT_READING_H_
#define THALWEG_TESTS_SUPPORT_READING_H_

#include <string>
#include <utility>
#include <vector>

#include "client/cli/formats/dataset.h"
#include "client/cli/formats/ratings.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace thalweg::cli {

using Numbers = std::vector<double>;
using Rows = std::vector<Numbers>;
using Texts = std::vector<std::string>;

// What a reader gave, or else its error.
template <class Content>
struct Reading : Content {
  std::string error;
  std::string notes;  // one to a line
};

template <class Content, class Reader>
Reading<Content> ReadWith(std::string bytes, const ReadOptions& options, Reader reader) {
  Reading<Content> reading;
  const Source source("f", [&](const std::string& note) { reading.notes += note + "\n"; });
  const absl::StatusOr<Document> document = DecodeDocument(std::move(bytes), source, options);
  const absl::StatusOr<Content> content = document.ok() ? reader(*document) : document.status();
  if (content.ok()) static_cast<Content&>(reading) = *content;
  reading.error = std::string(content.status().message());
  return reading;
}

inline Reading<Dataset> Read(std::string bytes, TargetKind kind, const ReadOptions& options = {}) {
  return ReadWith<Dataset>(std::move(bytes), options, [&](const Document& document) {
    return ReadDataset(document, kind, options);
  });
}

inline Reading<Dataset> ReadMatrix(std::string bytes, const ReadOptions& options = {}) {
  return Read(std::move(bytes), TargetKind::kNone, options);
}

inline Reading<Dataset> ReadFit(std::string bytes, const ReadOptions& options = {}) {
  return Read(std::move(bytes), TargetKind::kNumbers, options);
}

inline Reading<Dataset> ReadClasses(std::string bytes, const ReadOptions& options = {}) {
  return Read(std::move(bytes), TargetKind::kClasses, options);
}

inline Reading<Ratings> ReadTriples(std::string bytes, const ReadOptions& options = {}) {
  return ReadWith<Ratings>(std::move(bytes), options, [&](const Document& document) {
    return ReadRatings(document, options);
  });
}

inline Rows RowsOf(const StoredMatrix& matrix) {
  Rows rows(matrix.rows);
  for (int column = 0; column < matrix.columns; ++column) {
    const Numbers values = ColumnOf(matrix, column);
    for (std::size_t row = 0; row < rows.size(); ++row) rows[row].push_back(values[row]);
  }
  return rows;
}

// A message that begins with `place` and has these words further on.
inline testing::Matcher<std::string> Says(const std::string& place, const std::string& words) {
  return testing::AllOf(testing::StartsWith(place + ": "), testing::HasSubstr(words));
}

}  // namespace thalweg::cli

#endif  // THALWEG_TESTS_SUPPORT_READING_H_

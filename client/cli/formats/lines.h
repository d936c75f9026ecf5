#ifndef THALWEG_CLIENT_CLI_FORMATS_LINES_H_
#define THALWEG_CLIENT_CLI_FORMATS_LINES_H_

#include <algorithm>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/string_view.h"

namespace thalweg::cli {

// Removes the first word of `line` and returns it. It is empty if none is left.
inline absl::string_view TakeWord(absl::string_view& line) {
  const char* begin = std::find_if_not(line.begin(), line.end(), absl::ascii_isblank);
  const char* end = std::find_if(begin, line.end(), absl::ascii_isblank);
  line.remove_prefix(end - line.begin());
  return absl::string_view(begin, end - begin);
}

// Walks the lines that hold anything besides blanks and a comment.
class Lines {
 public:
  Lines(absl::string_view text, char comment) : rest_(text), comment_(comment) {}

  // Gives the next one without its comment, or returns false at the end.
  bool Next(absl::string_view& line) {
    while (!rest_.empty()) {
      line = rest_.substr(0, rest_.find('\n'));
      rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
      ++number_;
      line = line.substr(0, line.find(comment_));
      if (!std::ranges::all_of(line, absl::ascii_isblank)) return true;
    }
    return false;
  }

  std::int64_t number() const { return number_; }

 private:
  absl::string_view rest_;
  char comment_;
  std::int64_t number_ = 0;
};

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_LINES_H_

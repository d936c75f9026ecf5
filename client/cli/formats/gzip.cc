#include "client/cli/formats/gzip.h"

#include <zlib.h>

#include <algorithm>
#include <vector>

#include "absl/cleanup/cleanup.h"

namespace thalweg::cli {

absl::StatusOr<std::string> Gunzip(std::string file, const Source& source) {
  if (!file.starts_with("\x1F\x8B")) return file;
  constexpr int kGzipWrapper = 16;
  constexpr std::size_t kChunk = 1 << 18;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kGzipWrapper) != Z_OK) {
    return absl::ResourceExhaustedError("out of memory");
  }
  const absl::Cleanup end = [&stream] { inflateEnd(&stream); };

  std::string plain;
  std::vector<char> chunk(kChunk);
  for (absl::string_view bytes = file;;) {
    const std::size_t offered = std::min(bytes.size(), kChunk);
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = kChunk;
    const int outcome = inflate(&stream, Z_NO_FLUSH);
    bytes.remove_prefix(offered - stream.avail_in);
    plain.append(chunk.data(), kChunk - stream.avail_out);

    if (outcome == Z_STREAM_END) {
      // Tapes and some archivers pad with zeros.
      if (bytes.find_first_not_of('\0') == bytes.npos) return plain;
      inflateReset(&stream);
    } else if (outcome != Z_OK) {
      return source.Error(kNoLine, "the gzip data is damaged: ",
                          stream.msg != nullptr ? stream.msg : "it ends too soon");
    }
  }
}

}  // namespace thalweg::cli

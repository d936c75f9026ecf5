// A damaged checkpoint is refused by its checksum. Even with that mended, reading and restoring it
// stays within bounds.

#include <fuzzer/FuzzedDataProvider.h>

#include <cstdlib>
#include <vector>

#include "server/runtime/clock.h"
#include "server/store/encoding.h"
#include "tests/support/rig.h"

namespace thalweg::server {
namespace {

struct Specimen {
  Engine::Origin origin;
  std::string checkpoint;
};

absl::StatusOr<std::unique_ptr<Engine>> MakeEngine(Engine::Origin origin) {
  static const Limits limits;
  static const auto store = OpenSqliteStore("", 1).value();
  static BlobStore blobs(*store, 1);
  return Engine::Create(std::move(origin), Inputs(blobs, "", limits));
}

// A few iterations of each method that can fit a model in a box.
std::vector<Specimen> MakeSpecimens() {
  Engine::Origin origin;
  origin.start_time = WallTime();
  v1::Fit& fit = *origin.request.mutable_problem()->mutable_objective()->mutable_logistic();
  fit.mutable_a()->set_rows(3);
  fit.mutable_a()->set_columns(2);
  for (const double entry : {1, 2, -1, 1, 3, 5}) {
    fit.mutable_a()->mutable_dense()->add_values(entry);
  }
  for (const double label : {1, 1, 0}) fit.mutable_y()->add_values(label);
  origin.request.mutable_problem()->mutable_constraint()->mutable_linf_ball();

  std::vector<Specimen> specimens;
  v1::Method& method = *origin.request.mutable_method();
  const auto& kinds = *v1::Method::descriptor()->FindOneofByName("kind");
  for (int k = 0; k < kinds.field_count(); ++k) {
    v1::Method::GetReflection()->MutableMessage(&method, kinds.field(k));
    const auto engine = MakeEngine(origin);
    for (int run = 0; engine.ok() && run < 4; ++run) {
      if ((*engine)->Run(core::Clock::time_point::max(), {}).can_save) {
        specimens.push_back({origin, Encode((*engine)->Save())});
      } else if (run > 0) {
        break;
      }
    }
  }
  return specimens;
}

void Fuzz(FuzzedDataProvider& bytes) {
  static const std::vector<Specimen> specimens = MakeSpecimens();
  Specimen specimen = specimens[bytes.ConsumeIntegralInRange<std::size_t>(0, specimens.size() - 1)];
  std::string damaged = specimen.checkpoint;
  while (bytes.remaining_bytes() > 0 && damaged.size() > sizeof(std::uint64_t)) {
    const auto at = bytes.ConsumeIntegralInRange<std::size_t>(0, damaged.size() - 1);
    const std::string patch = bytes.ConsumeRandomLengthString(8);
    damaged.replace(at, bytes.ConsumeBool() ? bytes.ConsumeIntegral<std::uint8_t>() : patch.size(),
                    patch);
  }
  core::Checkpoint ignored;
  if (Decode("", damaged, ignored).ok() != (damaged == specimen.checkpoint)) std::abort();

  damaged.resize(damaged.size() - std::min(damaged.size(), sizeof(std::uint64_t)));
  if (!Decode("", Seal(damaged), specimen.origin.checkpoint).ok()) return;
  MakeEngine(std::move(specimen.origin)).IgnoreError();
}

}  // namespace
}  // namespace thalweg::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider bytes(data, size);
  thalweg::server::Fuzz(bytes);
  return 0;
}

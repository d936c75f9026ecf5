#include <map>
#include <string>

#include "core/runtime/refusal.h"
#include "gtest/gtest.h"
#include "server/store/encoding.h"
#include "tests/support/store_under_test.h"

namespace thalweg::server {
namespace {

using Parts = std::map<std::string, std::string>;
using Role = Store::Role;

Key Solve(const char* id, const char* owner = "") { return {owner, Key::Kind::kSession, id}; }
Key Data(const char* id) { return {"", Key::Kind::kBlob, id}; }

Parts Read(Store& store, const Key& key, const std::string& prefix = "") {
  Parts parts;
  const auto add = [&](const std::string& name, absl::string_view bytes) {
    parts[name] += std::string(bytes);
    return absl::OkStatus();
  };
  EXPECT_TRUE(store.Read(key, prefix, add).ok());
  return parts;
}

absl::Status Create(Store& store, const Key& key, Role role, std::size_t size,
                    std::vector<std::string> uses = {}) {
  const std::string bytes(size, 'x');
  return store.Write(
      key, {.creates = true, .role = role, .parts = {{"part", bytes}}, .uses = std::move(uses)});
}

bool Has(Store& store, const Key& key) { return store.Find(key).value().has_value(); }

TEST(StoreTest, AChangeHappensWholeOrNotAtAll) {
  const auto store = OpenStoreUnderTest(1 << 30);
  std::string large((3 << 20) + 1, 'a');
  large[2 << 20] = 'b';
  ASSERT_TRUE(store
                  ->Write(Solve("s"), {.creates = true,
                                       .parts = {{"a.1", "one"}, {"a.2", large}, {"b", "two"}}})
                  .ok());
  EXPECT_EQ(Read(*store, Solve("s"), "a."), (Parts{{"a.1", "one"}, {"a.2", large}}));

  Store::Change change{
      .summary = "new", .erased = {"a."}, .parts = {{"c", large}}, .uses = {"missing"}};
  EXPECT_EQ(core::ReasonOf(store->Write(Solve("s"), change)), "UNKNOWN_BLOB");
  EXPECT_EQ(Read(*store, Solve("s")).size(), 3U);
  change.uses.clear();
  EXPECT_EQ(core::ReasonOf(store->Write(Solve("s", "other"), change)), "UNKNOWN_SESSION");
  ASSERT_TRUE(store->Write(Solve("s"), change).ok());
  EXPECT_EQ(Read(*store, Solve("s")), (Parts{{"b", "two"}, {"c", large}}));
  EXPECT_EQ(store->List(Solve(""), 9).value().at(0).size, 3 + std::ssize(large));
}

TEST(StoreTest, OnlySpareRecordsMakeRoomAndOnlyIfThatIsEnough) {
  const auto store = OpenStoreUnderTest(100);
  ASSERT_TRUE(Create(*store, Data("used"), Role::kSpare, 30).ok());
  ASSERT_TRUE(Create(*store, Solve("kept"), Role::kKept, 30, {"used"}).ok());
  ASSERT_TRUE(Create(*store, Solve("spare"), Role::kSpare, 30).ok());
  EXPECT_TRUE(Create(*store, Solve("theirs", "other"), Role::kKept, 100).ok());

  EXPECT_EQ(core::ReasonOf(Create(*store, Solve("new"), Role::kKept, 41)), "LIMIT_EXCEEDED");
  EXPECT_TRUE(Has(*store, Solve("spare")));
  EXPECT_TRUE(Create(*store, Solve("new"), Role::kKept, 40).ok());
  EXPECT_FALSE(Has(*store, Solve("spare")));
  EXPECT_TRUE(Has(*store, Data("used")));
}

TEST(StoreTest, DataExpiresOnlyAfterTheSolveThatUsesIt) {
  const auto store = OpenStoreUnderTest(100);
  ASSERT_TRUE(Create(*store, Data("used"), Role::kSpare, 1).ok());
  ASSERT_TRUE(Create(*store, Solve("s"), Role::kKept, 1, {"used"}).ok());
  EXPECT_FALSE(store->EraseUnused(Data("used"), -1).value());
  EXPECT_FALSE(store->EraseUnused(Solve("s"), 3600).value());
  for (const Key& key : {Solve("s"), Data("used")}) {
    const std::vector<Store::Unused> unused = store->ListUnused(-1).value();
    ASSERT_EQ(unused.size(), 1U);
    EXPECT_EQ(unused[0].key, key);
    EXPECT_TRUE(store->EraseUnused(key, -1).value());
    EXPECT_FALSE(Has(*store, key));
  }
}

TEST(EncodingTest, AnyFlippedBitOrLostByteIsFound) {
  const core::Checkpoint saved = {{"a", core::Matrix::Identity(2, 3)}, {"b", core::Matrix(0, 4)}};
  const std::string bytes = Encode(saved);
  core::Checkpoint loaded;
  ASSERT_TRUE(Decode("checkpoint", bytes, loaded).ok());
  EXPECT_EQ(loaded, saved);
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    std::string flipped = bytes;
    flipped[at] ^= 1;
    EXPECT_TRUE(absl::IsDataLoss(Decode("checkpoint", flipped, loaded)));
    EXPECT_TRUE(absl::IsDataLoss(Decode("checkpoint", bytes.substr(0, at), loaded)));
  }
}

}  // namespace
}  // namespace thalweg::server

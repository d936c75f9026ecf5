#include "server/store/blob_store.h"

#include <string>

#include "core/runtime/refusal.h"
#include "gtest/gtest.h"
#include "server/store/sqlite_store.h"

namespace thalweg::server {
namespace {

// It has 800 kB, and cannot read a blob again.
class BlobStoreTest : public testing::Test {
 protected:
  static constexpr std::int64_t kKilobyte = 1000;

  BlobOrError Put(const std::string& user, std::int64_t kilobytes) {
    return blobs.Put(user, std::string(kilobytes * kKilobyte, ++filling));
  }

  char filling = 0;
  const std::unique_ptr<Store> store = OpenSqliteStore("", kKilobyte).value();
  BlobStore blobs{*store, 800 * kKilobyte};
};

TEST_F(BlobStoreTest, OnlyAUserWhoHoldsLittleMayOverdraw) {
  const BlobOrError held = Put("heavy", 790);
  EXPECT_EQ(core::ReasonOf(Put("heavy", 50).status()), "LIMIT_EXCEEDED");
  EXPECT_EQ(core::ReasonOf(Put("light", 150).status()), "LIMIT_EXCEEDED");
  EXPECT_TRUE(Put("light", 50).ok());
}

TEST_F(BlobStoreTest, AnUploadInProgressGivesWayOnlyIfItMustAndToOneWhoHoldsLess) {
  BlobStore::Draft draft = blobs.Begin("heavy", 790 * kKilobyte).value();
  draft.Pause();
  EXPECT_TRUE(Put("light", 50).ok());
  EXPECT_FALSE(Put("heavy", 200).ok());
  EXPECT_FALSE(Put("heavier", 795).ok());
  EXPECT_TRUE(draft.Append("x").ok());
  draft.Pause();
  EXPECT_TRUE(Put("light", 200).ok());
  EXPECT_EQ(core::ReasonOf(draft.Append("x")), "UPLOAD_DROPPED");
  EXPECT_LT(blobs.bytes_in_memory(), 260 * kKilobyte);
}

TEST_F(BlobStoreTest, AFloodOfUploadsDisplacesItsOwnAndNotAnothersFreshOne) {
  const std::string name = Put("light", 100).value()->name();
  for (int k = 0; k < 20; ++k) ASSERT_TRUE(Put("heavy", 200).ok());
  EXPECT_TRUE(blobs.Find("light", name).ok());
}

TEST_F(BlobStoreTest, FreshBlobsGiveWayNoFurtherThanToAnEvenShare) {
  for (int k = 0; k < 7; ++k) ASSERT_TRUE(Put("first", 110).ok());
  EXPECT_FALSE(Put("second", 600).ok());
  EXPECT_TRUE(Put("second", 350).ok());
}

TEST_F(BlobStoreTest, AnUploadThatIsBrokenOffLeavesNothing) {
  blobs.Begin("", 500 * kKilobyte).value().Pause();
  EXPECT_EQ(blobs.bytes_in_memory(), 0);
}

}  // namespace
}  // namespace thalweg::server

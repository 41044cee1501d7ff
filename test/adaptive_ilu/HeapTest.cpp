// SPDX-License-Identifier: MPL-2.0

// The memory that the parts of a preconditioner share.

#include <gtest/gtest.h>

#include <cstring>
#include <memory>
#include <unsupported_ext/Eigen/AdaptiveILU>
#include <vector>

#include "../matched_ilut/Matrices.h"

namespace heap {
namespace {

namespace impl = Eigen::internal::mlnbicgstabt;
constexpr Eigen::Index kMiB = 1 << 20;

TEST(Storage, KeepsTheLimitAndDestroysWhatItHasConstructed) {
  impl::Budget budget;
  budget.heap().setLimit(1500);
  const auto counted = std::make_shared<int>();
  impl::Storage storage(budget), sibling(budget);
  ASSERT_NE(storage.takeFilled(5, counted), nullptr);
  EXPECT_EQ(counted.use_count(), 6);
  EXPECT_EQ(storage.take<char>(1400), nullptr);
  EXPECT_EQ(storage.take<char>(1), nullptr) << "a failure has to show in the last array";
  storage.clear();
  EXPECT_EQ(counted.use_count(), 1);
  EXPECT_NE(storage.take<char>(1000), nullptr);
  EXPECT_EQ(sibling.take<char>(1000), nullptr);
  EXPECT_GT(budget.heap().demand(), 2000U);
}

TEST(Heap, KeepsArraysIntactWhileOthersComeAndGoInAnyOrder) {
  struct Array {
    impl::Storage storage;
    char* data;
    int size;
  };
  impl::Budget budget;
  budget.heap().setLimit(6 * kMiB);
  std::vector<Array> arrays;
  arrays.reserve(20);
  for (int k = 0; k < 20; ++k) arrays.push_back({impl::Storage(budget), nullptr, 0});
  matrices::Random random;
  int refusals = 0;
  for (int round = 0; round < 1000; ++round) {
    const int k = random.below(20);
    Array& array = arrays[std::size_t(k)];
    ASSERT_EQ(std::count(array.data, array.data + array.size, char(k + 1)), array.size);
    array.storage.clear();
    array.size = random.below(1 << random.below(23));
    array.data = array.storage.takeFilled(array.size, char(k + 1));
    refusals += int(array.data == nullptr);
    if (array.data == nullptr) array.size = 0;
    if (round % 100 == 0) budget.heap().trim();
    ASSERT_LE(budget.heap().used(), 6U * kMiB);
    ASSERT_LE(budget.heap().held(), 8U * kMiB);
  }
  EXPECT_GT(refusals, 0);
  arrays.clear();
  budget.heap().trim();
  EXPECT_EQ(budget.heap().held(), 0U);
}

#ifdef MADV_HUGEPAGE
TEST(Heap, ReturnsIdlePagesToTheSystemBeforeItOutgrowsItsLimit) {
  impl::Budget budget;
  budget.heap().setLimit(12 * kMiB);
  impl::Storage first(budget), second(budget);
  ASSERT_NE(first.take<char>(8 * kMiB), nullptr);
  first.clear();
  char* const kept = second.takeFilled(kMiB, 'k');  // it keeps the block from being freed
  char* const idle = first.takeFilled(6 * kMiB, 'i');
  first.clear();
  ASSERT_NE(first.take<char>(9 * kMiB), nullptr);
  constexpr std::size_t kAnyPage = 1 << 16;
  unsigned char isResident = 1;
  char* const page = idle + 3 * kMiB - reinterpret_cast<std::uintptr_t>(idle) % kAnyPage;
  ASSERT_EQ(mincore(page, 1, &isResident), 0);
  EXPECT_EQ(isResident & 1, 0);
  EXPECT_EQ(std::count(kept, kept + kMiB, 'k'), kMiB);
}
#endif

}  // namespace
}  // namespace heap

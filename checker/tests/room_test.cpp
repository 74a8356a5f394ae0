#include "checker/model/room.hpp"

#include <gtest/gtest.h>

namespace heapwright {
namespace {

// A pool that is too small to be sure of any request, but for what has just been freed.
class FullPool : public testing::Test, HeapView {
 protected:
  FullPool() { contract_.supplier.state(Supplier::kCaller); }

  void allocate(const Call& call) {
    LiveBlock block{(call.slot + 1) * kMiB, call.size, call.size, call.slot};
    block.origin = call;
    model_.add(block);
    room_.on_allocated(call);
  }
  void release(Slot slot) { room_.on_freed(model_.take(*model_.find(slot))); }
  bool has_room_for(const Call& call) const { return room_.was_certain_for(call, 0); }

 private:
  const Contract& contract() const override { return contract_; }
  bool can_hold(std::uint64_t /*address*/, std::uint64_t /*length*/) const override { return true; }
  std::uint64_t size() const override { return 32 * kKiB; }
  std::uint64_t limit() const override { return size(); }
  bool machine_has(std::uint64_t /*bytes*/) const override { return true; }
  std::string place_of(std::uint64_t /*address*/) const override { return {}; }
  std::string place_of(std::uint64_t /*address*/, std::uint64_t /*size*/) const override {
    return {};
  }
  std::string extent_near(std::uint64_t /*address*/) const override { return {}; }
  std::optional<std::uint64_t> try_access(const std::function<void()>& /*access*/) const override {
    return std::nullopt;
  }
  void note_written(Range /*bytes*/) override {}

  Contract contract_;
  ShadowModel model_;
  Room room_{*this, model_};
};

constexpr Call kSmall{Op::kMalloc, 9, 24};

TEST_F(FullPool, AFreedBlockIsRoomForAMuchSmallerOne) {
  allocate({Op::kMalloc, 0, 1000});
  allocate({Op::kMalloc, 1, 20'000});
  allocate({Op::kMalloc, 2, 24});
  EXPECT_FALSE(has_room_for(kSmall));
  release(0);
  EXPECT_TRUE(has_room_for(kSmall));
  EXPECT_FALSE(has_room_for({Op::kMalloc, 9, 900}));
}

TEST_F(FullPool, ASlabIsKeptForItsClassUntilItIsEmpty) {
  allocate({Op::kMalloc, 0, 1000});
  allocate({Op::kMalloc, 1, 520});
  release(0);
  EXPECT_FALSE(has_room_for(kSmall));
  release(1);
  EXPECT_TRUE(has_room_for(kSmall));
  EXPECT_FALSE(has_room_for({Op::kRealloc, 9, 24}));
}

TEST_F(FullPool, AnAlignedOrResizedBlockMayShareAnySlab) {
  for (const Call& other : {Call{Op::kMemalign, 1, 8, 1024}, Call{Op::kRealloc, 1, 8}}) {
    allocate({Op::kMalloc, 0, 1000});
    allocate(other);
    release(0);
    EXPECT_FALSE(has_room_for(kSmall));
    release(1);
  }
}

}  // namespace
}  // namespace heapwright

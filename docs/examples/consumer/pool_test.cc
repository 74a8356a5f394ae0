#include <heapwright/testing.hpp>

extern "C" {
#include "../pool/pool.h"
}

static pool the_pool;

TEST(Pool, IsCorrect) {
  EXPECT_TRUE(heapwright::is_correct({
      .init = [](void* memory, size_t length) { return pool_init(&the_pool, memory, length); },
      .malloc = [](size_t size) { return pool_take(&the_pool, size); },
      .free = [](void* block) { pool_give_back(&the_pool, block); },
      .alignment = POOL_ALIGNMENT,
  }));
}

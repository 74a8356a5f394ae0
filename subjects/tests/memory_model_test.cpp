#include "subjects/memory_model.hpp"

#include <gtest/gtest.h>

namespace heapwright {
namespace {

constexpr const char* kHook = "0000  w   D  *UND*\t0000  Base        heapwright_order_hook_v1\n";

// A library whose malloc has this instruction, beside the callbacks and one plain function.
std::string unseen_with(const std::string& instruction, const std::string& imports = kHook,
                        const std::vector<std::uint64_t>& blocks = {}) {
  return unseen_synchronisation_in(
      imports +
          "0000 DF *UND*\t0000 (GLIBC_2.2.5) mmap\n"
          "1030 <helper@plt>:\n  1030:\tjmp    *0x2fca(%rip)\n"
          "1100 <malloc>:\n  1100:\tcall   1300 <__tsan_read8>\n  1105:\t" +
          instruction +
          "\n  1110:\tjmp    1100 <malloc+0x10>\n"
          "1200 <helper>:\n  1200:\tmovl   $0x0,(%rdi)\n  1206:\tret\n"
          "1220 <give_up>:\n  1220:\tcall   1040 <abort@plt>\n"
          "1240 <__popcountdi2>:\n  1240:\tret\n"
          "1280 <__sync_lock_release_4>:\n  1280:\tmfence\n"
          "1300 <__tsan_read8>:\n  1300:\tlock cmpxchg %ecx,(%rdi)\n"
          "1400 <__tsan_init>:\n  1400:\tret\n",
      blocks, true);
}

TEST(UnseenSynchronisation, IsNotInOrdinaryCode) {
  for (const char* instruction : {"pause", "xchg   %ax,%ax", "call   1220 <give_up>",
                                  "ldr\tx0, [x1]", "call   1240 <__popcountdi2>"})
    EXPECT_EQ(unseen_with(instruction), "") << instruction;
}

TEST(UnseenSynchronisation, IsAnyAtomicOutsideTheCallbacks) {
  for (const char* instruction : {"lock cmpxchg %ecx,(%rdi)", "xchg   %eax,(%rdi)", "mfence",
                                  "syscall", "ldaxr\tw0, [x1]", "stlr\twzr, [x0]", "dmb\tish"})
    EXPECT_TRUE(unseen_with(instruction).starts_with("malloc has an atomic")) << instruction;
  EXPECT_EQ(unseen_with("call   1280 <__sync_lock_release_4>"),
            "__sync_lock_release_4 is not instrumented");
}

// On x86-64, its plain stores may be releases.
TEST(UnseenSynchronisation, MayBeInAnyFunctionThatReportsNothing) {
  for (const char* call : {"call   1200 <helper>", "call   1030 <helper@plt>", "bl\t1200 <helper>"})
    EXPECT_EQ(unseen_with(call), "helper is not instrumented") << call;
  EXPECT_EQ(unseen_with("call   1200 <helper>", kHook, {0x1200}), "");
}

TEST(UnseenSynchronisation, IsNotInAClientThatIsLinkedIn) {
  const auto with_caller = [](const std::string& name) {
    return unseen_with("ret\n1180 <" + name + ">:\n  1180:\tcall   1100 <malloc>\n  1185:\tret");
  };
  EXPECT_EQ(with_caller("demangle"), "");
  EXPECT_EQ(with_caller("calloc"), "calloc is not instrumented");
}

TEST(UnseenSynchronisation, MayBeInAnotherLibrary) {
  EXPECT_EQ(unseen_with("nop", kHook + std::string("0000 DF *UND*\t0000  Base  their_lock\n")),
            "it calls their_lock, which is not followed");
  EXPECT_NE(
      unseen_with("nop",
                  kHook + std::string("0000 DF *UND*\t0000 (GLIBC_2.34) pthread_barrier_wait\n")),
      "");
}

TEST(UnseenSynchronisation, IsInLibatomicUnlessItsCallsAreWrapped) {
  const std::string imports =
      kHook + std::string("0000 DF *UND*\t0000 (LIBATOMIC_1.0) __atomic_load\n");
  EXPECT_EQ(unseen_with("nop", imports), "it calls __atomic_load, which is not followed");
  EXPECT_EQ(unseen_with("ret\n1180 <__wrap___atomic_load>:\n  1180:\tret", imports), "");
}

TEST(UnseenSynchronisation, CannotBeRuledOutWithoutSymbolsOrOrders) {
  EXPECT_EQ(unseen_with("nop", ""), "it was built by an earlier heapwright-cc");
  EXPECT_NE(unseen_synchronisation_in("1100 <malloc>:\n  1100:\tret\n", {}, true), "");
}

TEST(UnseenSynchronisation, ASourceNeedsSomeThatIsSeen) {
  const std::string program =
      "1400 <__tsan_init>:\n  1400:\tret\n1100 <malloc>:\n  1100:\tcall   1300 <__tsan_read8>\n";
  EXPECT_EQ(unseen_synchronisation_in(program, {}, false), "it has no lock and no atomic");
  EXPECT_EQ(
      unseen_synchronisation_in(program + "  1105:\tcall   1030 <mtx_unlock@plt>\n", {}, false),
      "");
}

}  // namespace
}  // namespace heapwright

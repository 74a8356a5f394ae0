#include "runtime/system/services.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>
#include <unistd.h>

#include <climits>
#include <map>
#include <string>
#include <thread>

namespace heapwright {
namespace {

// Destructors and fork handlers take no context.
std::string history;

template <char kName>
void handler() {
  history += kName;
}
void destroy(void* name) { history += static_cast<const char*>(name); }

bool is_open(int file) { return fcntl(file, F_GETFD) >= 0; }
int open_file() { return open("/dev/null", O_RDONLY); }

class ServicesTest : public testing::Test {
 protected:
  ServicesTest() {
    history.clear();
    services.reset();
  }

  pthread_key_t new_key() {
    pthread_key_t key = 0;
    EXPECT_EQ(services.create_key(&key, destroy), 0);
    return key;
  }

  Services services;
};

TEST_F(ServicesTest, EndsAThreadWithObjectsLastFirstAndThenKeys) {
  std::string first = "a";
  std::string second = "b";
  const pthread_key_t deleted = new_key();
  services.set_value(deleted, "x");
  services.delete_key(deleted);
  services.set_value(new_key(), "k");
  services.at_thread_end(destroy, first.data());
  services.at_thread_end(destroy, second.data());
  services.end_thread();
  services.end_thread();
  EXPECT_EQ(history, "bak");
}

TEST_F(ServicesTest, RefusesKeysThatItDidNotGive) {
  EXPECT_EQ(services.set_value(new_key() + 1, "x"), EINVAL);
  EXPECT_EQ(services.delete_key(0), EINVAL);
  pthread_key_t key = 0;
  while (services.create_key(&key, nullptr) == 0) continue;
  EXPECT_EQ(key, Services::kMaxKeys - 1);
}

TEST_F(ServicesTest, RunsForkHandlersInPosixOrder) {
  services.at_fork(handler<'a'>, handler<'p'>, handler<'c'>);
  services.at_fork(handler<'b'>, nullptr, handler<'d'>);
  services.prepare_fork();
  services.finish_fork(false);
  EXPECT_EQ(services.forks(), 0U);
  services.finish_fork(true);
  EXPECT_EQ(services.forks(), 1U);
  EXPECT_EQ(history, "bapcd");
}

TEST_F(ServicesTest, RewindsToTheMark) {
  const pthread_key_t key = new_key();
  services.set_value(key, "kept");
  services.mark();
  const std::array first{services.read_clock(), services.draw(), std::uint64_t{new_key()}};
  services.set_value(key, "lost");
  services.at_fork(handler<'a'>, nullptr, nullptr);
  services.rewind();
  EXPECT_EQ((std::array{services.read_clock(), services.draw(), std::uint64_t{new_key()}}), first);
  services.prepare_fork();
  services.end_thread();
  EXPECT_EQ(history, "kept");
}

TEST_F(ServicesTest, RewindsToTheMarkAfterAReset) {
  services.at_fork(handler<'a'>, nullptr, nullptr);
  services.mark();
  services.reset();
  services.rewind();
  services.prepare_fork();
  EXPECT_EQ(history, "a");
}

TEST_F(ServicesTest, NeverSetsTheClockBack) {
  const std::uint64_t later = services.now() + 5000;
  services.advance_to(later);
  services.advance_to(later - 1);
  EXPECT_EQ(services.now(), later);
  EXPECT_GT(services.read_clock(), later);
}

TEST_F(ServicesTest, RunsTheDestructorsOfARealThread) {
  const pthread_key_t key = new_key();
  services.follow_real_threads(true);
  std::thread([&] { services.set_value(key, "k"); }).join();
  EXPECT_EQ(history, "k");
  EXPECT_EQ(Services::value_of(key), nullptr);
}

TEST(Services, GivesBackItsKeyAndItsDescriptors) {
  for (int round = 0; round < PTHREAD_KEYS_MAX; ++round) Services().follow_real_threads(true);
  pthread_key_t key = 0;
  ASSERT_EQ(pthread_key_create(&key, nullptr), 0);
  pthread_key_delete(key);
  const int file = open_file();
  {
    Services services;
    services.descriptors().adopt(file);
    services.mark();
    services.reset();
    EXPECT_TRUE(is_open(file));
  }
  EXPECT_FALSE(is_open(file));
}

RC_GTEST_PROP(Services, ClosesTheTargetsDescriptorsAndNoOthers, ()) {
  enum Action { kHarnessOpens, kTargetOpens, kTargetCloses, kMark, kRewind, kReset, kActions };
  enum Owner { kNobody, kHarness, kTarget, kConstructor };
  std::map<int, Owner> owners;
  Services services;
  const auto hand_over = [&](Owner heir) {
    for (auto& [file, owner] : owners) owner = owner == kTarget ? heir : owner;
  };
  for (const int action :
       *rc::gen::container<std::vector<int>>(rc::gen::inRange<int>(0, kActions))) {
    if (action == kHarnessOpens) owners[open_file()] = kHarness;
    if (action == kTargetOpens) owners[services.descriptors().adopt(open_file())] = kTarget;
    if (action == kTargetCloses && !owners.empty()) {
      const auto [file, owner] = *rc::gen::elementOf(owners);
      RC_ASSERT(services.descriptors().close(file) == (owner == kNobody ? -1 : 0));
      if (owner == kTarget) owners[file] = kNobody;
    }
    if (action == kMark) services.mark();
    if (action == kRewind) services.rewind();
    if (action == kReset) services.reset();
    if (action >= kMark) hand_over(action == kMark ? kConstructor : kNobody);
    for (const auto& entry : owners) RC_ASSERT(is_open(entry.first) == (entry.second != kNobody));
  }
  for (const auto& [file, owner] : owners) {
    if (owner == kHarness) close(file);
  }
}

}  // namespace
}  // namespace heapwright

#include "runtime/system/services.hpp"

#include <cerrno>
#include <climits>
#include <utility>

#include "support/random.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kFirstInstant = 1'000'000'000'000;
constexpr std::uint64_t kNanosecondsPerReading = 1000;

}  // namespace

thread_local Services::OfThread Services::own_{};

Services::Services() : nanoseconds_(kFirstInstant) {}

Services::~Services() { follow_real_threads(false); }

void Services::follow_real_threads(bool follows) {
  if (!follows && real_key_) pthread_key_delete(*std::exchange(real_key_, std::nullopt));
  if (!follows || real_key_) return;
  const auto end = [](void* self) { static_cast<Services*>(self)->end_thread(); };
  if (pthread_key_t key{}; pthread_key_create(&key, end) == 0) real_key_ = key;
}

void Services::reset() { restore({.nanoseconds = kFirstInstant}); }

void Services::mark() {
  mark_ = {destructors_, keys_, fork_handlers_, nanoseconds_, draws_, own_};
  descriptors_.keep_all();
}

void Services::restore(const Mark& mark) {
  destructors_ = mark.destructors;
  keys_ = mark.keys;
  fork_handlers_ = mark.fork_handlers;
  nanoseconds_ = mark.nanoseconds;
  draws_ = mark.draws;
  last_destructor_ = forks_ = 0;
  own_ = mark.main_thread;
  descriptors_.close_all();
}

// Key 0 is never given, since in a real process another library has usually taken it.
int Services::create_key(pthread_key_t* key, Destructor destructor) {
  const unsigned next = ++keys_;
  if (next >= kMaxKeys) return EAGAIN;
  destructors_[next] = destructor;
  *key = next;
  return 0;
}

int Services::delete_key(pthread_key_t key) {
  if (key == 0 || key > keys_ || key >= kMaxKeys) return EINVAL;
  destructors_[key] = nullptr;
  return 0;
}

void* Services::value_of(pthread_key_t key) { return key < kMaxKeys ? own_.values[key] : nullptr; }

int Services::set_value(pthread_key_t key, const void* value) {
  if (key == 0 || key > keys_ || key >= kMaxKeys) return EINVAL;
  own_.values[key] = const_cast<void*>(value);
  if (real_key_) pthread_setspecific(*real_key_, this);
  return 0;
}

void Services::at_thread_end(Destructor destructor, void* object) {
  if (own_.object_count < kMaxObjects) own_.objects[own_.object_count++] = {destructor, object};
  if (real_key_) pthread_setspecific(*real_key_, this);
}

void Services::start_thread() {
  own_.values.fill(nullptr);
  own_.object_count = 0;
}

// In glibc's order: C++ objects, last first, and then rounds of keys while any has a value.
void Services::end_thread() {
  const auto call = [this](Destructor destructor, void* argument) {
    last_destructor_ = reinterpret_cast<std::uint64_t>(destructor);
    destructor(argument);
  };
  while (own_.object_count > 0) {
    const auto [destructor, object] = own_.objects[--own_.object_count];
    call(destructor, object);
  }
  for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; ++round) {
    for (std::size_t key = 1; key <= keys_ && key < kMaxKeys; ++key) {
      void* value = std::exchange(own_.values[key], nullptr);
      if (value != nullptr && destructors_[key] != nullptr) call(destructors_[key], value);
    }
  }
}

void Services::at_fork(Handler prepare, Handler parent, Handler child) {
  fork_handlers_.push_back({prepare, parent, child});
}

void Services::prepare_fork() const {
  for (std::size_t index = fork_handlers_.size(); index-- > 0;) {
    if (const Handler prepare = fork_handlers_[index].prepare) prepare();
  }
}

// A handler may register another, so the list can move.
void Services::finish_fork(bool in_child) {
  if (in_child) ++forks_;
  // NOLINTNEXTLINE(modernize-loop-convert)
  for (std::size_t index = 0, count = fork_handlers_.size(); index < count; ++index) {
    const ForkHandlers handlers = fork_handlers_[index];
    if (const Handler handler = in_child ? handlers.child : handlers.parent) handler();
  }
}

void Services::advance_to(std::uint64_t instant) {
  std::uint64_t seen = nanoseconds_;
  while (seen < instant && !nanoseconds_.compare_exchange_weak(seen, instant)) continue;
}

std::uint64_t Services::read_clock() { return nanoseconds_ += kNanosecondsPerReading; }

std::uint64_t Services::draw() { return Random(++draws_).bits(); }

}  // namespace heapwright

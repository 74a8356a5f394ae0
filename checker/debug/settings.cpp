#include "checker/debug/settings.hpp"

#include <charconv>
#include <cstdlib>
#include <string_view>

#include "allocator/say.hpp"

namespace heapwright::mm::debug {
namespace {

const char* value_of(const char* name) {
  const char* text = secure_getenv(name);
  return text != nullptr && *text != '\0' ? text : nullptr;
}

template <typename Setting>
void read_number(const char* name, std::uint64_t most, Setting& setting) {
  if (value_of(name) == nullptr) return;
  const std::string_view text = value_of(name);
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && end == text.end() && number <= most) {
    setting = static_cast<Setting>(number);
    return;
  }
  say("heapwright: %s has to be a whole number from 0 to %lu, not '%.40s'\n", name, most,
      text.data());
  _exit(2);
}

}  // namespace

void read_settings() {
  read_number("MM_CHECK", INT64_MAX, settings.check_interval);
  read_number("MM_QUARANTINE", INT64_MAX, settings.quarantine_bytes);
  read_number("MM_FRAMES", kMostShownFrames, settings.frames);
  read_number("MM_LEAKS", 2, settings.leaks);
  read_number("MM_GUARD", 2, settings.guard_pages);
  read_number("MM_MISMATCH", 1, settings.checks_pairs);
  settings.trace = value_of("MM_TRACE");
}

}  // namespace heapwright::mm::debug

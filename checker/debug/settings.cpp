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

void read_number(const char* name, std::uint64_t most, std::uint64_t& number) {
  if (value_of(name) == nullptr) return;
  const std::string_view text = value_of(name);
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && end == text.end() && number <= most) return;
  say("heapwright: %s has to be a whole number from 0 to %lu, not '%.40s'\n", name, most,
      text.data());
  _exit(2);
}

}  // namespace

Settings read_settings() {
  Settings settings;
  read_number("MM_CHECK", INT64_MAX, settings.check_interval);
  read_number("MM_QUARANTINE", INT64_MAX, settings.quarantine_bytes);
  read_number("MM_FRAMES", kMaxFrames, settings.frames);
  read_number("MM_LEAKS", 1, settings.lists_leaks);
  settings.trace = value_of("MM_TRACE");
  return settings;
}

}  // namespace heapwright::mm::debug

// The reader of heapwright.toml: any bytes give either an error that names the file, or settings
// within their stated ranges.
#include <bit>
#include <cstdlib>

#include "cli/fuzzers/input_file.hpp"
#include "subjects/settings/settings.hpp"
#include "support/input_error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace heapwright;
  Settings settings;
  try {
    settings.read_file(input_as_file(kSettingsFile, data, size));
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find(kSettingsFile) == std::string_view::npos) std::abort();
    return 0;
  }
  if (!std::has_single_bit(settings.number("alignment").value_or(1))) std::abort();
  if (settings.number("heap_limit").value_or(kMiB) < 4 * kKiB) std::abort();
  return 0;
}

#include "fuzz/schedules/schedule_folder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/input_error.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

std::string file_name_for(std::string_view trace) {
  std::uint64_t hash = 0;
  for (const char letter : trace) hash = mixed(hash, static_cast<unsigned char>(letter));
  return fmt::format("{:016x}.rep", hash);
}

// Another worker may remove the file meanwhile.
Script script_in(const fs::path& file) try {
  const std::string trace = read_file(file);
  if (file.filename() != file_name_for(trace)) return {};
  return script_of(parse_trace(trace, file).calls);
} catch (const InputError&) {
  return {};
}

}  // namespace

void save_script(const Script& script, const SearchSpace& space, const fs::path& folder) {
  const std::string trace = format_trace(render(script, space).lines);
  write_file(folder / file_name_for(trace), trace);
}

std::vector<SavedScript> load_scripts(const fs::path& folder, const SearchSpace& space) {
  const auto is_possible = [&](const Move& move) { return space.ops.has(move.call.op); };
  std::vector<SavedScript> scripts;
  for (const fs::path& file : files_in(folder, ".rep")) {
    Script script = script_in(file);
    if (!script.empty() && std::ranges::all_of(script, is_possible))
      scripts.push_back({std::move(script), file});
  }
  std::ranges::stable_sort(scripts, {},
                           [](const SavedScript& saved) { return saved.script.size(); });
  return scripts;
}

}  // namespace heapwright

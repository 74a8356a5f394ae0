#include "bench/replay/trace_list.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::vector<fs::path> traces_in(const fs::path& folder) {
  std::vector<fs::path> files = files_in(folder, ".rep");
  if (!files.empty()) return files;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (!entry.is_directory()) continue;
    const std::vector<fs::path> inner = files_in(entry.path(), ".rep");
    files.insert(files.end(), inner.begin(), inner.end());
  }
  if (files.empty()) throw InputError(printable(folder.string()) + " holds no .rep files");
  std::ranges::sort(files);
  return files;
}

}  // namespace

std::vector<fs::path> expand_traces(const Words& inputs) {
  std::vector<fs::path> files;
  for (const std::string& input : inputs) {
    std::error_code missing;
    const std::vector<fs::path> found =
        fs::is_directory(input, missing) ? traces_in(input) : std::vector<fs::path>{input};
    files.insert(files.end(), found.begin(), found.end());
  }
  return files;
}

std::vector<fs::path> default_traces(const LabConfig& config, const std::string& folder) {
  if (!folder.empty() && !fs::is_directory(folder))
    throw InputError(printable(folder) + ": no such folder");
  if (config.trace_files.empty())
    return traces_in(folder.empty() ? installed_data("traces") : fs::path(folder));

  // TRACEDIR often names a machine of the course's, while a copy lies beside the source.
  const std::vector<fs::path> places = !folder.empty()
                                           ? std::vector<fs::path>{folder}
                                           : std::vector{config.folder / config.trace_folder,
                                                         config.folder / "traces", config.folder};
  const auto missing_from = [&](const fs::path& place) {
    std::error_code unreadable;
    Words missing = config.trace_files;
    std::erase_if(missing,
                  [&](const std::string& name) { return fs::exists(place / name, unreadable); });
    return missing;
  };
  const fs::path place =
      std::ranges::min(places, {}, [&](const fs::path& one) { return missing_from(one).size(); });
  if (const Words missing = missing_from(place); !missing.empty()) {
    throw InputError(
        printable(fmt::format("{} of the {} that config.h lists are missing from {}, first {}; "
                              "give their folder with -t, or name other traces such as {}",
                              missing.size(), counted(config.trace_files.size(), "trace"),
                              place.empty() ? "." : place.string(), missing.front(),
                              installed_data("traces/patterns").string())));
  }
  std::vector<fs::path> files;
  for (const std::string& name : config.trace_files)
    files.push_back((place / name).lexically_normal());
  return files;
}

std::vector<Trace> read_traces(const std::vector<fs::path>& files) {
  std::vector<Trace> traces;
  for (const fs::path& file : files) {
    traces.push_back(read_trace(file));
    for (const std::string& warning : traces.back().warnings) print_note("warning: " + warning);
  }
  return traces;
}

}  // namespace heapwright

// The .rep format: the lab's dialects, and our extension of them. See docs/traces.md.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/files.hpp"
#include "traces/call.hpp"

namespace heapwright {

inline constexpr std::string_view kTraceSignature = "heapwright-trace";
inline constexpr std::uint64_t kTraceFormat = 3;  // the newest that is read
inline constexpr std::string_view kScenarioKeyword = "scenario";
inline constexpr std::size_t kMaxTraceCalls = 50'000'000;
inline constexpr std::size_t kMaxLineLength = 64 * kKiB;

// Which of the lab's two measures a trace counts for.
enum class Weight : std::uint8_t { kUnscored, kBoth, kUtilisation, kThroughput };

struct Trace {
  std::string name;
  Sequence calls;
  std::vector<std::uint32_t> lines;  // of each call
  Weight weight = Weight::kBoth;
  std::vector<std::string> warnings;
  std::string scenario{};  // a whole program to run, in place of calls
};

// Both throw InputError with "name:line: cause".
Trace parse_trace(std::string bytes, const std::string& name);
Trace read_trace(const fs::path& path);

// The classic form if that can hold the calls, and the extended form otherwise.
std::string format_trace(const Sequence& calls);

}  // namespace heapwright

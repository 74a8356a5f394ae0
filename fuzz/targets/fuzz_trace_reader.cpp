// The trace reader: any bytes give either an error that names the file, or calls that can be
// written and read again.
#include <cstdlib>

#include "support/input_error.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace heapwright;
  Trace trace;
  try {
    trace = parse_trace(std::string(data, data + size), "input");
  } catch (const InputError& error) {
    if (!std::string_view(error.what()).starts_with("input:")) std::abort();
    return 0;
  }
  if (trace.lines.size() != trace.calls.size()) std::abort();
  const Sequence calls = normalised(trace.calls);
  if (parse_trace(format_trace(calls), "output").calls != calls) std::abort();
  return 0;
}

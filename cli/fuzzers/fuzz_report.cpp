// The reader of report.json: any bytes give either an error that names the file, or a report that
// can be written in each form and read again.
#include <cstdlib>

#include "cli/fuzzers/input_file.hpp"
#include "findings/reports/report.hpp"
#include "support/input_error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace heapwright;
  const fs::path file = input_as_file("report.json", data, size);
  Report report;
  try {
    report = read_report(file);
  } catch (const InputError& error) {
    if (!std::string_view(error.what()).starts_with(file.string())) std::abort();
    return 0;
  }
  if (!to_junit(report).ends_with("</testsuites>\n")) std::abort();
  write_file(file, to_json(report));
  const Report again = read_report(file);
  if (again.target != report.target || again.findings.size() != report.findings.size())
    std::abort();
  return 0;
}

#include "cli/class/record.hpp"

#include "support/input_error.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

constexpr int kRecordFormat = 1;
constexpr const char* kRecordFile = "row.json";

template <typename AnyRecord, typename Visit>
void for_each_field(AnyRecord& record, Visit visit) {
  auto& row = record.row;
  visit("fingerprint", record.fingerprint);
  visit("own_alignment", record.own_terms.alignment);
  visit("own_heap_limit", record.own_terms.heap_limit);
  visit("imposed_alignment", record.imposed_terms.alignment);
  visit("imposed_heap_limit", record.imposed_terms.heap_limit);
  visit("submission", row.name);
  visit("findings", row.findings);
  visit("findings_by_level", row.findings_by_level);
  visit("faults", row.faults);
  visit("thorough", row.is_thorough);
  visit("invalid_traces", row.invalid_traces);
  visit("first_finding", row.first_finding);
  visit("line", row.line);
  visit("details", row.details);
  visit("util", row.utilisation);
  visit("score", row.score);
  visit("pointer_bits", row.pointer_bits);
  visit("alignment", row.terms.alignment);
  visit("heap_limit", row.terms.heap_limit);
  visit("assumed", row.assumed);
  visit("warnings", row.warnings);
}

}  // namespace

Fingerprint& Fingerprint::add(std::string_view text) {
  value_ = std::hash<std::string>()(std::to_string(value_).append(" ").append(text));
  return *this;
}

Fingerprint& Fingerprint::add(const Words& words) {
  for (const std::string& word : words) add(word);
  return *this;
}

Fingerprint& Fingerprint::add_files(const fs::path& path) {
  std::error_code error;
  if (fs::is_regular_file(path, error)) return add(text_or_nothing(path));
  std::vector<fs::directory_entry> entries(fs::directory_iterator(path, error), {});
  std::ranges::sort(entries);
  for (const fs::directory_entry& entry : entries) {
    const std::string name = entry.path().filename();
    if (!name.starts_with('.') && !(entry.is_symlink(error) && entry.is_directory(error)))
      add(name).add_files(entry).add("/");
  }
  return *this;
}

void write_record(const fs::path& folder, const Record& record) {
  Json stored{{"format", kRecordFormat}};
  for_each_field(record, [&](const char* key, const auto& field) {
    if constexpr (requires { field.has_value(); }) {
      stored[key] = or_null(field);
    } else {
      stored[key] = field;
    }
  });
  write_file(folder / kRecordFile, json_text(stored));
}

std::optional<Record> read_record(const fs::path& folder) try {
  const Json stored = read_versioned_json(folder / kRecordFile, kRecordFormat);
  Record record;
  for_each_field(record, [&](const char* key, auto& field) {
    if constexpr (requires { field.has_value(); }) {
      if (!stored.at(key).is_null()) stored.at(key).get_to(field.emplace());
    } else {
      stored.at(key).get_to(field);
    }
  });
  record.row.verdict = record.row.findings == 0 ? Row::Verdict::kClean : Row::Verdict::kFault;
  return record;
} catch (const InputError&) {
  return std::nullopt;
} catch (const Json::exception&) {
  return std::nullopt;
}

}  // namespace heapwright

// heapwright.toml and --set: what the user states, in place of what would be found out.
#pragma once

#include <map>

#include "support/process.hpp"

namespace heapwright {

inline constexpr const char* kSettingsFile = "heapwright.toml";

// All of its functions throw InputError, naming the place and the key.
class Settings {
 public:
  // Later values replace earlier ones.
  void read_file(const fs::path& file);
  void read_flag(const std::string& assignment);

  const fs::path& file() const { return file_; }
  std::optional<std::string> text(std::string_view key) const;
  std::optional<std::uint64_t> number(std::string_view key) const;  // 0 or 1 of a switch
  Words list(std::string_view key) const;

 private:
  void read(std::string_view toml, const std::string& origin);

  fs::path file_;
  std::map<std::string, Words, std::less<>> values_;
};

// A string as TOML writes it.
std::string toml_text(const std::string& text);

}  // namespace heapwright

// Numbers as people type them. All of these throw InputError, naming `what`.
#pragma once

#include <cstdint>
#include <string>

namespace heapwright {

// "30", "30s", "500ms", "1.5m", "8h", "1h30m", in seconds.
double parse_duration(std::string_view text, std::string_view what);

// "4096", "0x800000000", "64K", "20MiB", "1G". The units are powers of 1024.
std::uint64_t parse_bytes(std::string_view text, std::string_view what);

std::uint64_t parse_count(std::string_view text, std::string_view what, std::uint64_t least = 0,
                          std::uint64_t most = UINT64_MAX);

double parse_points(const std::string& text, std::string_view what);

}  // namespace heapwright

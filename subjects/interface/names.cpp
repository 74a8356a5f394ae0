#include "subjects/interface/names.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "support/text.hpp"

namespace heapwright {
namespace {

using Parts = std::vector<std::string_view>;

// The parts of a name that tell a job. The usual one, such as libc's, comes first.
const Parts& parts_for(Job job) {
  static const std::map<Job, Parts> kParts{
      {Job::kInit,
       {"initialize", "initialise", "init", "create", "setup", "embed", "assign", "define", "new"}},
      {Job::kMalloc, {"malloc", "allocate", "alloc", "getmem"}},
      {Job::kFree, {"free", "freeblock", "freemem", "deallocate", "dealloc", "release"}},
      {Job::kRealloc, {"realloc", "reallocate"}},
      {Job::kCalloc, {"calloc"}},
      {Job::kMemalign,
       {"memalign", "alignedalloc", "allocaligned", "mallocaligned", "alignedmalloc"}},
      {Job::kUsableSize, {"usablesize", "mallocusablesize"}},
      {Job::kCheck, {"checker", "check", "validate", "verify", "invariants"}},
      {Job::kAddPool, {"add"}},
      {Job::kRecalloc, {"recalloc"}},
      {Job::kRezalloc, {"rezalloc", "zrealloc", "realloczeroed", "realloczero"}},
      {Job::kResizePool, {}},
      {Job::kCall, {}}};
  return kParts.at(job);
}

// Lower case and nothing between the words. A Hungarian prefix tells the type, and is dropped.
std::string squeezed(std::string_view name) {
  static const WordSet kHungarian{"v", "x", "pv", "px", "ux", "ul", "uc"};
  Words words = words_in(name);
  const bool has_prefix = words.size() > 2 && kHungarian.contains(words[0]) &&
                          std::isupper(static_cast<unsigned char>(name[words[0].size()])) != 0;
  std::string text;
  for (std::size_t index = has_prefix ? 1 : 0; index < words.size(); ++index) text += words[index];
  return text;
}

bool erase_once(std::string& text, std::string_view part) {
  const std::size_t at = text.find(part);
  if (at != text.npos) text.erase(at, part.size());
  return at != text.npos;
}

}  // namespace

Words words_in(std::string_view name) {
  Words words{""};
  for (std::size_t at = 0; at < name.size(); ++at) {
    const auto code = static_cast<unsigned char>(name[at]);
    const bool starts_word = at > 0 && std::isupper(code) != 0 &&
                             std::islower(static_cast<unsigned char>(name[at - 1])) != 0;
    if (std::isalnum(code) == 0 || starts_word) words.emplace_back();
    if (std::isalnum(code) != 0) words.back() += static_cast<char>(std::tolower(code));
  }
  std::erase(words, "");
  return words;
}

bool has_word(std::string_view name, std::initializer_list<std::string_view> wanted) {
  const Words words = words_in(name);
  return std::ranges::find_first_of(words, wanted) != words.end();
}

bool has_part(std::string_view name, std::initializer_list<std::string_view> parts) {
  const std::string lower = lower_case(name);
  return std::ranges::any_of(parts,
                             [&](std::string_view part) { return lower.find(part) != lower.npos; });
}

std::vector<Family> families_of(std::string_view name, Job job) {
  const std::string text = squeezed(name);
  const Parts& parts = parts_for(job);
  std::vector<Family> families;
  for (const std::string_view part : parts) {
    const std::size_t at = text.rfind(part);
    if (at != text.npos)
      families.push_back(
          {text.substr(0, at) + "|" + text.substr(at + part.size()), part == parts.front()});
  }
  return families;
}

int closeness(std::string_view name, Job job, const std::string& family) {
  std::string rest = squeezed(name);
  const std::size_t bar = family.find('|');
  const bool has_prefix = rest.starts_with(family.substr(0, bar));
  if (has_prefix) rest.erase(0, bar);
  erase_once(rest, family.substr(bar + 1));
  const Parts& parts = parts_for(job);
  if (std::ranges::none_of(parts, [&](std::string_view part) { return erase_once(rest, part); }))
    return 0;
  const bool is_exact = rest.empty();
  // With any word but these, the function works on one part of the heap, as init_block does.
  for (const std::string_view word :
       {"allocator", "malloc", "alloc", "memory", "mem", "heap", "pool", "arena", "regions",
        "region", "with", "integrity", "consistency", "hold", "do", "my", "mm"})
    erase_once(rest, word);
  return !rest.empty() ? 0 : 1 + (has_prefix ? 2 : 0) + (is_exact ? 1 : 0);
}

}  // namespace heapwright

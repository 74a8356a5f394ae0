#include "subjects/shapes/verbs.hpp"

#include <algorithm>
#include <map>

namespace heapwright {
namespace {

using Verbs = std::vector<std::string_view>;

constexpr std::size_t kSureVerbsOfMalloc = 3;

// The likeliest first. The types of a function decide between jobs that share a word.
const Verbs& verbs_for(Job job) {
  static const std::map<Job, Verbs> kVerbs{
      {Job::kInit,
       {"init", "initialize", "initialise", "create", "new", "make", "setup", "construct", "open"}},
      {Job::kMalloc,
       {"allocate", "alloc", "malloc", "get", "take", "acquire", "obtain", "push", "reserve",
        "request"}},
      {Job::kFree,
       {"deallocate", "free", "dealloc", "release", "put", "give", "return", "recycle", "pop"}},
      {Job::kRealloc, {"reallocate", "realloc"}},
      {Job::kReset, {"reset", "clear", "all", "rewind"}},
      {Job::kMark,
       {"mark", "marker", "checkpoint", "snapshot", "save", "savepoint", "temp", "pos", "position",
        "tell", "top", "state"}},
      {Job::kRewind,
       {"rewind", "rollback", "restore", "unwind", "pop", "free", "release", "reset", "end"}},
      {Job::kDestroy,
       {"destroy", "deinit", "delete", "free", "release", "fini", "dispose", "shutdown", "cleanup",
        "close"}},
      {Job::kCheck, {"check", "validate", "verify"}}};
  return kVerbs.at(job);
}

// Words that tell nothing of a function's job.
bool is_filler(std::string_view word) {
  static const WordSet kFillers{"mem", "memory", "pool", "arena", "allocator", "heap", "t"};
  return kFillers.contains(word);
}

// "mp" of "mpalloc", or nothing if the word is not of that form.
std::optional<std::string> stem_of(std::string_view word) {
  for (const std::string_view verb : {"malloc", "alloc"}) {
    if (word.size() <= verb.size() || !word.ends_with(verb)) continue;
    word.remove_suffix(verb.size());
    const bool is_another_job =
        word.ends_with("re") || word.ends_with("de") || word == "c" || word == "z" || word == "m";
    return is_another_job ? std::nullopt : std::optional(std::string(word));
  }
  return std::nullopt;
}

// A word may have a prefix of its own, as in "nblocks".
bool has_word_ending_in(std::string_view name, std::initializer_list<std::string_view> endings) {
  return std::ranges::any_of(words_in(name), [&](const std::string& word) {
    return std::ranges::any_of(endings,
                               [&](std::string_view each) { return word.ends_with(each); });
  });
}

}  // namespace

Context::Context(std::string_view type, std::string_view malloc) {
  for (const std::string& word : words_in(type) + words_in(malloc)) {
    if (std::ranges::count(verbs_for(Job::kMalloc), word) == 0) words.insert(word);
    // In a PageAllocator, alloc_pages is as plain a name as alloc_page.
    if (names_a_page(word)) words.insert(word + "s");
  }
  for (const std::string& word : words_in(malloc)) stem = stem_of(word).value_or(stem);
}

std::optional<Verb> verb_in(std::string_view name, Job job, const Context& context) {
  Words words = words_in(name);
  for (std::string& word : words) {
    if (job == Job::kMalloc && stem_of(word)) word = "alloc";
    if (!context.stem.empty() && word.starts_with(context.stem)) word.erase(0, context.stem.size());
  }
  const Verbs& verbs = verbs_for(job);
  for (std::size_t place = 0; place < verbs.size(); ++place) {
    const auto found = std::ranges::find(words, verbs[place]);
    if (found == words.end()) continue;
    words.erase(found);
    // In free_all, the other word only says what is done with all.
    const bool is_of_all = verbs[place] == "all";
    const Verbs& frees = verbs_for(Job::kFree);
    if (is_of_all && std::ranges::find_first_of(words, frees) == words.end()) continue;
    std::erase_if(words, [&](const std::string& word) {
      return word.empty() || context.words.contains(word) || is_filler(word) ||
             (is_of_all && std::ranges::count(frees, word) != 0);
    });
    return Verb{place, words.size()};
  }
  return std::nullopt;
}

bool is_sure_malloc(std::string_view name) {
  const std::optional<Verb> verb = verb_of_malloc(name);
  return verb && verb->place < kSureVerbsOfMalloc;
}

bool names_a_block_size(std::string_view parameter) {
  return has_part(parameter, {"size", "sz", "bytes", "len"}) &&
         has_part(parameter, {"block", "blk", "chunk", "elem", "item", "obj", "slot", "cell",
                              "node", "unit", "entry", "request"});
}

bool names_a_count(std::string_view parameter) {
  const bool is_plural =
      has_word_ending_in(parameter, {"blocks", "chunks", "elems", "elements", "items", "objects",
                                     "slots", "cells", "pages", "frames"});
  return !has_part(parameter, {"byte"}) &&
         (is_plural || has_part(parameter, {"count", "cnt", "num", "nmemb"}));
}

bool names_an_address(std::string_view parameter) {
  const Words words = words_in(parameter);
  return !words.empty() && has_word(words.back(), {"base", "start", "begin", "addr", "address"});
}

bool names_an_order(std::string_view parameter) { return has_part(parameter, {"order"}); }

bool names_pages(std::string_view parameter) {
  return names_an_order(parameter) || has_word_ending_in(parameter, {"pages", "frames", "blocks"});
}

bool names_a_page(std::string_view name) { return has_word(name, {"page", "frame"}); }

bool names_an_allocator(std::string_view name) {
  return has_part(name, {"alloc", "arena", "pool"});
}

bool names_a_stack(std::string_view name) { return has_word(name, {"stack", "lifo"}); }

bool names_an_inner_part(std::string_view type) {
  return has_word(type, {"detail", "details", "internal", "impl"});
}

}  // namespace heapwright

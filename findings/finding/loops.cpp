#include "findings/finding/loops.hpp"

#include <fmt/core.h>

#include <cstdlib>

namespace heapwright {
namespace {

constexpr std::size_t kLongestBody = 6;
constexpr std::size_t kLeastRounds = 4;
constexpr std::size_t kLeastCalls = 6;
// Placeholders that no shrunk sequence has, to be replaced in a call's text.
constexpr Slot kSomeSlot = 987'654'321;
constexpr std::uint64_t kSomeSize = 123'456'789;

std::int64_t step(std::uint64_t from, std::uint64_t to) {
  return static_cast<std::int64_t>(to - from);
}

bool goes_on(const Sequence& calls, std::size_t begin, std::size_t body, std::size_t index) {
  const Call& call = calls[index];
  const Call& before = calls[index - body];
  const Call& first = calls[begin + (index - begin) % body];
  const Call& second = calls[begin + body + (index - begin) % body];
  return call.op == first.op && call.extra == first.extra && role_of(call) != Role::kControls &&
         step(before.slot, call.slot) == step(first.slot, second.slot) &&
         step(before.size, call.size) == step(first.size, second.size);
}

std::string in_terms_of_i(std::uint64_t first, std::int64_t stride) {
  if (stride == 0) return std::to_string(first);
  const std::string term = std::abs(stride) == 1 ? "i" : fmt::format("{} * i", std::abs(stride));
  if (stride < 0) return fmt::format("{} - {}", first, term);
  return first == 0 ? term : fmt::format("{} + {}", term, first);
}

void replace_all(std::string& text, const std::string& from, const std::string& to) {
  for (std::size_t at = text.find(from); at != std::string::npos;
       at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
}

std::string statement_in_loop(const Call& first, const Call& second, const Contract& contract) {
  Call pattern = first;
  if (first.slot != second.slot) pattern.slot = kSomeSlot;
  if (first.size != second.size) pattern.size = kSomeSize;
  // A size that steps cannot be put in the allocator's units.
  const bool is_in_bytes = contract.shape.argument_for(kSomeSize) == kSomeSize;
  std::string text = is_in_bytes || first.size == second.size ? contract.statement_for(pattern)
                                                              : statement_of(pattern);
  replace_all(text, fmt::format("p{}", kSomeSlot),
              fmt::format("p[{}]", in_terms_of_i(first.slot, step(first.slot, second.slot))));
  replace_all(text, size_text(kSomeSize), in_terms_of_i(first.size, step(first.size, second.size)));
  return text;
}

}  // namespace

Loop loop_at(const Sequence& calls, std::size_t begin, std::size_t end) {
  Loop best;
  for (std::size_t body = 1; body <= kLongestBody && begin + body * kLeastRounds <= end; ++body) {
    std::size_t index = begin + body;
    while (index < end && goes_on(calls, begin, body, index)) ++index;
    const Loop loop{body, (index - begin) / body};
    if (loop.rounds >= kLeastRounds && loop.length() >= kLeastCalls &&
        loop.length() > best.length())
      best = loop;
  }
  return best;
}

std::string text_of(const Loop& loop, const Sequence& calls, std::size_t begin,
                    const Contract& contract) {
  std::string body;
  for (std::size_t index = begin; index < begin + loop.body; ++index)
    body += (body.empty() ? "" : "; ") +
            statement_in_loop(calls[index], calls[index + loop.body], contract);
  return fmt::format("for (i = 0; i < {}; i++) {}", loop.rounds,
                     loop.body == 1 ? body : "{ " + body + "; }");
}

}  // namespace heapwright

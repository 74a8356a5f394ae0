// Reaches the members of an aggregate, so that no message has to list them a second time.
#pragma once

#include <cstddef>

namespace heapwright {

struct AnyMember {
  template <typename Member>
  operator Member() const;
};

// An aggregate has as many members as it takes initialisers, if none is an array of C.
template <typename Aggregate, typename... Initialisers>
constexpr std::size_t member_count() {
  if constexpr (requires { Aggregate{Initialisers{}..., AnyMember{}}; })
    return member_count<Aggregate, Initialisers..., AnyMember>();
  return sizeof...(Initialisers);
}

// Calls `visit(members...)`. A structured binding has to name each member, so each count is a case.
template <typename Aggregate, typename Visit>
void with_members(Aggregate& aggregate, Visit visit) {
  constexpr std::size_t kCount = member_count<Aggregate>();
  static_assert(kCount >= 1 && kCount <= 16, "add a case below");
#define HEAPWRIGHT_CASE(count, ...)  \
  if constexpr (kCount == (count)) { \
    auto& [__VA_ARGS__] = aggregate; \
    visit(__VA_ARGS__);              \
  }
  HEAPWRIGHT_CASE(1, a)
  HEAPWRIGHT_CASE(2, a, b)
  HEAPWRIGHT_CASE(3, a, b, c)
  HEAPWRIGHT_CASE(4, a, b, c, d)
  HEAPWRIGHT_CASE(5, a, b, c, d, e)
  HEAPWRIGHT_CASE(6, a, b, c, d, e, f)
  HEAPWRIGHT_CASE(7, a, b, c, d, e, f, g)
  HEAPWRIGHT_CASE(8, a, b, c, d, e, f, g, h)
  HEAPWRIGHT_CASE(9, a, b, c, d, e, f, g, h, i)
  HEAPWRIGHT_CASE(10, a, b, c, d, e, f, g, h, i, j)
  HEAPWRIGHT_CASE(11, a, b, c, d, e, f, g, h, i, j, k)
  HEAPWRIGHT_CASE(12, a, b, c, d, e, f, g, h, i, j, k, l)
  HEAPWRIGHT_CASE(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  HEAPWRIGHT_CASE(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  HEAPWRIGHT_CASE(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  HEAPWRIGHT_CASE(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
#undef HEAPWRIGHT_CASE
}

}  // namespace heapwright

#include "cli/class/terms.hpp"

#include <fmt/core.h>

#include "support/text.hpp"

namespace heapwright {
namespace {

struct NamedTerm {
  std::optional<std::uint64_t> CourseTerms::*member;
  const char* name;
  const char* flag;
};

constexpr std::array<NamedTerm, 2> kTerms{
    {{&CourseTerms::alignment, "alignment", "--alignment"},
     {&CourseTerms::heap_limit, "heap limit", "--heap-limit"}}};

}  // namespace

CourseTerms terms_of_the_course(const CourseTerms& handout,
                                const std::vector<CourseTerms>& submitted) {
  CourseTerms course = handout;
  for (const NamedTerm& term : kTerms) {
    for (const CourseTerms& one : submitted) {
      if (course.*term.member) break;
      if (2 * std::ranges::count(submitted, one.*term.member, term.member) > std::ssize(submitted))
        course.*term.member = one.*term.member;
    }
  }
  return course;
}

CourseTerms terms_to_impose(const CourseTerms& course, const CourseTerms& own) {
  CourseTerms imposed;
  for (const NamedTerm& term : kTerms)
    if (own.*term.member != course.*term.member) imposed.*term.member = course.*term.member;
  return imposed;
}

Words warnings_about(const CourseTerms& own, const CourseTerms& course) {
  Words warnings;
  for (const auto& [member, name, flag] : kTerms) {
    const std::optional<std::uint64_t> its = own.*member;
    const std::optional<std::uint64_t> ours = course.*member;
    if (!its || its == ours) continue;
    warnings.push_back(
        ours
            ? fmt::format("its {} of {} differs from the course's {}, which was used instead", name,
                          bytes_text(*its), bytes_text(*ours))
            : fmt::format(
                  "its own {} of {} was used, since most submissions share none; state one with {}",
                  name, bytes_text(*its), flag));
  }
  return warnings;
}

}  // namespace heapwright

// One alignment and one heap limit for a whole class, even where each mm.c states its own.
#pragma once

#include "cli/class/row.hpp"

namespace heapwright {

// Each term as the handout states it, or else as more than half of the submissions do.
CourseTerms terms_of_the_course(const CourseTerms& handout,
                                const std::vector<CourseTerms>& submitted);

// Those of the course's terms that a submission does not have by itself.
CourseTerms terms_to_impose(const CourseTerms& course, const CourseTerms& own);

// A warning for each term of its own that is replaced, or that it keeps although others differ.
Words warnings_about(const CourseTerms& own, const CourseTerms& course);

}  // namespace heapwright

// The textbook design HEAPWRIGHT_DESIGN as one source.
#include "allocator/textbook/catalogue.cpp"
#include "allocator/textbook/mm.cpp"
#include "checker/rules/textbook_check.cpp"

const int choice = mm_choose_design(HEAPWRIGHT_DESIGN);

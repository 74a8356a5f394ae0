#include "support/spelling.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

std::string letters_of(std::string_view word) {
  return lower_case(word.substr(std::min(word.find_first_not_of('-'), word.size())));
}

// The optimal string alignment distance: two swapped neighbours count as one edit.
std::size_t edits_between(std::string_view one, std::string_view other) {
  std::vector edits(one.size() + 1, std::vector<std::size_t>(other.size() + 1));
  for (std::size_t row = 0; row <= one.size(); ++row) {
    for (std::size_t column = 0; column <= other.size(); ++column) {
      std::size_t& least = edits[row][column] = row + column;
      if (row == 0 || column == 0) continue;
      least = std::min({edits[row - 1][column] + 1, edits[row][column - 1] + 1,
                        edits[row - 1][column - 1] + (one[row - 1] == other[column - 1] ? 0 : 1)});
      if (row > 1 && column > 1 && one[row - 1] == other[column - 2] &&
          one[row - 2] == other[column - 1])
        least = std::min(least, edits[row - 2][column - 2] + 1);
    }
  }
  return edits[one.size()][other.size()];
}

}  // namespace

std::string closest_word(std::string_view typed, const std::vector<std::string>& known) {
  const std::string letters = letters_of(typed);
  // As in clang's typo correction, up to a third of the letters may be wrong.
  const std::size_t most_edits = (letters.size() + 1) / 3;
  std::size_t fewest = most_edits + 1;
  std::string closest;
  for (const std::string& word : known) {
    const std::string others = letters_of(word);
    if (letters.size() > others.size() + most_edits) continue;
    std::size_t edits = edits_between(letters, others);
    if (most_edits > 0 && others.starts_with(letters)) edits = std::min(edits, most_edits);
    if (edits >= fewest) continue;
    fewest = edits;
    closest = word;
  }
  return closest;
}

}  // namespace heapwright

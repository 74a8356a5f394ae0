// What a class run has to say of one submission.
#pragma once

#include <optional>

#include "support/process.hpp"

namespace heapwright {

struct Submission {
  std::string name;
  fs::path path;
};

struct Row {
  enum class Verdict : std::uint8_t { kClean, kFault, kNone };

  std::string name;
  Verdict verdict = Verdict::kNone;
  std::size_t findings = 0;
  std::string first_finding{};
  std::string line{};     // "file:line", as seen from the submission's folder
  std::string details{};  // the first finding as it was printed, or the whole error
  std::optional<double> utilisation{};
  std::optional<double> score{};
  std::optional<unsigned> pointer_bits{};
  std::string assumed{};
  Words warnings{};
  std::string error{};  // one line, where there is no verdict
};

}  // namespace heapwright

// The files in and below a folder that can take part in a build.
#pragma once

#include <map>
#include <optional>

#include "subjects/reading/outline.hpp"
#include "support/process.hpp"

namespace heapwright {

class Tree {
 public:
  // Nothing is read until it is asked for. An empty path is the current folder.
  explicit Tree(fs::path root) : root_(std::move(root)) {}

  const fs::path& root() const { return root_; }
  // Sources, headers and objects, the shallow ones first. Hidden files are left out.
  const std::vector<fs::path>& files();
  const Outline& outline(const fs::path& file);
  // A sentence that says so if files() had to leave some out, and otherwise nothing.
  std::string limit_reached() const;

  // Whether it lies among tests, examples, backups or other people's code.
  bool is_aside(const fs::path& file) const;
  // The folders in which `header` would be found: first those that are meant for any machine, and
  // then those nearest to `source`.
  Words folders_with(const std::string& header, const fs::path& source);

 private:
  fs::path root_;
  std::optional<std::vector<fs::path>> files_;
  bool is_cut_short_ = false;
  std::map<fs::path, Outline> outlines_;
};

// How many folders up and down it is from one file to the other.
std::size_t steps_between(const fs::path& one, const fs::path& other);

}  // namespace heapwright

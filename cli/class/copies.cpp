#include "cli/class/copies.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "cli/class/course.hpp"
#include "cli/unpack/limits.hpp"
#include "subjects/project/candidates.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/confinement.hpp"
#include "support/console.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestCopiedFile = 16 * kMiB;
// As for a tar file in a zip file.
constexpr unsigned kMostNestedArchives = 2;
constexpr std::size_t kMostArchivesInAFolder = 8;

bool lies_in(const fs::path& path, const fs::path& folder) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first ==
         folder.end();
}

class Copier {
 public:
  // `others` are the real paths of all submissions, and of the results.
  Copier(Submission& submission, const std::vector<fs::path>& others, TracePool* traces)
      : submission_(submission), others_(others), traces_(traces) {}

  void copy() {
    fs::remove_all(submission_.copy());
    make_folder(submission_.copy());
    const fs::path& path = submission_.path;
    if (fs::is_directory(path)) {
      copy_tree(path, "", 0);
    } else if (is_archive(path)) {
      copy_archive(path, "", 1);
    } else {
      write_file(submission_.copy() / submission_.name, read_file(path, kLargestCopiedFile));
    }
  }

 private:
  void copy_tree(const fs::path& root, const fs::path& place, unsigned nesting) {
    std::vector<fs::path> archives;
    bool has_sources = false;
    for (fs::recursive_directory_iterator entry(root), end; entry != end; ++entry) {
      if (interrupting_signal() != 0) throw Interrupted();
      const fs::path& file = entry->path();
      const std::string name = file.filename();
      if (name.starts_with('.') || name == "__MACOSX" || name.starts_with("heapwright-out")) {
        entry.disable_recursion_pending();
        continue;
      }
      if (++entries_ > kMostSubmittedEntries)
        throw InputError("it has more than the limit of " + count_text(kMostSubmittedEntries) +
                         " entries");
      const fs::path relative = place / file.lexically_relative(root);
      if (entry->is_symlink() && !may_follow(file, root)) {
        submission_.warnings.push_back("the link " + relative.string() + " was not followed");
      } else if (entry->is_regular_file() && is_archive(file)) {
        archives.push_back(file);
      } else if (entry->is_regular_file()) {
        copy_file(file, relative);
        has_sources = has_sources || is_source_file(file);
      }
    }
    // An archive beside sources is mostly the handout as it was downloaded.
    if (has_sources || nesting == kMostNestedArchives) return;
    std::ranges::sort(archives);
    if (archives.size() > kMostArchivesInAFolder)
      throw InputError("it has more than the limit of " +
                       counted(kMostArchivesInAFolder, "archive"));
    for (const fs::path& archive : archives)
      copy_archive(archive, place / archive.lexically_relative(root), nesting + 1);
  }

  // Staff link the course's files into submissions. A student could link to another's work.
  bool may_follow(const fs::path& link, const fs::path& root) const {
    std::error_code missing;
    const fs::path file = fs::canonical(link, missing);
    if (!fs::is_regular_file(file, missing)) return false;
    const auto holds_it = [&](const fs::path& other) { return lies_in(file, other); };
    return holds_it(fs::canonical(root)) || ((is_source_file(file) || is_course_file(file)) &&
                                             std::ranges::none_of(others_, holds_it));
  }

  // Documents, programs and logs play no part in a build.
  void copy_file(const fs::path& file, const fs::path& relative) {
    const bool is_trace = lower_case(file.extension().string()) == ".rep";
    const bool is_needed = is_source_file(file) || is_course_file(file) || file.extension() == ".o";
    if (is_trace ? traces_ == nullptr : !is_needed && fs::file_size(file) > kLargestCopiedFile)
      return;
    std::string contents = read_file(file, is_trace ? kMostSubmittedBytes : kLargestCopiedFile);
    bytes_ += contents.size();
    if (bytes_ > kMostSubmittedBytes)
      throw InputError("it holds more than the limit of " + bytes_text(kMostSubmittedBytes));
    if (is_trace) {
      submission_.traces[relative] = &*traces_->insert(std::move(contents)).first;
    } else if (is_needed || contents.find('\0') == contents.npos) {
      make_folder((submission_.copy() / relative).parent_path());
      write_file(submission_.copy() / relative, contents);
    }
  }

  void copy_archive(const fs::path& archive, const fs::path& place, unsigned nesting) {
    const ScratchFolder scratch;
    const ProgramResult result =
        run_program({installed_part("heapwright-unpack"), archive, scratch.path()});
    Words lines;
    for (std::string_view rest = result.output; !rest.empty();) lines.emplace_back(take_line(rest));
    if (!result.succeeded) {
      throw InputError(fmt::format("{} cannot be unpacked: {}", archive.filename().string(),
                                   lines.empty() ? "it is damaged" : lines.back()));
    }
    submission_.warnings = std::move(submission_.warnings) + lines;
    copy_tree(scratch.path(), place, nesting);
  }

  Submission& submission_;
  const std::vector<fs::path>& others_;
  TracePool* traces_;  // null if the staff have named the traces
  std::uint64_t entries_ = 0;
  std::uint64_t bytes_ = 0;
};

}  // namespace

void make_copies(std::vector<Submission>& submissions, const ClassPlan& plan, TracePool& traces) {
  std::vector<fs::path> paths{fs::canonical(plan.out)};
  ReadRights rights{{plan.target.name}};
  for (const Submission& submission : submissions) {
    paths.push_back(fs::canonical(submission.path));
    if (fs::is_symlink(submission.path)) rights.granted.push_back(submission.path);
  }
  const Confinement for_unpacking(rights);
  const bool needs_traces = plan.traces.empty() && plan.handout.empty();
  for (Submission& submission : submissions) {
    show_progress(printable("copying " + submission.name));
    try {
      Copier(submission, paths, needs_traces ? &traces : nullptr).copy();
    } catch (const InputError& error) {
      submission.error = error.what();
    } catch (const fs::filesystem_error& error) {
      submission.error = fmt::format("{}: {}", error.path1().string(), error.code().message());
    }
  }
}

}  // namespace heapwright

#include "subjects/project/candidates.hpp"

#include <algorithm>

#include "subjects/interface/names.hpp"
#include "subjects/project/build_files.hpp"
#include "subjects/shapes/verbs.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr int kStrongest = 3;
constexpr int kLevelsToAMakefile = 2;
constexpr std::size_t kSubfoldersToSample = 32;
// Of several that a Makefile builds, the finished allocator is by far the longest.
constexpr double kClearlyLonger = 1.15;

// How much the best of a file's functions sounds like the malloc that users call.
struct Likeness {
  int strength = 0;  // 0 if it has none
  int plainness = 0;
  auto operator<=>(const Likeness&) const = default;
};

Likeness likeness_of(const Outline& outline, const std::set<std::string>& freed_families) {
  Likeness best;
  for (const std::string& name : outline.functions) {
    // The textbook's wrapper round libc, which every lab's folder has.
    if (name == "Malloc" && outline.functions.contains("Fork")) continue;
    for (const Family& family : families_of(name, Job::kMalloc)) {
      if (!freed_families.contains(family.key)) continue;
      const int strength = outline.statics.contains(name)                 ? 1
                           : family.is_usual && family.key.ends_with('|') ? kStrongest
                                                                          : 2;
      best = std::max(best, {strength, -static_cast<int>(family.key.size())});
    }
  }
  return best;
}

// The greater is the likelier.
struct Rank {
  bool is_central = false;
  int strength = 0;
  bool is_a_source = false;
  bool is_on_top_or_a_lab = false;  // a course's other assignments have wrappers round malloc
  int shallowness = 0;              // of its home
  BuildFiles::Use use = BuildFiles::Use::kNone;
  bool is_mm = false;
  bool is_no_driver = false;
  int plainness = 0;
  auto operator<=>(const Rank&) const = default;
};

bool is_mm(const fs::path& file) { return file.stem() == "mm" && is_source_file(file); }

fs::path parent_of(const fs::path& folder) { return (folder / "..").lexically_normal(); }

}  // namespace

fs::path home_of(const fs::path& source) {
  static const WordSet kSourceFolders{"src", "srcs", "source", "sources"};
  const fs::path own = source.parent_path();
  const bool is_in_sources = kSourceFolders.contains(
      fs::absolute(source).lexically_normal().parent_path().filename().string());
  fs::path folder = own;
  for (int level = 0; level <= kLevelsToAMakefile; ++level, folder = parent_of(folder)) {
    if (build_file_in(folder).empty()) continue;
    if (level == 0 || (level == 1 && is_in_sources)) return folder;
    if (read_build_files(folder).use_of(source) != BuildFiles::Use::kNone &&
        !fs::exists(folder / source.filename()))
      return folder;
  }
  return is_in_sources ? parent_of(own) : own;
}

Candidates find_allocators(Tree& tree) {
  std::vector<fs::path> files = tree.files();
  std::erase_if(
      files, [](const fs::path& file) { return !is_source_file(file) && !is_header_file(file); });
  std::set<std::string> freed_families;
  for (const fs::path& file : files) {
    for (const std::string& name : tree.outline(file).functions)
      for (const Family& family : families_of(name, Job::kFree)) freed_families.insert(family.key);
  }
  std::vector<std::pair<Rank, fs::path>> ranked;
  for (const fs::path& file : files) {
    const Outline& outline = tree.outline(file);
    // A macro or a syntax error may hide the functions of a file that says by its name what it is.
    Likeness likeness = is_mm(file) ? Likeness{kStrongest} : likeness_of(outline, freed_families);
    // A course's header may define a malloc that fails, so that students cannot call libc's.
    if (is_header_file(file)) likeness.strength = std::min(likeness.strength, kStrongest - 1);
    if (likeness.strength == 0) continue;
    const fs::path home = home_of(file);
    const auto depth = static_cast<int>(steps_between(tree.root() / "file", home / "file"));
    ranked.emplace_back(Rank{!tree.is_aside(file), likeness.strength, is_source_file(file),
                             depth == 0 || is_mm(file) || outline.functions.contains("mm_init"),
                             -depth, read_build_files(home).use_of(file), is_mm(file),
                             !outline.functions.contains("main"), likeness.plainness},
                        file);
  }
  const auto length = [&](const auto& entry) {
    return static_cast<double>(tree.outline(entry.second).tokens);
  };
  std::ranges::stable_sort(ranked, [&](const auto& one, const auto& other) {
    return one.first != other.first ? one.first > other.first : length(one) > length(other);
  });
  Candidates candidates;
  for (const auto& [rank, file] : ranked)
    if (rank.strength == ranked[0].first.strength &&
        rank.is_central == ranked[0].first.is_central &&
        rank.is_a_source == ranked[0].first.is_a_source)
      candidates.sources.push_back(file);
  candidates.strength = ranked.empty() ? 0 : ranked[0].first.strength;
  candidates.is_clear = ranked.size() < 2 || ranked[0].first != ranked[1].first ||
                        (ranked[0].first.use != BuildFiles::Use::kNone &&
                         home_of(ranked[0].second) == home_of(ranked[1].second) &&
                         length(ranked[0]) > kClearlyLonger * length(ranked[1]));
  return candidates;
}

Candidates find_shapes(Tree& tree) {
  std::multimap<std::tuple<bool, bool, bool>, fs::path, std::greater<>> ranked;
  for (const fs::path& file : tree.files()) {
    if (!is_source_file(file) && !is_header_file(file)) continue;
    const WordSet& names = tree.outline(file).functions;
    const auto can_end_blocks = [](const std::string& name) {
      return std::ranges::any_of(std::array{Job::kFree, Job::kReset, Job::kRewind, Job::kDestroy},
                                 [&](Job job) { return verb_in(name, job, {}).has_value(); });
    };
    const bool is_sure = std::ranges::any_of(names, is_sure_malloc);
    const bool is_named_so = names_an_allocator(file.stem().string());
    const bool may_allocate = std::ranges::any_of(
        names, [](const std::string& name) { return verb_of_malloc(name).has_value(); });
    const int signs = (is_sure ? 1 : 0) + (is_named_so ? 1 : 0) +
                      (std::ranges::any_of(names, can_end_blocks) ? 1 : 0);
    if (may_allocate && signs >= 2 && !names.contains("main"))
      ranked.emplace(std::tuple{!tree.is_aside(file), is_sure, is_named_so}, file);
  }
  Candidates candidates;
  for (const auto& [rank, file] : ranked) {
    if (rank == ranked.begin()->first) candidates.sources.push_back(file);
  }
  // A header and the source of its name are one allocator.
  const std::vector<fs::path> all = candidates.sources;
  std::erase_if(candidates.sources, [&](const fs::path& file) {
    return is_header_file(file) && std::ranges::any_of(all, [&](const fs::path& other) {
             return is_source_file(other) && other.stem() == file.stem();
           });
  });
  candidates.is_clear = candidates.sources.size() == 1;
  return candidates;
}

Candidates find_takers_of_memory(Tree& tree) {
  std::vector<fs::path> takers;
  for (const fs::path& file : tree.files()) {
    if (!is_source_file(file) || tree.is_aside(file) || file.stem() == "memlib") continue;
    const Outline& outline = tree.outline(file);
    const auto calls = [&](const char* name) { return outline.words.contains(name); };
    if (!outline.functions.contains("main") &&
        (calls("sbrk") || calls("brk") || calls("mmap") || calls("mem_sbrk")))
      takers.push_back(file);
  }
  return takers.size() == 1 ? Candidates{.sources = takers, .is_clear = true} : Candidates{};
}

bool is_archive(const fs::path& file) {
  static const WordSet kEndings{".zip", ".7z", ".tar", ".tgz", ".tbz2",
                                ".txz", ".gz", ".bz2", ".xz",  ".zst"};
  const std::string ending = lower_case(file.extension().string());
  // A compressed trace or log is none.
  const bool is_only_compressed =
      ending == ".gz" || ending == ".bz2" || ending == ".xz" || ending == ".zst";
  return kEndings.contains(ending) &&
         (!is_only_compressed ||
          lower_case(file.stem().string()).find(".tar") != std::string::npos);
}

bool holds_submissions(const fs::path& folder) {
  std::error_code unreadable;
  if (!fs::is_directory(folder, unreadable) || !build_file_in(folder).empty() ||
      fs::exists(folder / "CMakeLists.txt", unreadable) || fs::exists(folder / "src", unreadable))
    return false;
  if (std::ranges::any_of(files_in(folder), is_source_file)) return false;
  const Tree whole(folder);
  // The other assignments in one student's repository may have a kalloc or the like.
  std::multiset<int> strengths;
  auto archives = static_cast<std::size_t>(std::ranges::count_if(files_in(folder), is_archive));
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, unreadable)) {
    if (!entry.is_directory(unreadable) || entry.path().filename().string().starts_with('.') ||
        whole.is_aside(entry.path() / "file"))
      continue;
    Tree tree(entry.path());
    try {
      if (tree.files().empty() && std::ranges::any_of(files_in(entry.path()), is_archive)) {
        ++archives;
        continue;
      }
      strengths.insert(find_allocators(tree).strength);
    } catch (const InputError&) {
      strengths.insert(kStrongest);  // with a build file that its own row will complain of
    }
    if (strengths.size() == kSubfoldersToSample) break;
  }
  const std::size_t alike =
      strengths.empty() || *strengths.rbegin() == 0 ? 0 : strengths.count(*strengths.rbegin());
  // One student's repository may have each lab's folder beside the archive that it came in.
  return (alike > 1 && 2 * alike >= strengths.size()) ||
         (archives > 1 && archives > strengths.size());
}

}  // namespace heapwright

#include "findings/triage/traced_sources.hpp"

#include <algorithm>

#include "findings/finding/source_text.hpp"
#include "findings/finding/symbolizer.hpp"
#include "subjects/load_target.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Of the folder round a target, which is copied to try an edit.
constexpr std::size_t kMostCopiedFiles = 2000;
constexpr std::uint64_t kLargestCopiedFile = 512 * kKiB;

// A lone source needs what lies beside it, but not all that lies below.
bool copy_target(const fs::path& from, const fs::path& to, bool with_subfolders) {
  std::size_t count = 0;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(from, error), end; entry != end && !error;
       entry.increment(error)) {
    if (++count > kMostCopiedFiles) return false;
    if (!with_subfolders || entry->path().filename().string().starts_with('.'))
      entry.disable_recursion_pending();
    if (!fs::is_regular_file(entry->symlink_status()) || entry->file_size() > kLargestCopiedFile)
      continue;
    const fs::path copy = to / entry->path().lexically_relative(from);
    make_folder(copy.parent_path());
    write_file(copy, read_file(entry->path()));
  }
  return !error;
}

}  // namespace

TracedSources::TracedSources(const Subject& subject, const fs::path& folder, SiteTable& table)
    : subject_(subject), table_(table) {
  std::set<std::string> files;
  std::set<std::string> units;  // each flavour has its own copy
  for (const char* extension : {".i", ".ii"}) {
    for (const fs::path& unit : files_in(folder, extension)) units.insert(text_or_nothing(unit));
  }
  for (const std::string& text : units) read_unit(text, files);
  for (const std::string& file : files) map_.add_source(file, source_text(subject, file));

  std::map<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, SiteKind>, SiteId> firsts;
  for (SiteId id = 0; id < table.sites.size(); ++id) {
    Site& site = table.sites[id];
    if (site.kind < SiteKind::kArithmetic || site.kind > SiteKind::kOffset) continue;
    if (const std::optional<Token> token = origin_of(id); token && !token->macros.empty())
      site.twin = firsts.try_emplace({token->file, token->line, token->column, site.kind}, id)
                      .first->second;
  }
}

// A line marker is `# 12 "mm.c"`, with a 3 among the flags after it for a system header.
void TracedSources::read_unit(std::string_view text, std::set<std::string>& files) {
  std::string file;
  for (std::uint32_t number = 1; !text.empty(); ++number) {
    const std::size_t length = std::min(text.find('\n'), text.size());
    const std::string_view line = text.substr(0, length);
    text.remove_prefix(std::min(length + 1, text.size()));
    const std::size_t open = line.starts_with("# ") ? line.find('"') : line.npos;
    if (open == line.npos) {
      if (!file.empty() && !line.empty()) map_.add_preprocessed(file, number, line);
      continue;
    }
    const std::size_t close = line.rfind('"');
    number = static_cast<std::uint32_t>(std::strtoul(line.data() + 2, nullptr, 10)) - 1;
    file = line.find('3', close) == line.npos
               ? near_working_folder(
                     (fs::current_path() / line.substr(open + 1, close - open - 1)).string())
               : "";
    if (!file.empty()) files.insert(file);
  }
}

std::optional<Token> TracedSources::origin_of(SiteId site) {
  const TracedFunction& function = table_.function_of(site);
  if (function.is_foreign) return std::nullopt;
  return map_.origin_of(function.file, table_.sites[site].line, table_.sites[site].column);
}

Frame TracedSources::frame_of(std::uint32_t macro) const {
  const Token& name = map_.macro(macro).name;
  return {name.text, map_.file(name.file).path, name.line, false, true};
}

std::optional<Frame> TracedSources::macro_at(SiteId site) {
  const std::optional<Token> token = origin_of(site);
  if (!token || token->macros.empty()) return std::nullopt;
  Frame frame = frame_of(token->macros.back());
  frame.line = token->line;
  return frame;
}

std::optional<Frame> TracedSources::stray_macro(const std::vector<SiteId>& misreads,
                                                const std::vector<float>& suspicion) {
  struct Uses {
    std::set<std::uint32_t> all;  // lines
    std::set<std::uint32_t> stray;
  };
  std::map<std::uint32_t, Uses> uses;  // by macro
  std::vector<std::uint32_t> chain;
  for (SiteId site = 0; site < suspicion.size() && !misreads.empty(); ++site) {
    const bool is_stray = std::ranges::count(misreads, site) != 0;
    if (table_.sites[site].kind != SiteKind::kLoad || (suspicion[site] == 0 && !is_stray)) continue;
    const std::optional<Token> token = origin_of(site);
    if (!token) continue;
    if (site == misreads.front()) chain = token->macros;
    for (const std::uint32_t macro : token->macros) {
      uses[macro].all.insert(table_.sites[site].line);
      if (is_stray) uses[macro].stray.insert(table_.sites[site].line);
    }
  }
  for (const std::uint32_t macro : chain) {
    const auto& [all, stray] = uses[macro];
    if (stray.size() > 1 && 2 * stray.size() >= all.size()) return frame_of(macro);
  }
  return std::nullopt;
}

std::optional<SourceEdit> TracedSources::edit_for(const Repair& repair) {
  const Site& site = table_.sites[repair.site];
  const std::string& path = table_.function_of(repair.site).file;
  const std::optional<Token> origin = origin_of(repair.site);
  if (origin && (origin->macros.empty() || repair.is_in_macro)) {
    const SourceMap::File& file = map_.file(origin->file);
    return heapwright::edit_for(repair, table_, *origin, file,
                                source_line(subject_, file.path, origin->line));
  }
  // A whole statement is put in or left out on the line that uses a macro.
  return heapwright::edit_for(repair, table_, {"", 0, site.line},
                              {path, tokens_of(source_text(subject_, path))},
                              source_line(subject_, path, site.line));
}

std::vector<SourceEdit> TracedSources::edits_for(const Repair& repair) {
  std::vector<SourceEdit> edits;
  std::vector sites{repair.site};
  if (repair.is_on_two_lines()) sites.push_back(repair.partner);
  for (const SiteId site : sites) {
    Repair one = repair;
    one.site = site;
    const std::optional<SourceEdit> edit = edit_for(one);
    if (!edit) return {};
    edits.push_back(*edit);
  }
  return edits;
}

bool passes_with(const std::vector<SourceEdit>& edits, const Subject& subject,
                 const std::vector<Sequence>& tests, const RunOptions& options) try {
  const std::string& file = edits.front().file;
  const ScratchFolder scratch;
  const fs::path folder = folder_of(subject);
  const fs::path copy = scratch.path() / "target";
  const auto in_copy = [&](const fs::path& path) {
    const fs::path relative = fs::weakly_canonical(path).lexically_relative(folder);
    return relative.string().starts_with("..") ? path : (copy / relative).lexically_normal();
  };
  const bool is_lone_source =
      !fs::is_directory(subject.options.name) && fs::canonical(file).parent_path() == folder;
  if (folder.empty() || in_copy(file) == file || !copy_target(folder, copy, !is_lone_source))
    return false;
  std::string text = source_text(subject, file);
  for (const SourceEdit& edit : edits) text = edit.applied_to(text);
  write_file(in_copy(file), text);
  TargetOptions target = subject.options;
  target.name = in_copy(target.name);
  for (std::string& source : target.sources) source = in_copy(source);
  for (std::string& include : target.include_folders) {
    if (fs::exists(in_copy(include))) include = in_copy(include);
  }
  const Subject mended = load_target(target);
  Worker worker(mended);
  return std::ranges::all_of(tests, [&](const Sequence& calls) {
    const std::optional<Outcome> outcome = worker.try_job(ReplayJob{calls, options});
    return outcome && !outcome->failure && outcome->complete;
  });
} catch (const InputError&) {
  return false;
} catch (const fs::filesystem_error&) {
  return false;
}

}  // namespace heapwright

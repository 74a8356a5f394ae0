#include "findings/view/picture_json.hpp"

#include <fmt/core.h>

#include <set>

#include "findings/finding/frame_locator.hpp"
#include "findings/finding/source_text.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::array kCellKinds{"tag", "next", "back", "payload", "unused"};
constexpr std::size_t kMostSources = 8;

// Null for a file that is not at hand.
Json lines_of(const Subject& subject, const std::string& file) {
  const std::string whole = source_text(subject, file);
  if (whole.empty()) return {};
  Json lines = Json::array();
  for (std::string_view rest = whole; !rest.empty();) lines.push_back(take_line(rest));
  return lines;
}

class PictureWriter {
 public:
  PictureWriter(const HeapTimeline& timeline, const Subject& subject)
      : timeline_(timeline), subject_(subject), locator_(subject) {}

  Json write(const Finding* finding) {
    Json suspects = Json::array();
    Json writers = Json::array();
    Json snapshots = Json::array();
    if (finding != nullptr) {
      for (const Frame& frame : finding->lines) suspects.push_back(line_as_json(frame));
    }
    for (const Stack& stack : timeline_.stacks)
      writers.push_back(line_as_json(locator_.acting_frame(stack).value_or(Frame{})));
    for (const HeapSnapshot& snapshot : timeline_.snapshots)
      snapshots.push_back(snapshot_as_json(snapshot));
    return {{"structure", named(timeline_.structure)},
            {"snapshots", snapshots},
            {"writers", writers},
            {"suspects", suspects},
            {"is_sure", finding != nullptr && finding->is_sure},
            {"sources", sources_}};
  }

 private:
  std::string named(const std::string& text) {
    return locator_.symbolizer().with_variable_names(text);
  }

  Json line_as_json(const Frame& frame) {
    if (!frame.file.empty() && sources_.size() < kMostSources && files_.insert(frame.file).second) {
      if (Json lines = lines_of(subject_, frame.file); !lines.is_null())
        sources_.push_back({{"file", frame.file}, {"lines", std::move(lines)}});
    }
    return {{"file", frame.file}, {"line", frame.line}, {"function", frame.function}};
  }

  // As text, since JavaScript's numbers cannot hold every address.
  std::string place_of(std::uint64_t address) const {
    return subject_.contract.is_unlimited || address < timeline_.heap_start
               ? fmt::format("{:#x}", address)
               : fmt::format("+{:#x}", address - timeline_.heap_start);
  }

  // What is absent is left out, since a page may have a hundred thousand of these.
  Json cell_as_json(const Cell& cell, bool is_root) {
    Json json{{"kind", kCellKinds[static_cast<std::size_t>(cell.kind)]},
              {"label", is_root ? named(cell.label) : cell.label},
              {"value", cell.value}};
    if (!is_root) json["at"] = place_of(cell.address);
    if (cell.target != 0) json["target"] = place_of(cell.target);
    if (cell.is_broken && timeline_.outcome.failure) json["broken"] = true;
    if (cell.writer) json["written"] = {*cell.writer, cell.written_in + 1};
    return json;
  }

  Json snapshot_as_json(const HeapSnapshot& snapshot) {
    const Picture& picture = snapshot.picture;
    Json roots = Json::array();
    for (const Cell& root : picture.roots) roots.push_back(cell_as_json(root, true));
    Json blocks = Json::array();
    for (const DrawnBlock& block : picture.blocks) {
      Json cells = Json::array();
      for (const Cell& cell : block.cells) cells.push_back(cell_as_json(cell, false));
      blocks.push_back({{"at", place_of(block.address)},
                        {"name", block.name},
                        {"used", block.is_used},
                        {"hidden_before", block.hidden_before},
                        {"cells", std::move(cells)}});
    }
    return {{"after", snapshot.after},
            {"listing", or_null(snapshot.listing)},
            {"roots", std::move(roots)},
            {"blocks", std::move(blocks)},
            {"hidden_after", picture.hidden_after},
            {"breach", timeline_.outcome.failure ? named(picture.breach) : ""},
            {"writers", picture.writers}};
  }

  const HeapTimeline& timeline_;
  const Subject& subject_;
  FrameLocator locator_;
  std::set<std::string> files_;
  Json sources_ = Json::array();
};

}  // namespace

Json pictures_as_json(const HeapTimeline& timeline, const Subject& subject,
                      const Finding* finding) {
  return PictureWriter(timeline, subject).write(finding);
}

}  // namespace heapwright

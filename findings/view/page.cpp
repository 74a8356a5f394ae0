#include "findings/view/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "allocator/align.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/timeline/messages.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// JavaScript's numbers are exact up to 2^53.
constexpr std::uint64_t kLargestDrawn = std::uint64_t{1} << 48;

// A library's blocks lie anywhere, so the pages that they ever touch are laid end to end.
class PageFolder {
 public:
  // Returns the bytes of all pages so far.
  std::uint64_t add(std::uint64_t address, std::uint64_t size) {
    std::uint64_t begin = align_down(address, kPageSize);
    std::uint64_t end = align_up(address + std::max<std::uint64_t>(size, 1), kPageSize);
    for (auto other = ranges_.lower_bound(begin); other != ranges_.end() && other->second <= end;
         other = ranges_.erase(other)) {
      bytes_ -= other->first - other->second;
      begin = std::min(begin, other->second);
      end = std::max(end, other->first);
    }
    ranges_[end] = begin;
    return bytes_ += end - begin;
  }

  // Once all are added.
  std::uint64_t folded(std::uint64_t address) {
    if (shifts_.empty()) {
      std::uint64_t offset = 0;
      for (const auto& [end, begin] : ranges_)
        shifts_[end] = begin - std::exchange(offset, offset + end - begin);
    }
    const auto range = shifts_.upper_bound(address);
    return address != 0 && range != shifts_.end() ? address - range->second + kPageSize : 0;
  }

 private:
  std::map<std::uint64_t, std::uint64_t> ranges_;  // by their ends
  std::map<std::uint64_t, std::uint64_t> shifts_;
  std::uint64_t bytes_ = 0;
};

void fold_pages(HeapTimeline& timeline, std::optional<Failure>& failure) {
  PageFolder pages;
  std::uint64_t bytes = 0;
  timeline.heap_start = kPageSize;
  for (BlockPlace& place : timeline.places) {
    if (place.address != 0 && place.address < kLargestDrawn)
      bytes = pages.add(place.address, place.extent);
    place.heap_end = timeline.heap_start + bytes;
  }
  for (BlockPlace& place : timeline.places) place.address = pages.folded(place.address);
  if (failure) failure->address = pages.folded(failure->address);
}

// For history.js: five bits a letter, the lowest first. A digit or a capital ends a number.
void append_number(std::string& text, std::uint64_t number) {
  for (number = std::min(number, kLargestDrawn); number >= 32; number /= 32)
    text += static_cast<char>('^' + number % 32);
  text += static_cast<char>("0123456789ABCDEFGHIJKLMNOPQRSTUV"[number]);
}

Json calls_as_json(const Sequence& calls, const HeapTimeline& timeline) {
  std::string numbers;
  Json statements = Json::object();
  for (std::size_t index = 0; index < timeline.places.size(); ++index) {
    const Call& call = calls[index];
    const BlockPlace& place = timeline.places[index];
    const std::uint64_t bytes = requests_memory(call) ? requested_bytes(call) : 0;
    for (const std::uint64_t number :
         {std::uint64_t{static_cast<std::uint8_t>(call.op)}, std::uint64_t{call.slot}, bytes,
          call.extra,
          place.address >= timeline.heap_start ? place.address - timeline.heap_start + 1 : 0,
          place.extent - std::min(bytes, place.extent), place.header, place.footer,
          place.heap_end - std::min(timeline.heap_start, place.heap_end)})
      append_number(numbers, number);
    const bool is_unusual = !info(call.op).has_slot || call.op == Op::kReallocNull ||
                            std::max({bytes, call.size, call.extra}) >= kLargestDrawn ||
                            (info(call.op).extra == Extra::kCount && call.extra == 0);
    if (is_unusual)
      statements.get_ref<Json::object_t&>().Container::emplace_back(std::to_string(index),
                                                                    statement_of(call));
  }
  Json ops = Json::array();
  for (const OpInfo& op : kOps)
    ops.push_back(
        {{"name", op.function}, {"role", op.role}, {"has_slot", op.has_slot}, {"extra", op.extra}});
  return {{"count", timeline.places.size()},
          {"numbers", numbers},
          {"statements", statements},
          {"ops", ops}};
}

Json failure_as_json(const Failure& failure, const HeapTimeline& timeline,
                     const std::string& explanation) {
  return {
      {"call", failure.call},
      {"text", explanation.empty() ? headline_of(failure) + "\n" + failure.detail : explanation},
      {"offset", failure.address != 0
                     ? Json(static_cast<std::int64_t>(failure.address - timeline.heap_start))
                     : Json()}};
}

// No '<' is left, so nothing in a name can end the script element.
std::string inside_script(const Json& data) {
  std::string text;
  for (const char letter : json_text(data)) letter == '<' ? text += "\\u003c" : text += letter;
  return text;
}

}  // namespace

Page draw_page(const Subject& subject, const Sequence& calls, const RunOptions& options,
               const std::string& title, const std::string& explanation) {
  if (calls.size() > kMaxViewedCalls)
    throw InputError(fmt::format("{}: a page holds at most {}", printable(title),
                                 counted(kMaxViewedCalls, "call")));
  HeapTimeline timeline = Worker(subject).run_job(TimelineJob{calls, options});
  std::optional<Failure>& failure = timeline.outcome.failure;
  const bool is_library = subject.contract.is_unlimited;
  if (is_library) fold_pages(timeline, failure);
  const Json data{
      {"title", title},
      {"target", subject.options.name + ": " + subject.description +
                     (is_library ? "; the pages that its blocks touch are drawn end to end" : "")},
      {"calls", calls_as_json(calls, timeline)},
      {"listed_after", timeline.listed_after},
      {"listings", timeline.listings},
      {"failure", failure ? failure_as_json(*failure, timeline, explanation) : Json()}};
  std::string html = read_file(installed_data("view/view.html"));
  const auto fill_in = [&](std::string_view marker, const std::string& text) {
    html.replace(html.find(marker), marker.size(), text);
  };
  fill_in("@SCRIPT@",
          read_file(installed_data("view/history.js")) + read_file(installed_data("view/view.js")));
  fill_in("@DATA@", inside_script(data));
  return {html, failure};
}

}  // namespace heapwright

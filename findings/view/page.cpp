#include "findings/view/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "allocator/align.hpp"
#include "checker/contract/lifetimes.hpp"
#include "checker/model/range_set.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/timeline/messages.hpp"
#include "findings/view/picture_json.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// A longer trace keeps the names of C, which take no room in the page.
constexpr std::size_t kMostSpelledCalls = 10'000;
// JavaScript's numbers are exact up to 2^53.
constexpr std::uint64_t kLargestDrawn = std::uint64_t{1} << 48;

// The blocks of a heap with no limit lie anywhere, so the pages that they ever touch are laid end
// to end.
void fold_pages(HeapTimeline& timeline, std::optional<Failure>& failure) {
  RangeSet pages;
  timeline.heap_start = kPageSize;
  for (BlockPlace& place : timeline.places) {
    const std::uint64_t end = place.address + std::max<std::uint64_t>(place.extent, 1);
    if (place.address != 0 && place.address < kLargestDrawn)
      pages.add({align_down(place.address, kPageSize), align_up(end, kPageSize)});
    place.heap_end = timeline.heap_start + pages.bytes();
  }
  std::map<std::uint64_t, std::uint64_t> shifts;  // by the ends of the ranges
  std::uint64_t offset = 0;
  for (const Range& range : pages.from(0))
    shifts[range.end] = range.begin - std::exchange(offset, offset + range.size());
  const auto fold = [&](std::uint64_t& address) {
    const auto range = shifts.upper_bound(address);
    address = address != 0 && range != shifts.end() ? address - range->second + kPageSize : 0;
  };
  for (BlockPlace& place : timeline.places) fold(place.address);
  if (failure) fold(failure->address);
}

// For history.js: five bits a letter, the lowest first. A digit or a capital ends a number.
void append_number(std::string& text, std::uint64_t number) {
  for (number = std::min(number, kLargestDrawn); number >= 32; number /= 32)
    text += static_cast<char>('^' + number % 32);
  text += static_cast<char>("0123456789ABCDEFGHIJKLMNOPQRSTUV"[number]);
}

Json calls_as_json(const Contract& contract, const Sequence& calls, const HeapTimeline& timeline) {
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
    const bool is_unusual =
        (calls.size() <= kMostSpelledCalls && !contract.shape.spellings.of(call.op).empty()) ||
        !info(call.op).has_slot || call.op == Op::kReallocNull ||
        std::max({bytes, call.size, call.extra}) >= kLargestDrawn ||
        (info(call.op).extra == Extra::kCount && call.extra == 0);
    if (is_unusual)
      statements.get_ref<Json::object_t&>().Container::emplace_back(
          std::to_string(index), statement_at(contract, calls, index));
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

Json failure_as_json(const Failure& failure, const HeapTimeline& timeline, const Finding* finding) {
  return {{"call", failure.call},
          {"text",
           finding != nullptr ? describe(*finding) : headline_of(failure) + "\n" + failure.detail},
          {"offset", failure.address != 0
                         ? Json(static_cast<std::int64_t>(failure.address - timeline.heap_start))
                         : Json()}};
}

// A rule can be broken with no harm done, so a finding's page shows the breach that its text names.
TimelineJob timeline_job(const Sequence& calls, const RunOptions& options, const Finding* finding) {
  if (finding == nullptr) return {calls, options};
  if (!finding->damage) return {calls, options, SIZE_MAX};
  return {calls, options, finding->damage->call, finding->damage->after.breach};
}

// No '<' is left, so nothing in a name can end the script element.
std::string inside_script(const Json& data) {
  std::string text;
  for (const char letter : json_text(data)) letter == '<' ? text += "\\u003c" : text += letter;
  return text;
}

}  // namespace

Page draw_page(const Subject& subject, const Sequence& calls, const RunOptions& options,
               const std::string& title, const Finding* finding) {
  if (calls.size() > kMaxViewedCalls)
    throw InputError(fmt::format("{}: a page holds at most {}", printable(title),
                                 counted(kMaxViewedCalls, "call")));
  HeapTimeline timeline = Worker(subject).run_job(timeline_job(calls, options, finding));
  std::optional<Failure>& failure = timeline.outcome.failure;
  const bool is_scattered = subject.contract.is_unlimited;
  if (is_scattered) fold_pages(timeline, failure);
  const Json data{
      {"title", title},
      {"target",
       subject.options.name + ": " + subject.description +
           (is_scattered ? "; the pages that its blocks touch are drawn end to end" : "")},
      {"calls", calls_as_json(subject.contract, calls, timeline)},
      {"pictures", pictures_as_json(timeline, subject, finding)},
      {"failure", failure ? failure_as_json(*failure, timeline, finding) : Json()}};
  std::string html = read_file(installed_data("view/view.html"));
  const auto fill_in = [&](std::string_view marker, const std::string& text) {
    html.replace(html.find(marker), marker.size(), text);
  };
  std::string script;
  for (const char* part : {"view/history.js", "view/picture.js", "view/view.js"})
    script += read_file(installed_data(part));
  fill_in("@SCRIPT@", script);
  fill_in("@DATA@", inside_script(data));
  return {html, failure};
}

}  // namespace heapwright

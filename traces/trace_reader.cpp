#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <optional>
#include <unordered_map>

#include "support/input_error.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxHeaderNumbers = 4;
constexpr std::size_t kMaxWords = 5;  // one more than any line needs, to notice extras

using TraceLine = std::vector<std::string_view>;

// The length of the blank at the start of `text`, or 0. Besides ASCII's, these are the no-break,
// zero-width and ideographic spaces that come with pasted text, the byte-order marks of joined
// files, and the end-of-file mark of DOS.
std::size_t blank_length(std::string_view text) {
  const char first = text.front();
  if (first == ' ' || first == '\t' || first == '\f' || first == '\v' || first == '\x1A') return 1;
  if (static_cast<unsigned char>(first) < 0x80) return 0;
  for (const std::string_view blank :
       {"\xC2\xA0", "\xE2\x80\x8B", "\xE2\x80\xAF", "\xE3\x80\x80", "\xEF\xBB\xBF", "\xA0"}) {
    if (text.starts_with(blank)) return blank.size();
  }
  return 0;
}

// Leaves out the comment. The caller's list is reused, so that no line costs an allocation.
void split_line(std::string_view line, TraceLine& words) {
  words.clear();
  line = line.substr(0, line.find('#'));
  while (!line.empty() && words.size() < kMaxWords) {
    std::size_t length = 0;
    while (length < line.size() && blank_length(line.substr(length)) == 0) ++length;
    if (length > 0) words.push_back(line.substr(0, length));
    line.remove_prefix(length > 0 ? length : blank_length(line));
  }
}

std::string quoted(std::string_view word) {
  constexpr std::size_t kShown = 40;
  return fmt::format("'{}{}'", printable(word.substr(0, kShown)),
                     word.size() > kShown ? "..." : "");
}

class TraceReader {
 public:
  explicit TraceReader(const std::string& name) { trace_.name = name; }

  Trace read(std::string_view text) {
    rest_ = text;
    for (TraceLine words; !rest_.empty();) {
      ++line_;
      const std::string_view line = take_line(rest_);
      if (line.find('\0') != std::string_view::npos) fail("this is not a text file");
      if (line.size() > kMaxLineLength)
        fail("the line is longer than " + bytes_text(kMaxLineLength));
      split_line(line, words);
      if (!words.empty() && !read_line(words)) break;
    }
    finish();
    return std::move(trace_);
  }

 private:
  struct HeaderNumber {
    std::uint64_t value;
    std::uint32_t line;
  };

  struct Id {
    Slot slot = 0;
    std::size_t live_in_epoch = 0;
    std::uint32_t freed_at = 0;
    bool resized_to_zero = false;
    Op origin = Op::kMalloc;
  };

  std::string at_line(std::uint32_t line, std::string_view text) const {
    return fmt::format("{}:{}: {}", printable(trace_.name), line, text);
  }
  [[noreturn]] void fail(std::string_view cause) const { throw InputError(at_line(line_, cause)); }

  std::uint64_t number(std::string_view word, std::string_view what) const {
    std::string_view digits = word.substr(word.starts_with('+') ? 1 : 0);
    const bool hexadecimal = digits.starts_with("0x") || digits.starts_with("0X");
    if (hexadecimal) digits.remove_prefix(2);
    std::uint64_t value = 0;
    const auto [end, error] =
        std::from_chars(digits.begin(), digits.end(), value, hexadecimal ? 16 : 10);
    if (error == std::errc::result_out_of_range) {
      fail(fmt::format("the {} {} does not fit in 64 bits", what, quoted(word)));
    }
    if (error != std::errc() || end != digits.end()) {
      fail(fmt::format("the {} must be a whole number of 0 or more, not {}", what, quoted(word)));
    }
    return value;
  }

  // False when the rest of the file is not to be read.
  bool read_line(const TraceLine& words) {
    if (in_header_) {
      const char first = words[0].front();
      if (std::isdigit(static_cast<unsigned char>(first)) != 0 || first == '-' || first == '+') {
        read_header_numbers(words);
        return true;
      }
      finish_header();
      if (lower_case(words[0]) == kTraceSignature) {
        read_signature(words);
        return true;
      }
    }
    if (lower_case(words[0]) == kScenarioKeyword || !trace_.scenario.empty()) {
      if (words.size() != 2 || !trace_.calls.empty() || !trace_.scenario.empty())
        fail("expected 'scenario NAME' alone in its file");
      trace_.scenario = lower_case(words[1]);
      return true;
    }
    if (declared_calls_ && trace_.calls.size() == declared_calls_->value) {
      trace_.warnings.push_back(
          at_line(line_, fmt::format("the header declares {}; the rest are not run",
                                     counted(declared_calls_->value, "call"))));
      return false;
    }
    if (trace_.calls.empty()) refuse_if_too_long();
    trace_.calls.push_back(read_call(words));
    trace_.lines.push_back(line_);
    return true;
  }

  // At the first call, before the others have taken any memory.
  void refuse_if_too_long() const {
    const bool is_bounded = declared_calls_ && declared_calls_->value <= kMaxTraceCalls;
    if (is_bounded || rest_.size() < kMaxTraceCalls) return;
    std::size_t calls = 1;
    std::uint32_t number = line_;
    for (std::string_view rest = rest_; !rest.empty();) {
      ++number;
      std::string_view line = take_line(rest);
      while (!line.empty() && blank_length(line) > 0) line.remove_prefix(blank_length(line));
      if (!line.empty() && line.front() != '#' && ++calls > kMaxTraceCalls)
        throw InputError(at_line(number, "more than " + counted(kMaxTraceCalls, "call")));
    }
  }

  void read_signature(const TraceLine& words) const {
    if (words.size() != 2) fail(fmt::format("expected '{} {}'", kTraceSignature, kTraceFormat));
    const std::uint64_t format = number(words[1], "format version");
    if (format == 0 || format > kTraceFormat) {
      fail(fmt::format("trace format {} is unknown; this release reads up to format {}", format,
                       kTraceFormat));
    }
  }

  void read_header_numbers(const TraceLine& words) {
    for (const std::string_view word : words) {
      if (header_.size() == kMaxHeaderNumbers) fail("a header has at most four numbers");
      header_.push_back({number(word, "header value"), line_});
    }
  }

  void finish_header() {
    in_header_ = false;
    if (header_.empty()) return;
    if (header_.size() == 1) {
      throw InputError(at_line(header_[0].line, "a header has two to four numbers, not one"));
    }
    const bool has_weight = header_.size() == kMaxHeaderNumbers;
    declared_calls_ = header_[has_weight ? 2 : 1];
    if (!has_weight) return;
    // The weight comes first in later courses and last in the classic lab, whose first number is a
    // heap size and so too large for a weight.
    constexpr auto kLastWeight = static_cast<std::uint64_t>(Weight::kThroughput);
    const std::uint64_t weight = header_[header_[0].value <= kLastWeight ? 0 : 3].value;
    if (weight <= kLastWeight) trace_.weight = static_cast<Weight>(weight);
  }

  Op op_named(std::string_view word) const {
    const std::string keyword = lower_case(word);
    const auto* found = std::ranges::find(kOps, keyword, &OpInfo::keyword);
    if (found != kOps.end()) return static_cast<Op>(found - kOps.begin());
    const bool has_separator = word.find_first_of(",;") != std::string_view::npos;
    fail(fmt::format("unknown call {}{}", quoted(word),
                     has_separator ? "; fields are separated by spaces or tabs" : ""));
  }

  Call read_call(const TraceLine& words) {
    Call call{op_named(words[0])};
    const OpInfo& op = info(call.op);
    std::size_t next = 1;
    const auto word = [&](std::string_view what) {
      if (next == words.size()) fail(fmt::format("{} lacks its {}", op.function, what));
      return words[next++];
    };
    const std::string_view id = op.has_slot ? word("block id") : "";
    if (op.extra != Extra::kNone) {
      constexpr std::array kNames{"", "count", "alignment", "seed", "number"};
      const char* what = kNames[static_cast<std::size_t>(op.extra)];
      call.extra = number(word(what), what);
    }
    if (op.has_size) {
      const bool repeats_size =
          next == words.size() && last_size_ && (call.op == Op::kMalloc || call.op == Op::kRealloc);
      call.size = repeats_size ? *last_size_ : number(word("size"), "size");
      if (op.has_slot) last_size_ = call.size;
    }
    if (next < words.size()) fail(fmt::format("unexpected {} after the call", quoted(words[next])));

    if (call.op == Op::kFree && id == "-1") return {Op::kFreeNull};
    if (op.has_slot) {
      bind_to_slot(call, number(id, "block id"));
    } else {
      check_control(call);
    }
    return call;
  }

  void check_control(const Call& call) {
    if (call.op == Op::kInit || call.op == Op::kRepeat) ++epoch_;
    if (call.op == Op::kRefuse && call.size == 0) fail("growth requests are counted from 1");
    if (call.op == Op::kPause && call.size == 0) fail("steps are counted from 1");
    if (call.op == Op::kThread && (call.size == 0 || call.size > kMaxNamedThreads))
      fail(fmt::format("threads are numbered from 1 to {}", kMaxNamedThreads));
    if (call.op == Op::kBase && call.size >= kPageSize) fail("a pool's base is below 4096");
    if (call.op == Op::kPlace && call.size > UINT32_MAX) fail("a pool moves by less than 4 GiB");
    if (call.op == Op::kCall && (call.extra == 0 || call.extra > kMaxFurtherCalls))
      fail(fmt::format("further calls are numbered from 1 to {}", kMaxFurtherCalls));
    if (call.op == Op::kAlignMappings && normalised({call}).front() != call)
      fail("mappings are aligned to a power of two from 4096 to 1 GiB");
    if (call.op == Op::kDirt && call.size > UINT8_MAX) fail("dirt is one byte, from 0 to 255");
    if (call.op == Op::kProcessors && (call.size == 0 || call.size > kMaxThreads))
      fail(fmt::format("there are from 1 to {} processors", kMaxThreads));
    if (call.op == Op::kSleep && call.size > kLongestSleep)
      fail(fmt::format("a sleep is at most {} milliseconds", kLongestSleep));
    if (call.op == Op::kThreads && (call.size < 2 || call.size > kMaxThreads)) {
      fail(fmt::format("the number of threads is from 2 to {}", kMaxThreads));
    }
  }

  void bind_to_slot(Call& call, std::uint64_t written_id) {
    const auto [entry, is_first] = ids_.try_emplace(written_id, Id{static_cast<Slot>(ids_.size())});
    Id& id = entry->second;
    if (is_first) written_ids_.push_back(written_id);
    call.slot = id.slot;

    const bool live = id.live_in_epoch == epoch_;
    if (!live && call.op == Op::kRealloc) call.op = Op::kReallocNull;
    if (!live && role_of(call) != Role::kAllocates) {
      fail(fmt::format("block {} {}", written_id,
                       id.freed_at != 0 ? fmt::format("was already freed on line {}", id.freed_at)
                       : is_first       ? "was never allocated"
                                        : "did not survive the init or repeat above"));
    }
    if (live && role_of(call) == Role::kAllocates && !id.resized_to_zero && !warned_of_reuse_) {
      warned_of_reuse_ = true;
      trace_.warnings.push_back(at_line(
          line_, fmt::format("id {} is allocated again; its old block stays live", written_id)));
    }
    const bool frees = frees_block(call);
    if (frees ? matching_free(id.origin, call.op) != call.op
              : role_of(call) == Role::kResizes && is_new(id.origin)) {
      fail(fmt::format("block {} came from {}, so it cannot be given to {}", written_id,
                       info(id.origin).function, info(call.op).function));
    }
    id = {id.slot, frees ? 0 : epoch_, frees ? line_ : 0,
          role_of(call) == Role::kResizes && requested_bytes(call) == 0, call.op};
  }

  void finish() {
    if (line_ == 0 || (in_header_ && header_.empty())) {
      throw InputError(at_line(1, "the file holds no calls"));
    }
    if (in_header_) finish_header();
    if (declared_calls_ && trace_.calls.size() < declared_calls_->value) {
      throw InputError(
          at_line(declared_calls_->line,
                  fmt::format("the header declares {}, but the file holds {}",
                              counted(declared_calls_->value, "call"), trace_.calls.size())));
    }
    keep_dense_ids();
  }

  // Messages then call a block what the file calls it. Sparse ids stay renumbered, so that no
  // number in the file decides how much memory is used.
  void keep_dense_ids() {
    const std::uint64_t bound = trace_.calls.size() + 1024;
    if (std::ranges::any_of(written_ids_, [&](auto id) { return id >= bound; })) return;
    for (Call& call : trace_.calls) {
      if (info(call.op).has_slot) call.slot = static_cast<Slot>(written_ids_[call.slot]);
    }
  }

  Trace trace_;
  std::string_view rest_;  // after the current line
  std::uint32_t line_ = 0;
  bool in_header_ = true;
  std::vector<HeaderNumber> header_;
  std::optional<HeaderNumber> declared_calls_;
  std::optional<std::uint64_t> last_size_;
  std::unordered_map<std::uint64_t, Id> ids_;
  std::vector<std::uint64_t> written_ids_;  // by slot
  std::size_t epoch_ = 1;
  bool warned_of_reuse_ = false;
};

}  // namespace

Trace parse_trace(std::string bytes, const std::string& name) {
  return TraceReader(name).read(decode_text(std::move(bytes)));
}

Trace read_trace(const fs::path& path) { return parse_trace(read_file(path), path.string()); }

}  // namespace heapwright

#include "findings/program/library_program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "findings/finding/finding_text.hpp"
#include "findings/program/c_text.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// How many steps are tried for each pause, by the number of pauses.
constexpr std::array<unsigned, 4> kStepsTried{1, 400, 40, 12};
constexpr unsigned kStepsTriedInRounds = 8;
constexpr std::array kFunctions{"malloc",         "free",
                                "realloc",        "calloc",
                                "memalign",       "aligned_alloc",
                                "posix_memalign", "valloc",
                                "pvalloc",        "reallocarray",
                                "free_sized",     "free_aligned_sized",
                                "malloc_trim",    "malloc_usable_size"};

class LibraryProgram {
 public:
  LibraryProgram(const Finding& finding, const Subject& subject)
      : finding_(finding), subject_(subject), calls_(finding.calls), origins_(slot_count(calls_)) {
    // Only the last repeat can have failed. Each round ends as the first thread frees what is left.
    is_repeated_ = !calls_.empty() && calls_.back().op == Op::kRepeat;
    std::erase_if(calls_, [](const Call& call) { return call.op == Op::kRepeat; });
    for (const Call& call : calls_) {
      if (role_of(call) == Role::kAllocates) origins_[call.slot] = call;
    }
    if (is_repeated_ && has_schedule(calls_)) calls_.push_back({Op::kThread, 0, 1});
    for (Slot slot = 0; is_repeated_ && slot < origins_.size(); ++slot)
      calls_.push_back({matching_free(origins_[slot].op, Op::kFree), slot});
  }

  std::string text(const fs::path& path) const {
    TemplateValues values{{"HEADLINE", printable(headline_of(finding_.failure))},
                          {"BUILD", printable(build_command(path))}};
    if (!calls_.empty() && calls_.back().op == Op::kThreads) {
      values["THREADS"] = std::to_string(calls_.back().size);
      return fill_in("threads.c.in", {}, values);
    }
    const bool is_scheduled = has_schedule(calls_);
    const TemplateSwitches on = switches();
    const bool counts_resident = finding_.failure.detail.find("resident") != std::string::npos;
    values.merge(
        TemplateValues{{"BLOCKS", std::to_string(std::max<std::size_t>(origins_.size(), 1))},
                       {"MEASURE", counts_resident ? "1" : "0"},
                       {"SECONDS", seconds()},
                       {"PROCESSORS", std::to_string(processors())},
                       {"USABLE", "malloc_usable_size"},
                       {"PREFIX", ""},
                       {"LINKED_PREFIX", subject_.linkage.prefix},
                       {"DECLARATIONS", ""},
                       {"CALLS", is_scheduled ? "  hw_try_schedules();\n" : straight_calls()}});
    values["LIBRARY"] = fill_in("library.c.in", on, values) +
                        (is_scheduled ? schedule(values) : "") +
                        (needs_kernel() ? fill_in("kernel.c.in", on, values) : "");
    return fill_in("calls.c.in", on, values);
  }

 private:
  std::uint64_t processors() const {
    return !calls_.empty() && calls_.front().op == Op::kProcessors ? calls_.front().size
                                                                   : kUsualProcessors;
  }

  // Under a schedule, the program sees a deadlock by itself.
  const char* seconds() const {
    const Kind kind = finding_.failure.kind;
    return kind == Kind::kHang || (kind == Kind::kDeadlock && !has_schedule(calls_)) ? "3" : "60";
  }

  bool has_new() const {
    return std::any_of(calls_.begin(), calls_.end(),
                       [](const Call& call) { return is_new(call.op); });
  }

  // An unusual argument is seldom helped by an unusual kernel, and the program is shorter without.
  bool needs_kernel() const {
    return finding_.failure.level != Level::kEdge || contains(calls_, Op::kRefuse) ||
           contains(calls_, Op::kProcessors) || has_schedule(calls_);
  }

  TemplateSwitches switches() const {
    const Failure& failure = finding_.failure;
    return {{"library", true},
            {"alignment", failure.kind == Kind::kMisaligned},
            {"exit", failure.kind == Kind::kExit},
            {"memcpy", failure.kind == Kind::kReallocData && !failure.stack.empty()},
            {"usable", subject_.has_usable_size && finding_.options.use_usable_size},
            {"posix", contains(calls_, Op::kPosixMemalign)},
            {"sized", contains(calls_, Op::kFreeSized) || contains(calls_, Op::kFreeAlignedSized)},
            {"new", has_new()},
            {"measures", is_repeated_ || contains(calls_, Op::kLimit)},
            {"limit", contains(calls_, Op::kLimit)},
            {"repeat", is_repeated_},
            {"schedule", has_schedule(calls_)}};
  }

  // Only a library from the wrapper tells of its steps, which a pause is counted in.
  Words library_command(const std::string& library) const {
    const Linkage& linkage = subject_.linkage;
    const std::string compiler =
        contains(calls_, Op::kPause)
            ? installed_part("../../bin/heapwright-" + linkage.compiler).lexically_normal().string()
            : linkage.compiler;
    const Words standard = linkage.compiler == "c++" ? Words{"-std=gnu++20"} : Words{};
    return Words{"env", compiler, "-g", "-w", "-fno-builtin", "-shared", "-fPIC"} + standard +
           linkage.flags + linkage.sources + Words{"-lm", "-o", library};
  }

  std::string build_command(const fs::path& path) const {
    const Linkage& linkage = subject_.linkage;
    const std::string program =
        fs::path(path.has_parent_path() ? path : "." / path).replace_extension().string();
    const bool is_source = !linkage.sources.empty();
    const std::string library = is_source ? program + ".so" : linkage.preload;

    Words command = has_new() ? Words{"c++", "-std=gnu++17", "-fsized-deallocation"} : Words{"cc"};
    command = command + Words{"-g", "-w", "-fno-builtin", "-pthread", "-rdynamic", "-D_GNU_SOURCE"};
    for (const char* function : kFunctions) {
      if (!linkage.prefix.empty())
        command.push_back(fmt::format("-D{0}={1}{0}", function, linkage.prefix));
    }
    command = command + Words{path, "-o", program};
    const bool is_soname = library.find('/') == std::string::npos;
    if (!library.empty()) command.push_back(is_soname ? "-l:" + library : library);
    // The loader finds a library that is linked by its path, unless it has a soname of its own.
    const bool needs_preload = !is_source && !is_soname;
    return fmt::format(
        "{}{} && {}{}", is_source ? command_line(library_command(library)) + " && " : "",
        command_line(command), needs_preload ? "LD_PRELOAD=" + shell_word(library) + " " : "",
        shell_word(program));
  }

  std::string number(std::uint64_t value) const { return c_size(value, subject_.contract); }

  std::string expression(const Call& call) const {
    const OpInfo& op = info(call.op);
    const std::string size = number(call.size);
    const std::string rest = op.extra != Extra::kNone ? number(call.extra) + ", " + size : size;
    switch (call.op) {
      case Op::kNew:
        return fmt::format("HW_NEW({})", size);
      case Op::kNewAligned:
        return fmt::format("HW_NEW({}, std::align_val_t({}))", size, number(call.extra));
      case Op::kNewNothrow:
        return fmt::format("operator new({}, std::nothrow)", size);
      case Op::kReallocNull:
        return fmt::format("realloc(NULL, {})", size);
      case Op::kPosixMemalign:
        return fmt::format("hw_posix_memalign({})", rest);
      default:
        return op.role == Role::kResizes
                   ? fmt::format("HW_RESIZE({}, {}, {})", op.function, call.slot, rest)
                   : fmt::format("{}({})", op.function, rest);
    }
  }

  std::string request(const Call& call, bool must_succeed) const {
    const std::uint64_t bytes = promised_bytes(call);
    const std::uint64_t usual = info(call.op).extra == Extra::kAlignment
                                    ? 1
                                    : std::min(subject_.contract.alignment.value,
                                               std::bit_floor(std::max<std::uint64_t>(bytes, 1)));
    std::string text = fmt::format(
        "hw_take({}, {}, {}, {}, {});", call.slot, expression(call), number(bytes),
        number(std::max(usual, requested_alignment(call))), call.op == Op::kCalloc ? 1 : 0);
    if (!must_succeed) return text;
    return text + fmt::format(
                      " hw_require(hw_block[{0}].at && hw_block[{0}].size >= {1}, \"NULL although "
                      "the heap had room\");",
                      call.slot, bytes);
  }

  // A sized free is told what the last call on its block asked for.
  std::string release(std::size_t index) const {
    const Call& call = calls_[index];
    Call origin;
    for (std::size_t earlier = 0; earlier < index; ++earlier) {
      if (requests_memory(calls_[earlier]) && calls_[earlier].slot == call.slot)
        origin = calls_[earlier];
    }
    const std::string size = ", " + number(requested_bytes(origin));
    if (is_new(origin.op)) {
      const std::string alignment =
          origin.op == Op::kNewAligned ? ", std::align_val_t(" + number(origin.extra) + ")" : "";
      return fmt::format("HW_FREE(operator delete, {}{}{});", call.slot,
                         call.op == Op::kDeleteSized ? size : "", alignment);
    }
    if (call.op == Op::kFree) return fmt::format("hw_free({});", call.slot);
    return fmt::format("HW_FREE({}, {}{}{});", info(call.op).function, call.slot,
                       call.op == Op::kFreeAlignedSized ? ", " + number(origin.extra) : "", size);
  }

  std::string statement(std::size_t index) const {
    const Call& call = calls_[index];
    const Failure& failure = finding_.failure;
    if (requests_memory(call)) {
      return request(call, failure.kind == Kind::kNeedlessNull &&
                               edge_of(call, UINT64_MAX) == Edge::kNone &&
                               (index == failure.call || is_repeated_ || has_schedule(calls_)));
    }
    if (frees_block(call)) return release(index);
    switch (call.op) {
      case Op::kFreeNull:
        return "free(NULL); hw_check();";
      case Op::kLimit:
        return fmt::format("if (!hw_round) hw_limit_to({});", call.size);
      case Op::kRefuse:
        return fmt::format("hw_refuse = {};", call.size);
      case Op::kTrim:
        return fmt::format("malloc_trim({}); hw_check();", number(call.size));
      default:
        return "";
    }
  }

  std::string straight_calls() const {
    std::string text;
    for (std::size_t index = 0; index < calls_.size(); ++index)
      text += fmt::format("{}  hw_call = {}; {}\n", is_repeated_ ? "  " : "", index + 1,
                          statement(index));
    return is_repeated_ ? "  do {\n" + text + "  } while (hw_next_round());\n" : text;
  }

  static std::string_view action_of(Op op) {
    switch (op) {
      case Op::kThread:
        return "HW_GO_ON";
      case Op::kThreadExit:
        return "HW_EXIT";
      case Op::kFork:
        return "HW_FORK";
      case Op::kForkParent:
        return "HW_FORK_PARENT";
      case Op::kLimit:
      case Op::kRefuse:
      case Op::kProcessors:
        return "HW_SET";
      default:
        return "HW_CALL";
    }
  }

  std::string schedule(TemplateValues values) const {
    std::string turns;
    std::string cases;
    std::uint64_t thread = 1;
    std::uint64_t threads = 1;
    std::uint64_t pause = 0;
    std::size_t pauses = 0;
    bool is_unused = subject_.linkage.prefix.empty();
    std::array<bool, kMaxNamedThreads + 1> is_paused{};
    for (std::size_t index = 0; index < calls_.size(); ++index) {
      const Call& call = calls_[index];
      is_unused = is_unused && !requests_memory(call);
      if ((call.op == Op::kThread || call.op == Op::kPause) && std::exchange(is_unused, false)) {
        turns += fmt::format("  {{1, HW_CALL, {}, 0}},\n", index + 1);
        cases += fmt::format(
            "    case {}: {{ static void *volatile kept; if (!kept) kept = calloc(1, {}); }} "
            "break; /* as pthread_create does */\n",
            index + 1, kBytesOfAThreadRecord);
      }
      if (call.op == Op::kPause) pause = call.size;
      if (call.op == Op::kThread)
        thread = std::clamp<std::uint64_t>(call.size, 1, kMaxNamedThreads);
      threads = std::max(threads, thread);
      if (call.op == Op::kPause || (call.op == Op::kThread && !is_paused[thread])) continue;
      const bool is_setting = action_of(call.op) == "HW_SET";
      turns += fmt::format("  {{{}, {}, {}, {}}},\n", thread, action_of(call.op), index + 1,
                           is_setting ? 0 : pause);
      if (const std::string text = statement(index); !text.empty())
        cases += fmt::format("    case {}: {} break;\n", index + 1, text);
      if (is_setting) continue;
      is_paused[thread] = std::exchange(pause, 0) != 0;
      pauses += is_paused[thread] ? 1U : 0U;
    }
    const std::size_t varied = std::min(pauses, is_repeated_ ? 1 : kStepsTried.size() - 1);
    const unsigned steps = is_repeated_ ? kStepsTriedInRounds : kStepsTried[varied];
    unsigned attempts = 1;
    for (std::size_t count = 0; count < varied; ++count) attempts *= steps;
    values.merge(TemplateValues{{"TURNS", turns},
                                {"CASES", cases},
                                {"THREADS", std::to_string(threads)},
                                {"STEPS", std::to_string(steps)},
                                {"ATTEMPTS", std::to_string(attempts)}});
    return fill_in("schedule.c.in", switches(), values);
  }

  const Finding& finding_;
  const Subject& subject_;
  Sequence calls_;
  Sequence origins_;  // by slot
  bool is_repeated_ = false;
};

}  // namespace

std::string library_program(const Finding& finding, const Subject& subject, const fs::path& path) {
  return LibraryProgram(finding, subject).text(path);
}

}  // namespace heapwright

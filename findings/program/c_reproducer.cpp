#include "findings/program/c_reproducer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "allocator/align.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/program/c_text.hpp"
#include "findings/program/library_program.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr unsigned kRounds = 16384;

class Program {
 public:
  Program(const Finding& finding, const Subject& subject)
      : finding_(finding),
        contract_(subject.contract),
        linkage_(subject.linkage),
        kind_(finding.failure.kind),
        includes_source_(linkage_.must_include ||
                         (finding.failure.in_checker && linkage_.checker_is_static)) {}

  std::string text(const fs::path& path) const {
    TemplateValues values{{"HEADLINE", printable(headline_of(finding_.failure))},
                          {"BUILD", printable(build_command(path))}};
    values.merge(call_values());
    return fill_in("calls.c.in", switches(), values);
  }

 private:
  bool maps() const {
    return (contract_.is_in_pieces() && !contract_.supply.malloc_is_heap) || contract_.supply.maps;
  }
  bool has_break() const {
    return contract_.supply.has_break || (contract_.has_memlib() && !linkage_.links_memlib);
  }
  // Whether the program itself provides one region, and every block has to lie in that.
  bool has_region() const {
    return has_break() || (contract_.has_pool() && !linkage_.has_static_heap);
  }
  bool is_all_in_region() const { return has_region() && !maps(); }

  // The loss is too small, or the pool too short, for the heap's size to show it.
  bool needs_drain() const {
    const Failure& failure = finding_.failure;
    return is_all_in_region() && failure.call < finding_.calls.size() &&
           finding_.calls[failure.call].op == Op::kRepeat &&
           (failure.extent != 0 || (kind_ == Kind::kNeedlessNull && failure.round == 0));
  }

  // Of memory that is not the program's own, only a sanitizer knows the bounds.
  bool needs_sanitizer() const {
    return !has_region() && !maps() &&
           (kind_ == Kind::kOutOfBounds || kind_ == Kind::kOutsideHeap ||
            kind_ == Kind::kTooShort || kind_ == Kind::kUsableSize);
  }

  bool is_past_the_end() const {
    return finding_.failure.address >= contract_.heap_address + pool_base();
  }

  std::uint64_t dirt() const {
    std::uint64_t byte = kDirt;
    for (const Call& call : std::span(finding_.calls).first(setup_lines()))
      byte = call.op == Op::kDirt ? call.size : byte;
    return byte;
  }

  std::uint64_t pool_base() const {
    std::uint64_t base = 0;
    for (const Call& call : finding_.calls)
      base = call.op == Op::kBase ? align_down(call.size, contract_.pool_alignment) : base;
    return base;
  }

  // To show an access past the heap's end, the heap is moved up against a page that is not there.
  std::uint64_t shift() const {
    if (kind_ != Kind::kOutOfBounds || !is_all_in_region() || !is_past_the_end()) return 0;
    return align_down(padding_to(pool_base() + finding_.heap_bytes, kPageSize),
                      contract_.alignment);
  }

  Words code_flags() const {
    // Unused functions of the allocator may call parts of memlib that the program leaves out.
    Words flags{"-g", "-w", "-fno-builtin", "-ffunction-sections"};
    if (contract_.pointer_bits == 32) flags.emplace_back("-m32");
    if (needs_sanitizer()) flags.emplace_back("-fsanitize=address");
    return flags;
  }

  Words link_flags() const {
    Words flags{"-Wl,--gc-sections"};
    // A course's object file may be from before position-independent programs.
    const auto is_object = [](const std::string& source) { return source.ends_with(".o"); };
    if (std::any_of(linkage_.sources.begin(), linkage_.sources.end(), is_object))
      flags.emplace_back("-no-pie");
    if (maps()) flags.emplace_back("-Wl,--wrap=mmap,--wrap=munmap");
    if (contract_.supply.malloc_is_heap) flags.emplace_back("-Wl,--wrap=malloc,--wrap=free");
    if (!linkage_.grower.empty()) flags.push_back("-Wl,--wrap=" + linkage_.grower);
    return flags;
  }

  std::string build_command(const fs::path& path) const {
    const std::string program = fs::path(path).replace_extension();
    const Words compiler = Words{linkage_.compiler} + linkage_.flags;
    std::string steps;
    // An archive has to follow the program that uses it.
    Words inputs{path};
    for (const std::string& source : linkage_.sources) {
      const auto other = linkage_.other_compilers.find(source);
      const bool is_other = other != linkage_.other_compilers.end();
      if (includes_source_ && source == linkage_.sources.front()) {
        inputs.insert(inputs.begin(), {"-include", source});
      } else if (is_other || (includes_source_ && is_source_file(source))) {
        // Beside the program, it would get the included source too, or the wrong language.
        inputs.push_back(fmt::format("{}-{}.o", program, inputs.size()));
        steps += command_line((is_other ? other->second : compiler) + code_flags() +
                              Words{"-c", source, "-o", inputs.back()}) +
                 " && ";
      } else {
        inputs.push_back(source);
      }
    }
    return fmt::format(
        "{}{} && {}", steps,
        command_line(compiler + code_flags() + link_flags() + inputs + Words{"-lm", "-o", program}),
        shell_word(path.has_parent_path() ? program : "./" + program));
  }

  TemplateSwitches switches() const {
    const bool usable = !linkage_.usable_size.empty() && finding_.options.use_usable_size;
    const bool memlib = contract_.has_memlib() && has_break();
    const bool is_out_of_bounds = kind_ == Kind::kOutOfBounds && is_all_in_region();
    const auto is_renaming = [](const std::string& flag) {
      return flag.starts_with("-Dmain=") || flag.starts_with("-Dmalloc=");
    };
    TemplateSwitches switches{
        {"heap", true},
        {"grows", contract_.grows()},
        {"sbrk", contract_.supply.has_break},
        {"memlib", memlib},
        {"alignment", kind_ == Kind::kMisaligned},
        {"exit", kind_ == Kind::kExit},
        {"memcpy", kind_ == Kind::kReallocData && !finding_.failure.stack.empty()},
        {"fence", is_out_of_bounds},
        {"shift", shift() != 0},
        {"checker", finding_.failure.in_checker},
        {"usable", usable},
        {"usable_heap", usable && is_all_in_region()},
        {"pool", contract_.has_pool()},
        {"drains", needs_drain()},
        {"pools", contract_.pools > 1},
        {"region", has_region()},
        {"inside", is_all_in_region()},
        {"anywhere", !is_all_in_region()},
        {"break", has_break()},
        {"maps", maps()},
        {"elsewhere", contract_.supply.trusts_hints},
        {"mallocs", contract_.supply.malloc_is_heap},
        {"grower", !linkage_.grower.empty()},
        {"wraps", maps() || contract_.supply.malloc_is_heap || !linkage_.grower.empty()},
        {"perturb",
         contract_.supply.malloc_is_heap || (linkage_.links_memlib && contract_.has_memlib())},
        {"sized", contract_.free_takes_size || contract_.realloc_takes_size},
        {"sized_free", contract_.free_takes_size},
        {"sized_realloc", contract_.realloc_takes_size},
        {"renamed", std::any_of(linkage_.flags.begin(), linkage_.flags.end(), is_renaming)}};
    // The rarer functions of memlib are written out only for a target that uses them.
    for (const std::string& symbol : linkage_.imports)
      switches["uses_" + symbol] = symbol == "brk" || symbol == "verbose" || memlib;
    return switches;
  }

  TemplateValues call_values() const {
    const bool is_sbrk = contract_.supply.has_break;
    const std::uint64_t end = align_up(shift() + pool_base() + finding_.heap_bytes, kPageSize);
    const bool is_constrained = finding_.failure.level > Level::kCore || contract_.has_pool();
    return {{"DECLARATIONS",
             includes_source_ ? linkage_.declarations_if_included : linkage_.declarations},
            {"BLOCKS", std::to_string(std::max<std::size_t>(slot_count(finding_.calls), 1))},
            {"HEAP_ADDRESS", fmt::format("{:#x}", contract_.heap_address)},
            {"HEAP_LIMIT", c_size(contract_.heap_limit, contract_)},
            {"SBRK", is_sbrk ? "sbrk" : "mem_sbrk"},
            {"INCREMENT", contract_.sbrk_takes_int && !is_sbrk ? "int" : "intptr_t"},
            {"DIRT", is_sbrk ? "0" : fmt::format("{:#x}", dirt())},
            {"FENCE", is_past_the_end() ? std::to_string(end) : "-4096"},
            {"SHIFT", std::to_string(shift())},
            {"CHECKER", checker_condition()},
            {"USABLE", linkage_.usable_size},
            {"PREFIX", linkage_.prefix},
            {"REFUSAL", linkage_.refuses_with_null && !is_sbrk ? "NULL" : "(void *)-1"},
            {"MMAP", maps() ? "__real_mmap" : "mmap"},
            {"GROWER", linkage_.grower},
            {"GROWTH", linkage_.growth_type},
            {"TOO_MUCH", std::to_string(contract_.supply.reserve + kPageSize)},
            {"POOLS", std::to_string(contract_.pools)},
            {"BASE_ALIGNMENT", std::to_string(contract_.pool_alignment)},
            {"LENGTH_ALIGNMENT", std::to_string(contract_.length_alignment)},
            {"INIT", contract_.pools > 1 ? "hw_start_pools()" : linkage_.init_succeeds},
            {"SETUP", setup()},
            {"INIT_MAY_FAIL", is_constrained && kind_ != Kind::kInitFailed ? "1" : "0"},
            {"SECONDS", kind_ == Kind::kHang ? "3" : "60"},
            {"CALLS", calls()}};
  }

  std::string checker_condition() const {
    const std::optional<int> verdict = finding_.failure.verdict;
    if (!verdict) return fmt::format("({}, 1)", linkage_.checker_call);
    return fmt::format("{}{} != {}", finding_.calls.empty() ? "" : "hw_call == 0 || ",
                       linkage_.checker_call, *verdict);
  }

  // `more` is added to the text of the size.
  std::string request(const Call& call, bool must_succeed, const std::string& more = "") const {
    const OpInfo& op = info(call.op);
    std::string arguments = call.op == Op::kReallocNull ? "NULL, "
                            : op.role == Role::kResizes
                                ? fmt::format("hw_block[{}].at, ", call.slot)
                                : "";
    if (op.extra != Extra::kNone) arguments += c_size(call.extra, contract_) + ", ";
    const std::uint64_t bytes = requested_bytes(call);
    const std::uint64_t alignment = std::max(contract_.alignment.value, requested_alignment(call));
    return fmt::format(
        "hw_take({}, {}{}({}{}), {}, {}, {});{}", call.slot, linkage_.prefix, op.function,
        arguments, c_size(call.size, contract_) + more, c_size(bytes, contract_) + more,
        c_size(alignment, contract_), call.op == Op::kCalloc ? 1 : 0,
        must_succeed ? fmt::format(" hw_require(hw_block[{0}].at && hw_block[{0}].size >= "
                                   "{1}, \"NULL although the heap had room\");",
                                   call.slot, bytes)
                     : "");
  }

  std::string statement(const Call& call, bool must_succeed) const {
    if (requests_memory(call))
      return request(call, must_succeed && edge_of(call, contract_.size_max()) == Edge::kNone);
    switch (call.op) {
      case Op::kFree:
        return fmt::format("hw_free({});", call.slot);
      case Op::kFreeNull:
        return linkage_.prefix + "free(NULL); hw_check();";
      case Op::kInit:
        return "hw_start();";
      case Op::kLimit:
        return fmt::format("hw_limit = {};", contract_.limit_for(call.size));
      case Op::kRefuse:
        return fmt::format("hw_refuse = {};", call.size);
      case Op::kBase:
        return fmt::format("hw_heap += {} - (uintptr_t)(hw_heap - {}) % 4096;",
                           align_down(call.size, contract_.pool_alignment), shift());
      default:
        return "";
    }
  }

  // How many lines at the start only set the heap up.
  std::size_t setup_lines() const {
    const auto sets_up = [](const Call& call) {
      return call.op == Op::kLimit || call.op == Op::kRefuse || call.op == Op::kBase ||
             call.op == Op::kDirt;
    };
    return static_cast<std::size_t>(
        std::find_if_not(finding_.calls.begin(), finding_.calls.end(), sets_up) -
        finding_.calls.begin());
  }

  std::string setup() const {
    std::string text;
    for (std::size_t index = 0; index < setup_lines(); ++index)
      text +=
          fmt::format("  hw_call = {}; {}\n", index + 1, statement(finding_.calls[index], false));
    return text;
  }

  std::string calls() const {
    const Sequence& calls = finding_.calls;
    std::string text = "  hw_start();\n";
    for (std::size_t index = setup_lines(); index < calls.size(); ++index) {
      const Call& call = calls[index];
      const bool must_succeed = kind_ == Kind::kNeedlessNull && index == finding_.failure.call;
      text += call.op == Op::kRepeat
                  ? rounds(index)
                  : fmt::format("  hw_call = {}; {}\n", index + 1, statement(call, must_succeed));
    }
    return text;
  }

  std::string drained_rounds(std::size_t first, std::size_t repeat) const {
    const std::string free_all =
        fmt::format("for (int id = 0; id < {}; id++) hw_free(id);", slot_count(finding_.calls));
    if (kind_ == Kind::kNeedlessNull)
      return fmt::format(
          "  {}\n  hw_require(hw_drain(hw_size).reach > hw_size / 20 * 11, \"much of the pool is "
          "never used\");\n",
          free_all);
    std::string body;
    for (std::size_t index = first; index < repeat; ++index) {
      Call call = finding_.calls[index];
      const bool drifts = requests_memory(call) && call.op != Op::kAlignedAlloc &&
                          edge_of(call, contract_.size_max()) == Edge::kNone;
      if (drifts && info(call.op).extra == Extra::kCount)
        call = {call.op, call.slot, requested_bytes(call), 1};
      if (role_of(call) != Role::kControls)
        body += fmt::format("    {}\n",
                            drifts ? request(call, false, " + more") : statement(call, false));
    }
    return fmt::format(
        "  size_t early = 0;\n  for (size_t round = 1; round <= 1024; round++) {{\n"
        "    size_t more = round <= 512 ? round * {1} : 0;\n    {0}\n"
        "    if (round == 64) early = hw_drain(1).gaps;\n{2}  }}\n  {0}\n"
        "  hw_require(hw_drain(1).gaps < early + 32, \"ever more of the heap cannot be had\");\n",
        free_all, kDrift, body);
  }

  std::string rounds(std::size_t repeat) const {
    std::size_t first = repeat;
    while (first > 0 && finding_.calls[first - 1].op != Op::kInit) --first;
    if (needs_drain()) return drained_rounds(first, repeat);
    const std::string size = linkage_.heap_size.empty() ? "hw_size" : linkage_.heap_size;
    std::string text = fmt::format(
        "  size_t half_way = 0;\n  for (int round = 0; round < {}; round++) {{\n"
        "    for (int id = 0; id < {}; id++) hw_free(id);\n",
        kRounds, slot_count(finding_.calls));
    for (std::size_t index = first; index < repeat; ++index) {
      const Call& call = finding_.calls[index];
      if (role_of(call) != Role::kControls) text += fmt::format("    {}\n", statement(call, true));
    }
    return text + fmt::format(
                      "    if (round == {}) half_way = {};\n  }}\n  hw_require({} <= half_way, "
                      "\"the heap grows without bound\");\n",
                      kRounds / 2, size, size);
  }

  const Finding& finding_;
  const Contract& contract_;
  const Linkage& linkage_;
  Kind kind_;
  bool includes_source_;
};

}  // namespace

std::string c_reproducer(const Finding& finding, const Subject& subject, const fs::path& path) {
  if (subject.contract.is_unlimited) return library_program(finding, subject, path);
  return Program(finding, subject).text(path);
}

}  // namespace heapwright

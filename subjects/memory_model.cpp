#include "subjects/memory_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "runtime/loading/standard_functions.hpp"
#include "subjects/interface/memlib.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Text = std::string_view;

constexpr Text kIsNotInstrumented = " is not instrumented";

bool starts_with_any(Text text, std::initializer_list<Text> prefixes) {
  return std::ranges::any_of(prefixes, [&](Text prefix) { return text.starts_with(prefix); });
}

// Of x86-64 and then of arm64. The compiler's own have all become calls of the callbacks.
bool orders_threads(Text instruction) {
  return (instruction.starts_with("xchg") && instruction.find('(') != Text::npos) ||
         starts_with_any(instruction,
                         {"lock", "xacquire", "xrelease", "xbegin", "mfence", "syscall"}) ||
         starts_with_any(instruction, {"lda", "ldx", "stl", "stx", "cas", "swp", "ldclr", "ldset",
                                       "ldeor", "stadd", "stclr", "stset", "dmb", "dsb", "svc"});
}

bool is_callback(Text name) {
  return starts_with_any(name, {"__tsan_", "__sanitizer_cov_", "__wrap___atomic_"});
}

// The compiler's support routines and its accessors of thread-local data, a libstdc++ that is
// linked in, the adapter that we write, and the few functions of libc that always are.
bool is_of_toolchain(Text name) {
  return starts_with_any(name, {"__", "_ZTW", "_ZTH", "_ZSt", "heapwright_"}) ||
         name == "pthread_atfork" || name == "atexit" || name == "at_quick_exit";
}

// Other code that calls one of these is the allocator's client, and no part of it.
bool is_an_entry_point(Text name) {
  bool is_one = false;
  for_each_standard_function("", [&](const std::string& symbol, auto... /*member*/) {
    is_one = is_one || symbol == name;
  });
  return is_one;
}

std::string readable(Text symbol) {
  const std::string name = name_in(std::string(symbol));
  return name.empty() ? std::string(symbol) : name;
}

struct MachineFunction {
  Text name;
  std::uint64_t begin = 0;
  std::uint64_t last = 0;
  bool reports = false;  // it has been instrumented
  bool orders_threads = false;
  bool may_return = false;  // clang leaves out one that can only end the process
  std::vector<Text> callees{};
};

std::uint64_t leading_address(Text line) {
  line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
  std::uint64_t address = 0;
  std::from_chars(line.data(), line.data() + line.size(), address, 16);
  return address;
}

// Of "call 1130 <free@plt>" or "1130 <free>:". A place inside a function has an offset, and no
// name.
Text name_in_brackets(Text line) {
  const std::size_t open = line.find('<');
  if (open == Text::npos) return {};
  const std::size_t end = line.find_first_of("@+->", open);
  return end != Text::npos && line[end] != '+' && line[end] != '-'
             ? line.substr(open + 1, end - open - 1)
             : Text();
}

class Disassembly {
 public:
  Disassembly(Text listing, std::span<const std::uint64_t> blocks) {
    while (!listing.empty()) read(take_line(listing));
    std::vector<std::uint64_t> sorted(blocks.begin(), blocks.end());
    std::ranges::sort(sorted);
    for (MachineFunction& function : functions_) {
      const auto block = std::ranges::lower_bound(sorted, function.begin);
      function.reports = function.reports || (block != sorted.end() && *block <= function.last);
      by_name_.emplace(function.name, &function);
    }
  }

  std::string unseen_in_code() const {
    if (std::ranges::none_of(functions_, &MachineFunction::reports) ||
        !by_name_.contains("__tsan_init"))
      return "it has no symbols to tell its own code by";
    for (const MachineFunction& function : functions_) {
      if (is_callback(function.name)) continue;
      if (function.reports && function.orders_threads)
        return fmt::format("{} has an atomic, a fence or a system call in assembly",
                           readable(function.name));
      for (const Text name : function.callees) {
        const auto found = by_name_.find(name);
        if (found == by_name_.end() || is_callback(name)) continue;
        const MachineFunction& callee = *found->second;
        const MachineFunction& silent = function.reports ? callee : function;
        if (function.reports == callee.reports ||
            (callee.reports && is_an_entry_point(name) && !is_an_entry_point(function.name)))
          continue;
        if (silent.orders_threads || (silent.may_return && !is_of_toolchain(silent.name)))
          return readable(silent.name).append(kIsNotInstrumented);
      }
    }
    return "";
  }

  std::string unseen_in_imports(bool is_library) const {
    bool reports_orders = !is_library;
    for (const Text line : imports_) {
      const Text name = line.substr(line.find_last_of(" \t") + 1);
      reports_orders = reports_orders || name == "heapwright_order_hook_v1";
      const bool is_weak = line.find(" w ") != Text::npos;
      const bool is_of_system = line.find("GLIBC") != Text::npos ||
                                line.find("CXXABI_") != Text::npos ||
                                line.find("GCC_") != Text::npos;
      if (name == "__atomic_is_lock_free" || is_reported_atomic(name)) continue;
      if ((is_library && !is_weak && !is_of_system) || is_unfollowed_wait(name))
        return fmt::format("it calls {}, which is not followed", readable(name));
    }
    return reports_orders ? "" : "it was built by an earlier heapwright-cc";
  }

  bool has_lock_or_atomic() const { return has_lock_or_atomic_; }

 private:
  bool is_reported_atomic(Text name) const {
    return name.starts_with("__atomic_") && by_name_.contains("__wrap_" + std::string(name));
  }

  // The ways to wait for another thread that the system's libraries have, and no interposer has.
  static bool is_unfollowed_wait(Text name) {
    return starts_with_any(name, {"pthread_barrier_wait", "flock", "lockf", "semop", "semtimedop",
                                  "_ZNSt10_Sp_locker", "_ZNSt28__atomic_futex", "__atomic_"});
  }

  void read(Text line) {
    if (line.find("*UND*") != Text::npos) return imports_.push_back(line);
    if (line.ends_with(">:")) {
      is_in_stub_ = line.find("@plt") != Text::npos;
      if (!is_in_stub_) functions_.push_back({name_in_brackets(line), leading_address(line)});
      return;
    }
    const std::size_t tab = line.find(":\t");
    if (tab == Text::npos || functions_.empty() || is_in_stub_) return;
    MachineFunction& function = functions_.back();
    const Text instruction = line.substr(tab + 2);
    function.last = leading_address(line);
    function.orders_threads = function.orders_threads || orders_threads(instruction);
    const Text callee = name_in_brackets(instruction);
    function.may_return = function.may_return ||
                          starts_with_any(instruction, {"ret", "repz ret", "jmp    *", "br\t"}) ||
                          (!callee.empty() && starts_with_any(instruction, {"jmp", "b\t"}));
    if (callee.empty() ||
        !starts_with_any(instruction, {"call", "addr32 call", "jmp", "bl\t", "b\t"}))
      return;
    function.reports = function.reports || is_callback(callee);
    has_lock_or_atomic_ = has_lock_or_atomic_ ||
                          starts_with_any(callee, {"__tsan_atomic", "__wrap___atomic_"}) ||
                          callee.ends_with("_unlock") || callee == "sem_post";
    if (!is_callback(callee)) function.callees.push_back(callee);
  }

  std::vector<MachineFunction> functions_;
  std::map<Text, const MachineFunction*> by_name_;
  std::vector<Text> imports_;  // their lines
  bool is_in_stub_ = false;
  bool has_lock_or_atomic_ = false;
};

std::string unseen_synchronisation_of(const Subject& subject) try {
  const bool is_library = !subject.library.empty();
  const fs::path file = is_library ? fs::path(subject.library) : subject.program(Flavour::kWatched);
  Process objdump(
      {{"objdump", "-dT", "--no-show-raw-insn", fs::absolute(file)}, {1}, {"LC_ALL=C"}});
  std::string listing;
  if (!objdump.read_all(listing, Seconds(600), kGiB) || objdump.wait() != 0)
    return "objdump cannot read it";
  return unseen_synchronisation_in(listing, subject.branches, is_library);
} catch (const InputError& error) {
  return error.what();
}

}  // namespace

std::string unseen_synchronisation_in(std::string_view listing,
                                      std::span<const std::uint64_t> blocks, bool is_library) {
  const Disassembly code(listing, blocks);
  std::string unseen = code.unseen_in_code();
  if (!unseen.empty()) return unseen;
  // That a source is meant for threads is a guess, and without either a poor one.
  if (!is_library && !code.has_lock_or_atomic()) return "it has no lock and no atomic";
  return code.unseen_in_imports(is_library);
}

void settle_memory_model(Subject& subject) {
  Term<bool>& race_free = subject.contract.race_free;
  if (!subject.contract.ops.has(Op::kPause)) race_free = {false};
  if (!subject.contract.ops.has(Op::kPause) || !race_free.is_guessed()) return;
  const std::string unseen = unseen_synchronisation_of(subject);
  if (unseen.empty()) return race_free.settle(true, Basis::kStandard);
  // A source's uninstrumented parts are known from its object files, and its memlib is not one.
  if (!subject.library.empty() && unseen.ends_with(kIsNotInstrumented))
    subject.uninstrumented.push_back(unseen.substr(0, unseen.size() - kIsNotInstrumented.size()));
  subject.caveats.push_back("a race only counts once it does harm, since " + unseen);
}

}  // namespace heapwright

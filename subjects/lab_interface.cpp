#include "subjects/lab_interface.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace heapwright {
namespace {

bool returns_bool(const Function& function) {
  return mentions(function.result, "_Bool") || mentions(function.result, "bool");
}

// A call with 0 for each parameter, which turns a checker's printing off and passes no ranges.
std::string call_with_zeros(const Function& function) {
  std::string arguments = function.parameters.empty() ? "" : "0";
  for (auto commas = std::count(function.parameters.begin(), function.parameters.end(), ',');
       commas > 0; --commas)
    arguments += ", 0";
  return fmt::format("{}({})", function.name, arguments);
}

// Arguments and results are 64 bits wide even where the allocator's pointers are not.
struct Forwarder {
  const char* name;
  const char* parameters;
  const char* body;
};

constexpr std::array<Forwarder, 6> kForwarders{{
    {"malloc", "hw_word a", "return (hw_size)mm_malloc((hw_size)a);"},
    {"free", "hw_word a", "mm_free((void*)(hw_size)a); return 0;"},
    {"realloc", "hw_word a, hw_word b",
     "return (hw_size)mm_realloc((void*)(hw_size)a, (hw_size)b);"},
    {"calloc", "hw_word a, hw_word b", "return (hw_size)mm_calloc((hw_size)a, (hw_size)b);"},
    {"memalign", "hw_word a, hw_word b", "return (hw_size)mm_memalign((hw_size)a, (hw_size)b);"},
    {"usable_size", "hw_word a", "return (hw_size)mm_usable_size((void*)(hw_size)a);"},
}};

}  // namespace

LabInterface::LabInterface(const SourceScan& scan, bool own_memlib, bool is_cxx)
    : scan_(scan), own_memlib_(own_memlib), is_cxx_(is_cxx), init_(scan.find("mm_init")) {
  for (const char* name : {"mm_check", "mm_checkheap"}) {
    const Function* candidate = scan.find(name);
    // One that wants a pointer checks something other than the whole heap.
    if (candidate == nullptr || candidate->parameters.find_first_of("*&") != std::string::npos)
      continue;
    if (checker_ == nullptr || !checker_gives_verdict()) checker_ = candidate;
  }
}

bool LabInterface::takes_ranges() const {
  return init_ != nullptr && mentions(init_->parameters, "range_t");
}

Dialect LabInterface::guess_dialect() const {
  if (takes_ranges()) return Dialect::kRanges;
  if (own_memlib_ || scan_.find("get_utilization") != nullptr) return Dialect::kUstc;
  if (init_ != nullptr && returns_bool(*init_)) return Dialect::kCmu2020;
  const auto renamed = scan_.macros.find("malloc");
  return renamed != scan_.macros.end() && renamed->second == "mm_malloc" ? Dialect::kCmu
                                                                         : Dialect::kClassic;
}

bool LabInterface::checker_gives_verdict() const {
  // One that can run off its end returns whatever happens to be in a register.
  return checker_ != nullptr && checker_->ends_in_return && !mentions(checker_->result, "void");
}

CheckerSense LabInterface::checker_sense() const {
  if (!checker_gives_verdict() || returns_bool(*checker_)) return CheckerSense::kPositive;
  if (checker_->last_return == "0") return CheckerSense::kLikelyZero;
  return checker_->last_return == "1" ? CheckerSense::kLikelyPositive : CheckerSense::kUnknown;
}

bool LabInterface::sbrk_takes_int() const {
  const std::size_t first = scan_.text.find("mem_sbrk");
  if (first == std::string::npos) return false;
  // The first mention is the declaration, if there is one.
  const std::string_view declaration =
      std::string_view(scan_.text).substr(first, scan_.text.find(')', first) - first);
  return mentions(declaration, "int") && !mentions(declaration, "long");
}

std::string LabInterface::init_succeeds() const {
  std::string expression = "1";
  if (init_ != nullptr) {
    const bool has_result = !init_->last_return.empty() && !mentions(init_->result, "void");
    expression = fmt::format(fmt::runtime(!has_result            ? "({}, 1)"
                                          : returns_bool(*init_) ? "{}"
                                                                 : "(int){} >= 0"),
                             call_with_zeros(*init_));
  }
  return own_memlib_ ? fmt::format("(mem_init(), {})", expression) : expression;
}

std::string LabInterface::checker_call() const {
  return fmt::format(fmt::runtime(checker_gives_verdict() ? "(int){}" : "({}, 1)"),
                     call_with_zeros(*checker_));
}

std::string LabInterface::prototypes() const {
  std::string text;
  for (const char* name : {"mm_init", "mm_check", "mm_checkheap"}) {
    const Function* function = scan_.find(name);
    if (function != nullptr && !function->is_static && !takes_ranges())
      text += function->prototype();
  }
  return text;
}

std::string LabInterface::adapted_text() const {
  std::string text = scan_.text;
  for (std::size_t at = 0; (at = text.find(kPrototypesMarker, at)) != std::string::npos;) {
    text.replace(at, kPrototypesMarker.size(), prototypes());
  }
  text +=
      "\n# 1 \"<adapter>\"\ntypedef unsigned long hw_size;\ntypedef unsigned long long hw_word;\n";
  text += is_cxx_ ? "extern \"C\" {\n" : "";
  const auto define = [&](std::string_view name, std::string_view parameters,
                          std::string_view body) {
    text += fmt::format(
        "__attribute__((no_sanitize(\"coverage\"))) hw_word heapwright_{}({}) {{ {} }}\n", name,
        parameters, body);
  };
  define("init", "hw_word pool, hw_word length", fmt::format("return !({});", init_succeeds()));
  for (const Forwarder& forwarder : kForwarders) {
    // That course's driver never calls realloc, and its handout has an empty one.
    const bool is_stub = takes_ranges() && forwarder.name == std::string_view("realloc");
    if (scan_.find(std::string("mm_") + forwarder.name) != nullptr && !is_stub)
      define(forwarder.name, forwarder.parameters, forwarder.body);
  }
  if (checker_ != nullptr)
    define("check", "void", fmt::format("return (hw_word){};", checker_call()));
  if (own_memlib_) define("heap_size", "void", "return mem_heapsize();");
  return text + (is_cxx_ ? "}\n" : "");
}

void LabInterface::describe_for_c(Linkage& linkage) const {
  linkage.init_succeeds = init_succeeds();
  linkage.must_include = is_cxx_;
  if (init_ != nullptr)
    linkage.declarations +=
        takes_ranges() ? "int mm_init(void *ranges);\n" : init_->prototype() + "\n";
  if (own_memlib_) {
    linkage.declarations += "void mem_init(void);\nsize_t mem_heapsize(void);\n";
    linkage.heap_size = "mem_heapsize()";
  }
  if (checker_ != nullptr) {
    linkage.checker_call = checker_call();
    linkage.checker_is_static = checker_->is_static;
    if (!checker_->is_static) linkage.declarations += checker_->prototype() + "\n";
  }
  for (std::string& flag : linkage.flags) {
    if (flag.starts_with(fmt::format("-D{}", kPrototypesMarker)))
      flag = fmt::format("-D{}={}", kPrototypesMarker, prototypes());
  }
}

}  // namespace heapwright

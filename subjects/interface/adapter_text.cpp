#include "subjects/interface/adapter_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/loading/adapter_file.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Kind = Type::Kind;

std::string plain_type(const Type& type, bool is_cxx) {
  if (type.kind == Kind::kVoid) return "void";
  if (type.kind == Kind::kBool) return is_cxx ? "bool" : "_Bool";
  if (type.is_pointer()) return "void *";
  const bool is_built_in = type.spelling.ends_with("long") || type.spelling.ends_with("short");
  if (is_built_in) return type.spelling;
  const char* name = type.bytes == 8   ? "long long"
                     : type.bytes == 2 ? "short"
                     : type.bytes == 1 ? "char"
                                       : "int";
  return (type.is_signed || !type.is_integer() ? "" : "unsigned ") + std::string(name);
}

struct Forwarder {
  Job job;
  const char* name;
  const char* parameters;
};

// Where a job has two forwarders, the first is for a binding that takes the old size.
constexpr std::array<Forwarder, 10> kForwarders{{
    {Job::kMalloc, "malloc", "size"},
    {Job::kFree, "free_sized", "block old_size"},
    {Job::kFree, "free", "block"},
    {Job::kRealloc, "realloc_sized", "block old_size size"},
    {Job::kRealloc, "realloc", "block size"},
    {Job::kCalloc, "calloc", "count size"},
    {Job::kRecalloc, "recalloc", "block count size"},
    {Job::kRezalloc, "rezalloc", "block size"},
    {Job::kMemalign, "memalign", "alignment size"},
    {Job::kUsableSize, "usable_size", "block"},
}};

}  // namespace

std::string has_succeeded(const Function& init, const std::string& call, bool is_lab) {
  if (!init.returns_a_value || init.result.kind == Kind::kVoid || init.result.kind == Kind::kOther)
    return fmt::format("({}, 1)", call);
  if (init.result.kind == Kind::kBool) return call;
  if (init.result.is_pointer()) return fmt::format("(unsigned long){} + 1 > 1", call);
  if (is_lab || std::ranges::any_of(init.returns, [](std::int64_t value) { return value < 0; }))
    return fmt::format("(int){} >= 0", call);
  // With no negative result, the last statement tells whether 0 or 1 is success.
  const bool zero_fails =
      init.last_return ? *init.last_return != 0 : std::ranges::count(init.returns, 0) != 0;
  if (zero_fails) return call + " != 0";
  return init.last_return ? call + " == 0" : fmt::format("(long){} >= 0", call);
}

std::string plain_prototype(const Function& function, const std::string& name, bool is_cxx) {
  Words types;
  for (const Parameter& parameter : function.parameters)
    types.push_back(plain_type(parameter.type, is_cxx));
  if (types.empty()) types.emplace_back("void");
  return fmt::format("{} {}({})", plain_type(function.result, is_cxx), name,
                     fmt::join(types, ", "));
}

// A checker that can run off its end returns whatever happens to be in a register.
bool gives_verdict(const Function& checker) {
  return checker.ends_in_return &&
         (checker.result.is_integer() || checker.result.kind == Kind::kBool);
}

CheckerSense sense_of(const Function& checker) {
  if (!gives_verdict(checker) || checker.result.kind == Kind::kBool) return CheckerSense::kPositive;
  if (checker.last_return == 0) return CheckerSense::kLikelyZero;
  return checker.last_return == 1 ? CheckerSense::kLikelyPositive : CheckerSense::kUnknown;
}

// A function of another unit is reached by its symbol, which needs none of that unit's types.
std::string AdapterText::name_for(const Function& function) {
  const Function* known = host_ != nullptr ? host_->find(function.name) : nullptr;
  const bool keeps_name =
      may_keep_names_ && !is_for_worker_ && !is_cxx() && function.symbol == function.name;
  if (known != nullptr && (known->is_defined || keeps_name)) return function.scope + function.name;
  std::string name = keeps_name ? function.name : "hw_its_" + function.name;
  if (declared_.insert(name).second) {
    std::string prototype = plain_prototype(function, name, is_cxx());
    // A struct comes back through memory that the caller has to provide.
    if (function.result.kind == Kind::kOther && function.result.bytes > 2 * sizeof(void*)) {
      declarations_ += fmt::format("struct hw_from_{} {{ long words[{}]; }};\n", name,
                                   function.result.bytes / sizeof(int) + 1);
      prototype.replace(0, prototype.find(' '), "struct hw_from_" + name);
    }
    declarations_ +=
        prototype + (keeps_name ? ";\n" : fmt::format(" __asm__(\"{}\");\n", function.symbol));
  }
  return name;
}

std::string AdapterText::call(const Function& function, const Words& arguments) {
  return fmt::format("{}({})", name_for(function), fmt::join(arguments, ", "));
}

// Zeros turn a checker's printing off, and give an init no list of ranges.
std::string AdapterText::call_with_zeros(const Function& function) {
  return call(function, Words(function.parameters.size(), "0"));
}

// The C for what an argument calls $name.
std::string AdapterText::value_of(const std::string& name, const Binding& binding) const {
  if (name == "length" && !interface_.takes_segment()) return std::to_string(length_);
  if (name == "alignment" && &binding != interface_.find(Job::kMemalign))
    return std::to_string(alignment_);
  if (name == "end") return "(void *)((char *)(hw_ulong)hw_a_pool + (hw_ulong)hw_a_length)";
  if (name == "handle" || name == "regions" || name == "scratch") return "(void *)hw_" + name;
  return (name == "pool" || name == "block" ? "(void *)(hw_ulong)hw_a_" : "(hw_ulong)hw_a_") + name;
}

std::string AdapterText::call(const Binding& binding) {
  Words arguments;
  for (std::string text : binding.arguments) {
    for (std::string name; !(name = placeholder_in(text)).empty();)
      text.replace(text.find('$'), name.size(), value_of(name.substr(1), binding));
    const Type& type = binding.function.parameters[arguments.size()].type;
    const bool needs_cast = is_cxx() && type.kind != Kind::kOther;
    arguments.push_back(needs_cast ? fmt::format("({})({})", type.spelling, text) : text);
  }
  return call(binding.function, arguments);
}

std::string AdapterText::checker_call() {
  const Binding& checker = interface_.bindings.at(Job::kCheck);
  return fmt::format(fmt::runtime(gives_verdict(checker.function) ? "(int){}" : "({}, 1)"),
                     call(checker));
}

std::string AdapterText::init_succeeds() {
  const Binding* init = interface_.find(Job::kInit);
  if (init == nullptr) return "1";
  const bool returns_handle = interface_.handle() != nullptr && !init->takes("$handle");
  if (returns_handle) return fmt::format("(hw_handle = (void *){}) != 0", call(*init));
  const bool is_lab = interface_.style == Interface::Style::kLab;
  if (!is_for_worker_ || is_lab || init->function.returns_a_value)
    return has_succeeded(init->function, call(*init), is_lab);
  declarations_ += "hw_word heapwright_refused_growth(void);\n";
  return fmt::format("({}, !heapwright_refused_growth())", call(*init));
}

// The statements that prepare the handle or the table of regions that an init takes.
std::string AdapterText::start_of(const Binding& init) {
  std::string text;
  if (const Parameter* handle = init.parameter_for("$handle")) {
    const std::uint64_t bytes = std::max<std::uint64_t>(handle->type.bytes, kPageSize);
    declarations_ += fmt::format("static char hw_state[{}] __attribute__((aligned(64)));\n", bytes);
    text += "hw_handle = __builtin_memset(hw_state, 0, sizeof hw_state); ";
  }
  if (init.takes("$regions")) {
    declarations_ += "static hw_ulong hw_regions[4];\n";
    text += "hw_regions[0] = (hw_ulong)hw_a_pool; hw_regions[1] = (hw_ulong)hw_a_length; ";
  }
  return text;
}

std::string AdapterText::definition(std::string_view name, std::string_view parameters,
                                    std::string_view body) const {
  Words declared;
  for (const std::string_view parameter : split_words(parameters)) {
    const bool is_pointer = parameter == "pool" || parameter == "block";
    declared.push_back(fmt::format("{}hw_a_{}",
                                   is_for_worker_ ? "hw_word "
                                   : is_pointer   ? "void *"
                                                  : "size_t ",
                                   parameter));
  }
  if (declared.empty()) declared.emplace_back("void");
  const bool gives_block = body.starts_with("return (void *)");
  const char* result = is_for_worker_ ? "__attribute__((no_sanitize(\"coverage\"))) hw_word"
                       : gives_block  ? "static void *"
                                      : "static size_t";
  return fmt::format("{} heapwright_{}({}) {{ {} }}\n", result, name, fmt::join(declared, ", "),
                     body);
}

std::string AdapterText::functions() {
  declarations_ += "typedef unsigned long hw_ulong;\n";
  if (interface_.handle() != nullptr) declarations_ += "static void *hw_handle;\n";
  const Binding* init = interface_.find(Job::kInit);
  const std::string start = init != nullptr ? start_of(*init) : "";
  std::string text =
      definition("init", "pool length", fmt::format("{}return !({});", start, init_succeeds()));
  if (const Binding* add = interface_.find(Job::kAddPool))
    text +=
        definition("add_pool", "pool length",
                   fmt::format("return !({});", has_succeeded(add->function, call(*add), false)));
  for (const Forwarder& forwarder : kForwarders) {
    const Binding* binding = interface_.find(forwarder.job);
    if (binding == nullptr ||
        binding->takes("$old_size") != std::string_view(forwarder.name).ends_with("_sized"))
      continue;
    const char* body = forwarder.job == Job::kFree ? "{}; return 0;"
                       : is_for_worker_ || forwarder.job == Job::kUsableSize
                           ? "return (hw_ulong){};"
                           : "return (void *){};";
    text += definition(forwarder.name, forwarder.parameters,
                       fmt::format(fmt::runtime(body), call(*binding)));
  }
  if (const Binding* resize = interface_.find(Job::kResizePool)) text += resize_pool(*resize);
  return text + further_calls();
}

// One that cannot decline, or is told how much is added, is never asked to shrink.
std::string AdapterText::resize_pool(const Binding& resize) {
  const Type& result = resize.function.result;
  const bool only_grows = result.kind == Kind::kVoid || resize.takes("$old_length");
  const Type* handle = interface_.handle();
  const std::string body =
      handle != nullptr && result.spelling == handle->spelling
          ? fmt::format("void *moved = {}; if (moved) hw_handle = moved; return !moved;",
                        call(resize))
          : fmt::format("return !({});", has_succeeded(resize.function, call(resize), false));
  return definition("resize_pool", "pool old_length length",
                    fmt::format("if (hw_a_length {} hw_a_old_length) return 1; {{ {} }}",
                                only_grows ? "<=" : "==", body));
}

std::string AdapterText::further_calls() {
  if (interface_.further_calls.empty()) return "";
  // libc's headers may declare a function such as mallinfo, with its true types.
  may_keep_names_ = false;
  std::string body =
      fmt::format("hw_ulong hw_scratch[{} / sizeof(hw_ulong)] = {{0}}; ", kScratchBytes);
  std::size_t number = 0;
  for (const Binding& binding : interface_.further_calls)
    body += fmt::format("if (hw_a_number == {}) {}; ", ++number, call(binding));
  may_keep_names_ = true;
  return definition("call", "number size", body + "return 0;");
}

std::string AdapterText::further_calls_alone(bool is_for_worker) {
  if (interface_.further_calls.empty()) return "";
  is_for_worker_ = is_for_worker;
  declarations_ = "typedef unsigned long long hw_word;\ntypedef unsigned long hw_ulong;\n";
  const std::string text = further_calls();
  return is_for_worker ? as_part_of_host(text) : declarations_ + text;
}

std::string AdapterText::memlib_functions(const Memlib& memlib) {
  std::string text;
  if (memlib.set_up)
    text += definition("set_up_memlib", "", call_with_zeros(*memlib.set_up) + "; return 0;");
  if (memlib.reset)
    text += definition("reset_memlib", "", call_with_zeros(*memlib.reset) + "; return 0;");
  if (memlib.heap_size)
    text +=
        definition("heap_size", "", fmt::format("return {};", call_with_zeros(*memlib.heap_size)));
  if (memlib.growers.empty()) return text;
  declarations_ +=
      "hw_word heapwright_before_growth(hw_word), heapwright_after_growth(hw_word, hw_word);\n";
  for (const Function& grower : memlib.growers) {
    Function real = grower;
    real.name = real.symbol = "__real_" + grower.symbol;
    const bool takes_size = !grower.parameters.empty();
    const std::string type = takes_size ? plain_type(grower.parameters[0].type, is_cxx()) : "";
    const auto grow = [&](const std::string& bytes) {
      return call(real, takes_size ? Words{fmt::format("({}){}", type, bytes)} : Words{});
    };
    if (&grower == &memlib.growers.front())
      text += definition("grow_memlib", "bytes",
                         fmt::format("return (hw_ulong){};", grow("hw_a_bytes")));
    // For a memlib that grows by a fixed step, its new end tells how far it has grown.
    const std::string grown = takes_size ? "(hw_word)bytes"
                              : memlib.end
                                  ? fmt::format("(hw_ulong){} - at", call_with_zeros(*memlib.end))
                                  : "0";
    text += fmt::format(
        "__attribute__((no_sanitize(\"coverage\"))) void *__wrap_{0}({1}) {{ hw_word asked = "
        "heapwright_before_growth({2}); "
        "hw_ulong at = (hw_ulong){3}; heapwright_after_growth(at, {4}); return (void *)at; }}\n",
        grower.symbol, takes_size ? type + " bytes" : "void", takes_size ? "(hw_word)bytes" : "0",
        grow("asked"), grown);
  }
  return text;
}

std::string AdapterText::for_worker(const Memlib& memlib) {
  is_for_worker_ = true;
  declarations_ = "typedef unsigned long long hw_word;\n";
  std::string text = functions() + definition("do_nothing", "", "return 0;");
  if (interface_.find(Job::kCheck) != nullptr)
    text += definition("check", "", fmt::format("return (hw_word){};", checker_call()));
  return as_part_of_host(text + memlib_functions(memlib));
}

std::string AdapterText::as_part_of_host(const std::string& text) const {
  return fmt::format("\n# 1 \"{}\"\n{}{}{}{}", kAdapterFile, is_cxx() ? "extern \"C\" {\n" : "",
                     declarations_, text, is_cxx() ? "}\n" : "");
}

}  // namespace heapwright

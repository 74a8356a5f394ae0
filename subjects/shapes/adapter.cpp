#include "subjects/shapes/adapter.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/interface/adapter_text.hpp"

namespace heapwright {
namespace {

using Holder = Type::Holder;
using Kind = Type::Kind;
using Names = std::map<std::string, std::string, std::less<>>;

std::string filled_in(std::string text, const Names& names) {
  for (std::size_t at = 0; (at = text.find('$', at)) != text.npos;) {
    const std::string name = placeholder_in(std::string_view(text).substr(at));
    const auto found = names.find(name);
    const std::string& value = found != names.end() ? found->second : name;
    text.replace(at, name.size(), value);
    at += value.size();
  }
  return text;
}

// A name in a namespace that has none is written without it.
std::string writable(std::string spelling) {
  constexpr std::string_view kUnnamed = "(anonymous namespace)::";
  for (std::size_t at = 0; (at = spelling.find(kUnnamed)) != spelling.npos;)
    spelling.erase(at, kUnnamed.size());
  return spelling;
}

class Writer {
 public:
  Writer(const ShapeReading& reading, const AdapterValues& values)
      : reading_(reading), type_(reading.type), values_(values) {
    const bool is_fixed = reading.has_fixed_blocks();
    const std::string length = values.has_pool ? "length"
                               : is_fixed && reading.starts_with("$block_size")
                                   ? "hw_block_size * hw_count"
                                   : std::to_string(values.length);
    const std::string units = fmt::format("({} / {})", length, values.size_unit);
    names_ = {{"$pool", "pool"},
              {"$length", length},
              {"$end", "((char *)pool + length)"},
              {"$block_size", "hw_block_size"},
              {"$count", is_fixed ? "hw_count" : units},
              {"$order", fmt::format("(63 - __builtin_clzl({}))", units)},
              {"$upstream", "std::pmr::new_delete_resource()"},
              {"$size", "size"},
              {"$old_size", "old_size"},
              {"$alignment", "alignment"},
              {"$block", "block"},
              {"$result", "result"}};
  }

  std::string write() {
    declare();
    write_init();
    write_requests();
    if (reading_.has(Job::kFree)) write_free();
    if (reading_.has(Job::kRealloc)) write_realloc();
    if (reading_.has(Job::kReset)) define("void heapwright_reset(void)", {call(Job::kReset) + ";"});
    if (reading_.has(Job::kMark)) write_marks();
    if (reading_.has(Job::kCheck))
      define("int heapwright_check(void)", {fmt::format("return {};", call(Job::kCheck))});
    if (reading_.has(Job::kDestroy) || !type_.destructor.empty()) write_destroy();
    return values_.is_cxx ? text_ + "}\n" : text_;
  }

 private:
  const Binding& binding(Job job) const { return reading_.interface.bindings.at(job); }
  bool has_object() const {
    return type_.is_class ? reading_.has(Job::kConstruct) : !type_.spelling.empty();
  }
  bool keeps_results() const {
    return reading_.has(Job::kFree) && binding(Job::kFree).takes("$result");
  }
  // Unless its init returns a pointer, the adapter has to find room for a C allocator's struct.
  bool provides_struct() const {
    const Binding* init = reading_.interface.find(Job::kInit);
    return !type_.is_class && has_object() &&
           (init == nullptr || init->takes("$handle") ||
            (!init->takes("$out") && !init->function.result.is_pointer()));
  }

  void declare() {
    if (type_.spelling.find("hw_item") != std::string::npos) text_ += kItemDeclaration;
    if (!type_.spelling.empty())
      text_ += fmt::format("typedef {} hw_type;\n", writable(type_.spelling));
    if (has_object()) text_ += "static hw_type *hw_it;\n";
    if (reading_.gives_offsets()) text_ += "static char *hw_pool;\n";
    text_ += "typedef unsigned long hw_size_t;\n";
    if (values_.is_cxx) text_ += "extern \"C\" {\n";
    text_ +=
        "void *heapwright_note(void *);\nvoid heapwright_reject(const char *, const char *);\n";
    if (!reading_.has_fixed_blocks() ||
        !(reading_.starts_with("$block_size") || reading_.starts_with("$count")))
      return;
    text_ += "static hw_size_t hw_block_size, hw_count;\n";
    define("void heapwright_choose_blocks(hw_size_t size, hw_size_t count)",
           {"hw_block_size = size;", "hw_count = count;"});
  }

  // Its branches are not the allocator's. An exception must not get as far as the harness.
  void define(const std::string& signature, const Words& body) {
    text_ += fmt::format("__attribute__((no_sanitize(\"coverage\"))) {}{} {{\n  {}\n}}\n",
                         signature, values_.is_cxx ? " noexcept" : "", fmt::join(body, "\n  "));
  }

  Words refusing_with(const char* refusal, Words body) const {
    if (!values_.is_cxx) return body;
    for (std::string& line : body) line.insert(0, "  ");
    return Words{"try {"} + body + Words{fmt::format("}} catch (...) {{ return {}; }}", refusal)};
  }

  // `object` is an lvalue, which the parameter takes as it is, or by its address.
  static std::string passed(const std::string& object, const Type& type) {
    return type.holder == Holder::kPointer ? "&" + object : object;
  }

  std::string argument(const std::string& text, const Type* type) const {
    if (type == nullptr) return filled_in(text == "$handle" ? "hw_it" : text, names_);
    if (text == "$handle") return type->holder == Holder::kPointer ? "hw_it" : "*hw_it";
    if (text == "$out") return passed("result", *type);
    if (text == "$mark") return mark_for(*type);
    if (text == "$upstream" && type->holder != Holder::kPointer) return "*" + names_.at(text);
    if (text == "$result" && reading_.result.value.kind == Kind::kOther)
      return passed("result", *type);
    const std::string value = filled_in(text, names_);
    if (type->is_pointer()) return fmt::format("({})({})", writable(type->spelling), value);
    const bool needs_cast = type->value.kind == Kind::kInteger || type->value.kind == Kind::kBool;
    return needs_cast ? fmt::format("({})({})", writable(type->value.spelling), value) : value;
  }

  // A mark that is itself a pointer is passed as it is.
  std::string mark_for(const Type& type) const {
    const Binding& mark = binding(Job::kMark);
    const bool is_pointer = !mark.takes("$mark") && mark.function.result.is_pointer();
    if (is_pointer) return fmt::format("*({} *)mark", writable(type.spelling));
    return passed(fmt::format("*({} *)mark", writable(type.value.spelling)), type);
  }

  std::string arguments_of(const Binding& bound) const {
    Words arguments;
    for (const std::string& text : bound.arguments) {
      const std::vector<Parameter>& all = bound.function.parameters;
      arguments.push_back(
          argument(text, arguments.size() < all.size() ? &all[arguments.size()].type : nullptr));
    }
    return fmt::format("{}", fmt::join(arguments, ", "));
  }

  std::string call(Job job) const {
    const Function& function = binding(job).function;
    const std::string owner = !type_.is_class      ? function.scope
                              : function.is_static ? "hw_type::"
                                                   : "hw_it->";
    return fmt::format("{}{}({})", owner, function.name, arguments_of(binding(job)));
  }

  std::string declared(const std::string& name, const std::string& value) const {
    return fmt::format("{} {} = {};", values_.is_cxx ? "auto" : "__auto_type", name, value);
  }

  Words calls_of_init() const {
    const Binding& init = binding(Job::kInit);
    const std::string succeeded = has_succeeded(init.function, call(Job::kInit), false);
    if (init.takes("$out"))
      return {"hw_type *result = 0;", fmt::format("if (!({})) return 1;", succeeded),
              "hw_it = result;", "if (!hw_it) return 1;"};
    if (!type_.is_handle(init.function.result) || init.takes("$handle"))
      return {fmt::format("if (!({})) return 1;", succeeded)};
    if (!init.function.result.is_pointer()) return {fmt::format("*hw_it = {};", call(Job::kInit))};
    return {fmt::format("hw_it = {};", call(Job::kInit)), "if (!hw_it) return 1;"};
  }

  void write_init() {
    Words body;
    if (reading_.gives_offsets()) body.emplace_back("hw_pool = (char *)pool;");
    if (reading_.has(Job::kConstruct))
      body.push_back(
          fmt::format("hw_it = ::new hw_type({});", arguments_of(binding(Job::kConstruct))));
    if (provides_struct())
      body = body + Words{"hw_it = (hw_type *)__builtin_calloc(1, sizeof(hw_type));",
                          "if (!hw_it) return 1;"};
    if (reading_.has(Job::kInit)) body = body + calls_of_init();
    define("int heapwright_init(void *pool, hw_size_t length)",
           refusing_with("1", body + Words{"return 0;"}));
  }

  // Leaves the answer in `result`, or returns NULL.
  Words answer_of(Job job, const Result& result) const {
    const Binding& request = binding(job);
    if (request.takes("$out")) {
      const std::string type = writable(result.value.spelling);
      return {
          fmt::format("{} result = {};", type,
                      result.position == "$result" && result.is_number ? "(" + type + ")-1"
                      : values_.is_cxx                                 ? "{}"
                                                                       : "{0}"),
          fmt::format("if (!({})) return 0;", has_succeeded(request.function, call(job), false))};
    }
    if (!result.is_optional) return {declared("result", call(job))};
    return {declared("answer", call(job)), "if (!answer) return 0;", declared("result", "*answer")};
  }

  Words request_body(Job job) const {
    const Result result =
        job == Job::kMalloc ? reading_.result : result_of(binding(job)).value_or(reading_.result);
    Words body = answer_of(job, result);
    const std::string position = filled_in(result.position, names_);
    if (type_.standard != AllocatorType::Standard::kNone)
      body.emplace_back(
          R"(if (!result) heapwright_reject("returned NULL", "it has to throw std::bad_alloc");)");
    if (!result.failure.empty())
      body.push_back(fmt::format("if ({}) return 0;", filled_in(result.failure, names_)));
    body.push_back(reading_.gives_offsets()
                       ? fmt::format("void *block = hw_pool + (hw_size_t)({});", position)
                       : fmt::format("void *block = (void *)({});", position));
    if (keeps_results())
      body.emplace_back("__builtin_memcpy(heapwright_note(block), &result, sizeof result);");
    return refusing_with("0", body + Words{"return block;"});
  }

  void write_requests() {
    constexpr const char* kMemalign =
        "void *heapwright_memalign(hw_size_t alignment, hw_size_t size)";
    const bool is_aligned = reading_.malloc().takes("$alignment");
    define(is_aligned ? kMemalign : "void *heapwright_malloc(hw_size_t size)",
           request_body(Job::kMalloc));
    if (!is_aligned && reading_.has(Job::kMemalign))
      define(kMemalign, request_body(Job::kMemalign));
  }

  void write_free() {
    const Binding& free = binding(Job::kFree);
    Words body;
    if (keeps_results()) {
      const std::string type = writable(reading_.result.value.spelling);
      body.push_back(fmt::format("{0} result = *({0} *)heapwright_note(block);", type));
    }
    // Without a size for its requests, a size for its frees can only be a count of one.
    if (!reading_.malloc().takes("$size")) names_["$old_size"] = "1";
    body.push_back(call(Job::kFree) + ";");
    define(
        free.takes("$alignment")
            ? "void heapwright_free_aligned(void *block, hw_size_t old_size, hw_size_t alignment)"
        : free.takes("$old_size") ? "void heapwright_free_sized(void *block, hw_size_t old_size)"
                                  : "void heapwright_free(void *block)",
        body);
  }

  void write_realloc() {
    const Binding& realloc = binding(Job::kRealloc);
    define(realloc.takes("$alignment")
               ? "void *heapwright_realloc_aligned(void *block, hw_size_t old_size, hw_size_t "
                 "alignment, hw_size_t size)"
               : "void *heapwright_realloc_sized(void *block, hw_size_t old_size, hw_size_t size)",
           refusing_with("0", {fmt::format("return (void *){};", call(Job::kRealloc))}));
  }

  void write_marks() {
    const Words kept{declared("made", call(Job::kMark)),
                     "__builtin_memcpy(mark, &made, sizeof made);"};
    define("void heapwright_mark(void *mark)",
           binding(Job::kMark).takes("$mark") ? Words{call(Job::kMark) + ";"} : kept);
    define("void heapwright_rewind(void *mark)", {call(Job::kRewind) + ";"});
  }

  void write_destroy() {
    Words body;
    // A destructor calls such a method by itself, and a second call need not be safe.
    if (reading_.has(Job::kDestroy) && type_.destructor.empty())
      body.push_back(call(Job::kDestroy) + ";");
    if (reading_.has(Job::kConstruct)) body.emplace_back("::delete hw_it;");
    if (provides_struct()) body.emplace_back("__builtin_free(hw_it);");
    if (has_object()) body.emplace_back("hw_it = 0;");
    define("void heapwright_destroy(void)", body);
  }

  const ShapeReading& reading_;
  const AllocatorType& type_;
  const AdapterValues& values_;
  Names names_;
  std::string text_;
};

// "pool" for a feed::BlockPool, as its user might call one.
std::string variable_for(const AllocatorType& type) {
  Words words = words_in(type.bare_name());
  std::erase_if(words, [](const std::string& word) { return word.size() == 1; });
  return words.empty() ? "it" : words.back();
}

std::string spelling_of(const ShapeReading& reading, const Binding& binding) {
  const std::string variable = variable_for(reading.type);
  Words arguments;
  for (const std::string& text : binding.arguments) {
    arguments.push_back(filled_in(
        text == reading.result.position ? "$block" : text,
        {{"$handle", variable}, {"$result", "$block"}, {"$out", "&result"}, {"$mark", "mark"}}));
  }
  return fmt::format("{}{}({})", reading.type.is_class ? variable + "." : "", binding.function.name,
                     fmt::join(arguments, ", "));
}

}  // namespace

std::string adapter_for(const ShapeReading& reading, const AdapterValues& values) {
  return Writer(reading, values).write();
}

Spellings spellings_of(const ShapeReading& reading) {
  constexpr std::array<std::pair<Job, Op>, 9> kOpsOfJobs{{{Job::kMalloc, Op::kMalloc},
                                                          {Job::kMalloc, Op::kMemalign},
                                                          {Job::kMemalign, Op::kMemalign},
                                                          {Job::kFree, Op::kFree},
                                                          {Job::kRealloc, Op::kRealloc},
                                                          {Job::kReset, Op::kReset},
                                                          {Job::kMark, Op::kMark},
                                                          {Job::kRewind, Op::kRewind},
                                                          {Job::kDestroy, Op::kDestroy}}};
  Spellings spellings;
  for (const auto& [job, op] : kOpsOfJobs) {
    const Binding* binding = reading.interface.find(job);
    if (binding == nullptr) continue;
    const bool returns_mark = job == Job::kMark && !binding->takes("$mark");
    spellings.set(op, (returns_mark ? "mark = " : "") + spelling_of(reading, *binding));
  }
  if (!reading.type.destructor.empty())
    spellings.set(Op::kDestroy,
                  fmt::format("{}.~{}()", variable_for(reading.type), reading.type.bare_name()));
  return spellings;
}

}  // namespace heapwright

// The two production heaps and the textbook designs, which are instrumented with the command.
#include <fmt/format.h>

#include "allocator/textbook/catalogue.hpp"
#include "subjects/guesses/guesses.hpp"
#include "subjects/load_target.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kProductionSummary = "the production allocator";
constexpr const char* kPreloadSummary = "the malloc of libmm_preload.so";

std::string option_names(const textbook::Design& design) {
  Words names;
  for (const textbook::OptionInfo& option : design.options()) names.emplace_back(option.name);
  return fmt::format("{}", fmt::join(names, " "));
}

[[noreturn]] void reject_option(const textbook::Design& design, std::string_view text) {
  for (const textbook::OptionInfo& option : design.options()) {
    if (option.name == text.substr(0, text.find('=')))
      throw InputError(fmt::format("{}: '{}': {} takes {}", design.name, printable(text),
                                   option.name, option.values));
  }
  throw InputError(fmt::format("{} has no option '{}'; it has: {}", design.name, printable(text),
                               option_names(design)));
}

// It is a library like one from heapwright-cc, and has mm_check's rules as its checker.
Subject load_preload(Subject subject) {
  subject.options.drop_in = true;
  // Its checker is not instrumented, so the harness could not tell that by itself.
  subject.contract.race_free.state(true);
  subject.linkage.preload = installed_part("libbuiltin-preload.so");
  subject = load_library(subject, subject.linkage.preload);
  subject.shared_library = [] { return installed_part("../libmm_preload.so").lexically_normal(); };
  subject.description = fmt::format("{}{}{}", kPreloadSummary,
                                    subject.contract.threaded ? ", with scheduled threads" : "",
                                    subject.has_checker ? ", with mm_check" : "");
  return subject;
}

std::string without_options(const std::string& name) { return name.substr(0, name.find(':')); }

}  // namespace

bool is_builtin(const std::string& name) {
  // In earlier releases that name meant a folder, so where there is one it still does.
  std::error_code unreadable;
  if (without_options(name) == kPreloadTarget) return !fs::is_directory(name, unreadable);
  return without_options(name) == kDefaultTarget || textbook::parse_choice(name).design != nullptr;
}

Subject load_builtin(Subject subject) {
  const std::string& name = subject.options.name;
  const textbook::Choice choice = textbook::parse_choice(name);
  const textbook::Design* design = choice.design;
  if (choice.bad_option) reject_option(*design, *choice.bad_option);
  if (design == nullptr && name != without_options(name))
    throw InputError(fmt::format("{} has no options", without_options(name)));
  if (name == kPreloadTarget) return load_preload(std::move(subject));

  const std::string worker(design != nullptr ? design->family : "builtin");
  subject.program = [worker](Flavour flavour) -> fs::path {
    if (flavour >= Flavour::kWrapping) return {};
    return installed_part(worker + (flavour == Flavour::kPlain ? "-plain" : "-watched"));
  };
  subject.worker_argument = name;
  subject.contract.supplier.basis = subject.contract.alignment.basis = Basis::kStated;
  if (design != nullptr) subject.contract.alignment.state(design->alignment);
  // Its tags cannot span 4 GiB, so the heap is full before that.
  if (design != nullptr && design->tag_bytes == 4) subject.contract.heap_limit.state(2 * kGiB);
  subject.options.apply_to(subject.contract);
  hold_to_standard(subject.contract);
  describe(subject);
  subject.description =
      fmt::format("{}{}", design != nullptr ? design->summary : kProductionSummary,
                  subject.has_checker ? ", with mm_check" : "");

  subject.linkage = {
      .prefix = "mm_",
      .declarations =
          "int mm_init(void), mm_check(void);\nsize_t mm_usable_size(void *);\n"
          "void *mm_malloc(size_t), mm_free(void *), *mm_realloc(void *, size_t);\n"
          "void *mm_calloc(size_t, size_t), *mm_memalign(size_t, size_t);\n",
      .init_succeeds = "mm_init() == 0",
      .checker_call = "mm_check()",
      .usable_size = "mm_usable_size",
      .sources = {installed_part(design != nullptr ? "lib" + worker + ".a" : "../libmm.a")
                      .lexically_normal()}};
  if (design != nullptr) {
    subject.linkage.declarations += "int mm_choose_design(const char *name);\n";
    subject.linkage.init_succeeds =
        fmt::format("mm_choose_design(\"{}\") == 0 && mm_init() == 0", name);
  }
  return subject;
}

std::string describe_builtins() {
  constexpr const char* kRow = "  {:<19}{:<52}{}\n";
  std::string text = fmt::format("Targets:\n  {:<19}{}\n", kDefaultTarget, kProductionSummary);
  text += fmt::format("  {:<19}{}\n", kPreloadTarget, kPreloadSummary);
  for (const textbook::Design& design : textbook::designs())
    text += fmt::format(kRow, design.name, design.summary, option_names(design));
  text += fmt::format("  {:<19}the C library's malloc\n", "libc");
  text += "\nOptions follow the name, as in segregated-first:classes=8,realloc=shrink+next\n";
  for (const textbook::OptionInfo& option : textbook::kOptions)
    text += fmt::format("  {:<9}{}\n  {:<9}({})\n", option.name, option.meaning, "", option.values);
  return text;
}

}  // namespace heapwright

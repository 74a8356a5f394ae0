#include "subjects/interface/interface.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/interface/macro_binding.hpp"
#include "support/text.hpp"
#include "traces/call.hpp"

namespace heapwright {
namespace {

using Style = Interface::Style;

struct Guess {
  Interface interface;
  std::string family;
  bool is_usual = false;
  bool is_variant = false;  // as umm_poison_malloc is of umm_malloc
  bool is_inner = false;    // another guess's malloc calls this one's

  const Function& malloc() const { return interface.bindings.at(Job::kMalloc).function; }
  bool is_whole() const { return interface.find(Job::kFree) != nullptr; }

  bool is_a_stub() const {
    const Parameter* size = interface.bindings.at(Job::kMalloc).parameter_for("$size");
    return size != nullptr && !size->is_used;
  }

  // The guess with the greater rank is the likelier one.
  auto rank() const {
    const Style style = interface.style;
    return std::tuple{is_whole(),
                      style == Style::kAdapter,
                      !malloc().is_static,
                      style == Style::kLab,
                      !is_a_stub(),
                      style == Style::kLibc,
                      malloc().scope.empty(),
                      is_usual,
                      !is_variant,
                      !is_inner,
                      interface.bindings.size(),
                      -std::ssize(malloc().parameters)};
  }
};

Style style_of(const Function& malloc) {
  if (malloc.name == "heapwright_malloc") return Style::kAdapter;
  if (!malloc.scope.empty()) return Style::kOther;
  return malloc.name == "mm_malloc" ? Style::kLab
         : malloc.name == "malloc"  ? Style::kLibc
                                    : Style::kOther;
}

// Whether calling one function can lead to the other.
bool leads_to(const std::vector<Unit>& units, const Function& from, const std::string& symbol) {
  return reachable_from(units, from.uses).contains(symbol);
}

std::vector<const Function*> callable_functions(const std::vector<Unit>& units) {
  std::vector<const Function*> functions;
  for (const Unit& unit : units) {
    for (const Function& function : unit.declarations.functions)
      if (function.is_defined && (!function.is_static || &unit == &units.front()))
        functions.push_back(&function);
  }
  return functions;
}

class Finder {
 public:
  Finder(const std::vector<Unit>& units, const Settings& settings)
      : units_(units), settings_(settings), functions_(callable_functions(units)) {}

  std::optional<Interface> find() const {
    std::vector<Guess> guesses;
    if (const auto stated = stated_binding(Job::kMalloc, nullptr)) {
      const std::vector<Family> families = families_of(stated->function.name, Job::kMalloc);
      guesses.push_back(guess_for(*stated, families.empty() ? Family{"?|"} : families.front()));
    } else {
      guesses = all_guesses();
    }
    const auto is_public_and_whole = [](const Guess& guess) {
      return guess.is_whole() && !guess.malloc().is_static;
    };
    if (std::ranges::none_of(guesses, is_public_and_whole)) {
      if (const std::optional<Guess> guess = guess_by_types(guesses)) guesses = {*guess};
    }
    if (guesses.empty()) return std::nullopt;
    std::ranges::stable_sort(guesses, std::greater(), &Guess::rank);
    const Guess& best = guesses.front();
    if (!best.is_whole()) {
      if (best.malloc().is_static) return std::nullopt;
      reject(best,
             fmt::format("nothing looks like the free that goes with {}", best.malloc().name));
    }
    for (const Guess& other : guesses) {
      if (other.rank() == best.rank() && other.malloc().symbol != best.malloc().symbol)
        reject(best, fmt::format("both {} and {} look like its malloc", best.malloc().name,
                                 other.malloc().name));
    }
    if (best.interface.style != Style::kAdapter) require_init(best);
    Interface interface = best.interface;
    if (settings_.text("resize_pool") && interface.find(Job::kResizePool) != nullptr &&
        !interface.takes_segment())
      throw InputError("resize_pool needs an init that is handed a pool");
    interface.further_calls = find_further_calls(units_, settings_, interface.handle());
    return interface;
  }

 private:
  std::optional<Binding> stated_binding(Job job, const Type* handle) const {
    const std::optional<std::string> text = settings_.text(name_of(job));
    return text && !text->empty() ? std::optional(bind_as_stated(*text, job, functions_, handle))
                                  : std::nullopt;
  }

  std::vector<Guess> all_guesses() const {
    std::vector<Guess> guesses;
    for (const Function* function : functions_) {
      const std::optional<Binding> malloc = bind(*function, Job::kMalloc, handle_of(*function));
      for (const Family& family :
           malloc ? families_of(function->name, Job::kMalloc) : std::vector<Family>{})
        guesses.push_back(guess_for(*malloc, family));
    }
    for (Guess& guess : guesses) {
      guess.is_variant = std::ranges::any_of(guesses, [&](const Guess& other) {
        const std::string prefix = other.family.substr(0, other.family.find('|'));
        return other.is_whole() && !prefix.empty() && other.family != guess.family &&
               other.family.ends_with('|') && guess.family.starts_with(prefix);
      });
      guess.is_inner = std::ranges::any_of(guesses, [&](const Guess& other) {
        return other.is_whole() && other.malloc().symbol != guess.malloc().symbol &&
               leads_to(units_, other.malloc(), guess.malloc().symbol);
      });
    }
    return guesses;
  }

  // The one public function that has the types of libc's malloc or free, if there is just one.
  std::optional<Binding> only_one_shaped_for(Job job) const {
    std::vector<Binding> found;
    for (const Function* function : functions_) {
      if (function->is_static || function->parameters.size() != 1 ||
          has_part(function->name,
                   {"check", "valid", "print", "dump", "show", "debug", "size", "init", "sbrk"}))
        continue;
      const Type& block = job == Job::kMalloc ? function->result : function->parameters[0].type;
      const std::optional<Binding> binding = bind(*function, job, nullptr);
      if (binding && block.spelling == "void *" &&
          (job == Job::kMalloc || !function->result.is_pointer()))
        found.push_back(*binding);
    }
    return found.size() == 1 ? std::optional(found.front()) : std::nullopt;
  }

  // For names that tell nothing, such as req_mem and rel_mem.
  std::optional<Guess> guess_by_types(const std::vector<Guess>& by_name) const {
    const std::optional<Binding> malloc = only_one_shaped_for(Job::kMalloc);
    const std::optional<Binding> free = only_one_shaped_for(Job::kFree);
    if (!malloc || !free || settings_.text("free")) return std::nullopt;
    const auto named = std::ranges::find_if(by_name, [&](const Guess& guess) {
      return guess.malloc().symbol == malloc->function.symbol;
    });
    if (named == by_name.end() && settings_.text("malloc")) return std::nullopt;
    Guess guess = named != by_name.end() ? *named : guess_for(*malloc, {"?|"});
    guess.interface.bindings.emplace(Job::kFree, *free);
    return guess;
  }

  Guess guess_for(const Binding& malloc, const Family& family) const {
    Guess guess{{style_of(malloc.function), {{Job::kMalloc, malloc}}}, family.key, family.is_usual};
    for (std::size_t index = 0; index < static_cast<std::size_t>(Job::kCall); ++index) {
      const auto job = static_cast<Job>(index);
      if (job == Job::kMalloc) continue;
      const std::optional<Binding> binding = settings_.text(name_of(job))
                                                 ? stated_binding(job, guess.interface.handle())
                                                 : best_for(job, guess);
      if (binding) guess.interface.bindings.emplace(job, *binding);
    }
    return guess;
  }

  // 0 if the function cannot have the job.
  static int fitness(const Function& function, Job job, const Guess& guess) {
    if (function.scope != guess.malloc().scope) return 0;
    if (guess.interface.style == Style::kAdapter)
      return function.name.starts_with(fmt::format("heapwright_{}", name_of(job))) ? 1 : 0;
    if (guess.interface.style == Style::kLab && job == Job::kCheck) {
      const bool gives_verdict = function.ends_in_return && function.returns_a_value;
      return function.name != "mm_check" && function.name != "mm_checkheap" ? 0
             : gives_verdict                                                ? 2
                                                                            : 1;
    }
    if (guess.interface.style == Style::kLab && job == Job::kInit && function.name == "mm_init")
      return 100;
    if (function.is_static && !guess.malloc().is_static) return 0;
    // mem_init belongs to the memlib, unless the allocator's own prefix is mem.
    if (function.name == "mem_init" && !guess.family.starts_with("mem|")) return 0;
    if (job == Job::kInit || job == Job::kCheck || job == Job::kAddPool)
      return closeness(function.name, job, guess.family);
    for (const Family& family : families_of(function.name, job))
      if (family.key == guess.family) return family.is_usual ? 2 : 1;
    return 0;
  }

  std::optional<Binding> best_for(Job job, const Guess& guess) const {
    std::optional<Binding> best;
    std::tuple<bool, int, bool> best_rank;
    for (const Function* function : functions_) {
      const int fit = fitness(*function, job, guess);
      std::optional<Binding> binding =
          fit > 0 ? bind(*function, job, guess.interface.handle()) : std::nullopt;
      if (fit > 0 && job == Job::kInit && function->name == "mm_init" &&
          (!binding || !binding->takes("$pool")))
        binding = Binding{*function, Words(function->parameters.size(), "0")};
      if (!binding || (job == Job::kInit && is_called_by_malloc(*binding, guess))) continue;
      const std::tuple rank{binding->takes("$pool") || binding->takes("$regions"), fit,
                            binding->takes("$length")};
      if (best && rank <= best_rank) continue;
      best = binding;
      best_rank = rank;
    }
    // The course whose init takes ranges never calls realloc, and its handout has an empty one.
    const Binding* init = guess.interface.find(Job::kInit);
    if (job == Job::kRealloc && init != nullptr && init->takes_ranges()) return std::nullopt;
    if (best || job == Job::kInit || guess.interface.style == Style::kAdapter) return best;
    best = behind_a_macro(job, guess);
    return best || job != Job::kRealloc ? best : longer_realloc(guess);
  }

  std::optional<Binding> behind_a_macro(Job job, const Guess& guess) const {
    for (const Unit& unit : units_) {
      for (const auto& [name, macro] : unit.forwardings) {
        const auto callee = std::ranges::find(functions_, macro.callee, &Function::name);
        if (callee == functions_.end()) continue;
        Function named = **callee;
        named.name = name;
        named.is_static = false;
        if (fitness(named, job, guess) == 0) continue;
        if (auto binding = bind_macro(unit, name, **callee, job, guess.interface.handle()))
          return binding;
      }
    }
    return std::nullopt;
  }

  // Such as pool_realloc_ex(block, size, flags). The names of its parameters have to say what they
  // are, and it has to be able to allocate, which one that only resizes in place is not.
  std::optional<Binding> longer_realloc(const Guess& guess) const {
    const std::string prefix = guess.family.substr(0, guess.family.find('|'));
    std::optional<Binding> best;
    for (const Function* function : functions_) {
      const std::vector<Family> families = families_of(function->name, Job::kRealloc);
      if (function->is_static || families.empty() || !families.front().key.starts_with(prefix) ||
          function->parameters.size() <= guess.malloc().parameters.size() + 1 ||
          !can_allocate(*function, guess.malloc()))
        continue;
      const auto binding = bind(*function, Job::kRealloc, guess.interface.handle(), false);
      if (binding && (!best || binding->arguments.size() < best->arguments.size())) best = binding;
    }
    return best;
  }

  // It leads to malloc, or to all that a mere wrapper of that name uses.
  bool can_allocate(const Function& function, const Function& malloc) const {
    const std::set<std::string> reached = reachable_from(units_, function.uses);
    return reached.contains(malloc.symbol) ||
           (malloc.is_accessor && std::ranges::all_of(malloc.uses, [&](const std::string& symbol) {
              return reached.contains(symbol);
            }));
  }

  // The harness leaves such an init to malloc, since it may not be written to run twice.
  bool is_called_by_malloc(const Binding& init, const Guess& guess) const {
    return guess.interface.style != Style::kLab && guess.interface.style != Style::kAdapter &&
           init.function.name != "mm_init" && !init.takes("$pool") && !init.takes("$length") &&
           leads_to(units_, guess.malloc(), init.function.symbol);
  }

  // To go on without an init that is there would blame the allocator for our own omission.
  void require_init(const Guess& guess) const {
    if (guess.interface.find(Job::kInit) != nullptr) return;
    for (const Function* function :
         settings_.text("init") ? std::vector<const Function*>{} : functions_) {
      if (fitness(*function, Job::kInit, guess) == 0 ||
          leads_to(units_, guess.malloc(), function->symbol))
        continue;
      Guess filled = guess;
      Words arguments;
      for (const Parameter& parameter : function->parameters)
        arguments.push_back("<" + parameter.name + ">");
      filled.interface.bindings.emplace(Job::kInit, Binding{*function, arguments});
      reject(filled,
             fmt::format(
                 "it is not clear what to pass to {}; $pool, $length and $end stand for its memory",
                 function->name));
    }
    if (guess.interface.handle() != nullptr)
      reject(guess, fmt::format("nothing looks like the init that makes the first argument of {}",
                                guess.malloc().name));
  }

  [[noreturn]] void reject(const Guess& guess, const std::string& why) const {
    const fs::path& source = units_.front().source;
    throw InputError(fmt::format(
        "{}: {}. Save this as {}, and put it right:\n\nformat = 1\nsources = [{}]\n{}",
        printable(source.string()), why, printable((source.parent_path() / kSettingsFile).string()),
        toml_text(source.filename()), guess.interface.as_settings()));
  }

  const std::vector<Unit>& units_;
  const Settings& settings_;
  std::vector<const Function*> functions_;
};

}  // namespace

std::string as_written(std::string name) {
  for (const std::string_view function : kRenamedFunctions) {
    if (name.substr(0, name.find('(')) == std::string(kRenamedPrefix).append(function))
      return name.erase(0, kRenamedPrefix.size());
  }
  return name;
}

const Binding* Interface::find(Job job) const {
  const auto found = bindings.find(job);
  return found != bindings.end() ? &found->second : nullptr;
}

Words Interface::symbols() const {
  Words all;
  for (const auto& [job, binding] : bindings) all.push_back(binding.function.symbol);
  for (const Binding& binding : further_calls) all.push_back(binding.function.symbol);
  return all;
}

const Type* Interface::handle() const {
  const Parameter* parameter = bindings.at(Job::kMalloc).parameter_for("$handle");
  return parameter != nullptr ? &parameter->type : nullptr;
}

bool Interface::takes_segment() const {
  const Binding* init = find(Job::kInit);
  return init != nullptr && (init->takes("$pool") || init->takes("$regions"));
}

std::string Interface::text() const {
  Words calls;
  for (const auto& [job, binding] : bindings) {
    std::erase(calls.emplace_back(as_written(binding.text())), '$');
  }
  for (const Binding& binding : further_calls) std::erase(calls.emplace_back(binding.text()), '$');
  return fmt::format("{}", fmt::join(calls, ", "));
}

std::string Interface::as_settings() const {
  std::string text;
  for (const Job job : {Job::kInit, Job::kMalloc, Job::kFree, Job::kRealloc, Job::kCalloc,
                        Job::kMemalign, Job::kUsableSize, Job::kCheck}) {
    const Binding* binding = find(job);
    text += fmt::format("{}{} = {}", text.empty() ? "" : "\n", name_of(job),
                        toml_text(binding != nullptr ? binding->text() : ""));
  }
  return text;
}

std::vector<Binding> find_further_calls(const std::vector<Unit>& units, const Settings& settings,
                                        const Type* handle) {
  std::vector<Binding> calls;
  for (const std::string& text : settings.list("calls"))
    calls.push_back(bind_as_stated(text, Job::kCall, callable_functions(units), handle));
  if (calls.size() > kMaxFurtherCalls)
    throw InputError(fmt::format("calls: there can be at most {}", kMaxFurtherCalls));
  return calls;
}

bool means_what_its_name_says(const std::vector<Unit>& units, const std::string& symbol) {
  const Job job = symbol.ends_with(name_of(Job::kRecalloc)) ? Job::kRecalloc : Job::kRezalloc;
  return !symbol.ends_with(name_of(job)) ||
         std::ranges::none_of(callable_functions(units), [&](const Function* function) {
           return function->symbol == symbol && !bind(*function, job, nullptr, false);
         });
}

std::optional<Interface> find_interface(const std::vector<Unit>& units, const Settings& settings) {
  return Finder(units, settings).find();
}

}  // namespace heapwright

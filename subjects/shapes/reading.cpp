#include "subjects/shapes/reading.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/shapes/verbs.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Standard = AllocatorType::Standard;

// Gives each job of one type to the function that fits it best.
class Reader {
 public:
  Reader(const AllocatorType& type, const Settings& settings) : known_{type}, settings_(settings) {}

  std::optional<ShapeReading> read() {
    if (!choose_malloc()) return std::nullopt;
    known_.has_free = choose(Job::kFree);
    if (!known_.malloc->takes("$alignment") && known_.takes_size()) choose(Job::kMemalign);
    if (known_.result->position == "$result" && !known_.result->is_number)
      known_.has_realloc = choose(Job::kRealloc);
    choose_mark_and_rewind();
    for (const Job job : {Job::kReset, Job::kDestroy, Job::kCheck, Job::kInit}) choose(job);
    if (!settings_.text(name_of(Job::kDestroy)) && has_second_maker())
      bindings_.erase(Job::kDestroy);
    // Only a free tells a get from a getter.
    const bool can_end_blocks = known_.has_free || has(Job::kReset) || has(Job::kRewind);
    const bool is_sure = is_sure_malloc(known_.malloc->function.name) || settings_.text("malloc");
    if (!can_end_blocks && !(is_sure && (type().is_class || has(Job::kDestroy))))
      return std::nullopt;
    if (!is_sure && !known_.has_free && !known_.takes_size()) return std::nullopt;
    const std::string unclear = type().is_class ? choose_constructor() : why_it_cannot_start();
    ShapeReading reading{type(), {Interface::Style::kOther, bindings_}, *known_.result, unclear};
    if (const auto position = settings_.text("position")) reading.result.position = *position;
    if (const auto failure = settings_.text("failure")) reading.result.failure = *failure;
    return reading;
  }

 private:
  const AllocatorType& type() const { return known_.type; }
  bool has(Job job) const { return bindings_.contains(job); }

  // The lesser is the better. Nothing if the function cannot have the job.
  std::optional<std::tuple<bool, Verb, int>> rank_of(const Binding& binding, Job job) const {
    const Function& function = binding.function;
    const bool is_a_request = job == Job::kMalloc || job == Job::kMemalign;
    std::optional<Verb> verb = verb_in(function.name, is_a_request ? Job::kMalloc : job, context_);
    // That is how the standard's resources are reset.
    if (type().standard == Standard::kMemoryResource && function.name == "release")
      verb = job == Job::kReset ? std::optional(Verb{}) : std::nullopt;
    // Such a function takes no block, so only its name keeps reset_statistics out.
    const bool goes_by_name = job == Job::kReset || job == Job::kDestroy || job == Job::kCheck;
    if (!verb || (goes_by_name && verb->other_words > 0) || (is_a_request && !result_of(binding)))
      return std::nullopt;
    if (job == Job::kInit && type().spelling.empty() && verb->other_words > 0) return std::nullopt;
    const auto is_meaningful = [](const std::string& text) { return text.starts_with('$'); };
    int detail = static_cast<int>(std::ranges::count_if(binding.arguments, is_meaningful));
    // With memory of ours, its bounds are watched more closely than with its own.
    if (job == Job::kInit && binding.takes("$pool")) verb = Verb{};
    if (job == Job::kMalloc && binding.takes("$alignment")) detail -= 2;
    const bool is_private = !type().is_class && function.is_static && !function.place.empty() &&
                            !is_header_file(function.place.substr(0, function.place.rfind(':')));
    const bool may_be_a_getter =
        is_a_request && !binding.takes("$size") && !is_sure_malloc(function.name);
    return std::tuple{is_private || may_be_a_getter, *verb, -detail};
  }

  // Beside an exported malloc, a static function belongs to the interface only by its handle.
  bool is_a_helper(const Function& function) const {
    return !type().is_class && function.is_static && known_.malloc &&
           !known_.malloc->function.is_static &&
           std::ranges::none_of(function.parameters,
                                [&](const Parameter& each) { return type().is_handle(each.type); });
  }

  std::vector<Binding> ranked_for(Job job) const {
    if (const std::optional<std::string> text = settings_.text(name_of(job)))
      return text->empty() ? std::vector<Binding>{}
                           : std::vector{bind_stated_in_shape(*text, job, known_)};
    std::vector<Binding> fitting;
    for (const Function& function : type().functions) {
      const bool is_taken = std::ranges::any_of(bindings_, [&](const auto& entry) {
        return entry.second.function.symbol == function.symbol;
      });
      if (is_taken || (!type().is_class && !function.is_defined) || is_a_helper(function)) continue;
      const std::optional<Binding> binding = bind_in_shape(function, job, known_);
      if (binding && rank_of(*binding, job)) fitting.push_back(*binding);
    }
    std::ranges::stable_sort(fitting, {}, [&](const Binding& each) { return rank_of(each, job); });
    return fitting;
  }

  bool choose(Job job) {
    const std::vector<Binding> ranked = ranked_for(job);
    return !ranked.empty() && bindings_.emplace(job, ranked.front()).second;
  }

  bool choose_malloc() {
    context_ = Context(type().name, "");
    if (!choose(Job::kMalloc)) return false;
    known_.malloc = bindings_.at(Job::kMalloc);
    known_.result = result_of(*known_.malloc);
    if (!known_.result && settings_.text("position")) {
      const Type& result = known_.malloc->function.result;
      known_.result = {result.value, result.holder == Type::Holder::kOptional, true, "?", ""};
    }
    if (!known_.result) return false;
    context_ = Context(type().name, known_.malloc->function.name);
    return true;
  }

  // Where init fills the caller's struct and a create returns a new one, destroy belongs to create.
  bool has_second_maker() const {
    const auto init = bindings_.find(Job::kInit);
    if (type().is_class || init == bindings_.end() || !init->second.takes("$handle")) return false;
    return std::ranges::any_of(type().functions, [&](const Function& function) {
      return function.symbol != init->second.function.symbol && function.result.is_pointer() &&
             type().is_handle(function.result) && verb_in(function.name, Job::kInit, context_);
    });
  }

  // They belong together by the type of the mark.
  void choose_mark_and_rewind() {
    for (const Binding& mark : ranked_for(Job::kMark)) {
      known_.mark = mark;
      const std::vector<Binding> rewinds = ranked_for(Job::kRewind);
      // Where the mark is a plain number or a pointer, a pop may take a count of bytes instead.
      const auto rewind = std::ranges::find_if(rewinds, [&](const Binding& each) {
        const std::string& name = each.function.name;
        const Parameter* parameter = each.parameter_for("$mark");
        return parameter == nullptr || parameter->type.value.kind == Type::Kind::kOther ||
               !verb_in(name, Job::kFree, context_) || has_word(name, {"to"}) ||
               verb_in(parameter->name, Job::kMark, context_);
      });
      if (rewind == rewinds.end()) continue;
      bindings_.emplace(Job::kMark, mark);
      bindings_.emplace(Job::kRewind, *rewind);
      return;
    }
  }

  std::string choose_constructor() {
    if (const auto text = settings_.text(name_of(Job::kConstruct))) {
      bindings_.emplace(Job::kConstruct, bind_stated_in_shape(*text, Job::kConstruct, known_));
      return "";
    }
    const auto init = bindings_.find(Job::kInit);
    const bool init_has_arguments = init != bindings_.end() && !init->second.arguments.empty();
    // Beside an upstream, a buffer would soon be left behind, and both could not be watched.
    const auto rank = [&](const Binding& each) {
      const int count = static_cast<int>(each.arguments.size());
      const int meaningful = static_cast<int>(std::ranges::count_if(
          each.arguments, [](const std::string& text) { return text.find('$') != text.npos; }));
      return std::tuple{init_has_arguments && count == 0,
                        each.takes("$upstream") && !each.takes("$pool"), each.takes("$pool"),
                        each.takes("$upstream") ? -count : meaningful, -count};
    };
    std::optional<Binding> best;
    for (const Function& constructor : type().constructors) {
      const std::optional<Binding> binding = bind_in_shape(constructor, Job::kConstruct, known_);
      if (binding && (!best || rank(*binding) > rank(*best))) best = binding;
    }
    if (!best)
      return known_.malloc->function.is_static ? ""
                                               : "it is not clear what to pass to its constructor";
    if (init != bindings_.end() && !settings_.text("init")) {
      const Function& function = init->second.function;
      const Words& uses = best->function.uses;
      const bool is_done =
          std::ranges::count(uses, function.symbol) + std::ranges::count(uses, function.name) != 0;
      if (is_done || (init_has_arguments && !best->arguments.empty())) bindings_.erase(init);
    }
    bindings_.emplace(Job::kConstruct, *best);
    return why_it_cannot_start();
  }

  // To go on without an init that is there would blame the allocator for our own omission.
  std::string why_it_cannot_start() const {
    // The construct of a standard Allocator makes an item, and not the allocator.
    if (has(Job::kInit) || settings_.text("init") || type().standard == Standard::kAllocator)
      return "";
    const auto constructor = bindings_.find(Job::kConstruct);
    if (constructor != bindings_.end() && !constructor->second.arguments.empty()) return "";
    for (const Function& function : type().functions) {
      const std::optional<Verb> verb = verb_in(function.name, Job::kInit, context_);
      const auto is_handle = [&](const Parameter& each) { return type().is_handle(each.type); };
      const bool is_its_own = type().is_class || type().is_handle(function.result) ||
                              std::ranges::any_of(function.parameters, is_handle);
      if (verb && verb->other_words == 0 && is_its_own && !function.parameters.empty())
        return "it is not clear what to pass to " + function.name;
    }
    return type().spelling.empty() || type().is_complete
               ? ""
               : "nothing looks like the init that makes a " + type().name;
  }

  Known known_;
  const Settings& settings_;
  Context context_;
  std::map<Job, Binding> bindings_;
};

// The greater is the likelier to be what the user means by naming this source.
auto rank_of(const ShapeReading& reading, const fs::path& source) {
  const std::string& place = reading.malloc().function.place;
  const fs::path file = place.substr(0, place.rfind(':'));
  const bool is_sure =
      is_sure_malloc(reading.malloc().function.name) ||
      (reading.type.is_class && has_part(reading.type.name, {"alloc", "arena", "pool"}));
  return std::tuple{!has_word(reading.type.name, {"detail", "details", "internal", "impl"}),
                    file.stem() == source.stem(), is_sure,
                    reading.type.is_class || !reading.malloc().function.is_static,
                    !reading.type.spelling.empty()};
}

[[noreturn]] void ask_for_settings(const ShapeReading& reading, const fs::path& source) {
  const Job job =
      reading.type.is_class && !reading.has(Job::kConstruct) ? Job::kConstruct : Job::kInit;
  throw InputError(printable(fmt::format(
      "{}: {}: {}. Say it with --set {}, where $pool, $length, $block_size, $count and $upstream "
      "stand for what Heapwright chooses",
      source.string(), reading.type.name, reading.unclear,
      job == Job::kConstruct ? "'construct=(ARGUMENT, ...)'" : "'init=FUNCTION(ARGUMENT, ...)'")));
}

}  // namespace

bool ShapeReading::starts_with(std::string_view placeholder) const {
  return std::ranges::any_of(std::array{Job::kConstruct, Job::kInit}, [&](Job job) {
    return has(job) && interface.find(job)->takes(placeholder);
  });
}

bool ShapeReading::is_a_plain_malloc() const {
  const Binding* free = interface.find(Job::kFree);
  if (type.is_class || free == nullptr || result.is_number || malloc().takes("$out")) return false;
  const Parameter* block = free->parameter_for("$block");
  const Parameter* size = malloc().parameter_for("$size");
  // A malloc that has a size and ignores it may just be unfinished.
  const bool is_a_pool =
      has_fixed_blocks() && (!type.spelling.empty() || starts_with("$block_size") ||
                             malloc().function.parameters.empty());
  return block != nullptr && (block->is_used || !has(Job::kReset)) && !is_a_pool &&
         !has(Job::kMark) && !names_a_stack(malloc().function.name) &&
         (size == nullptr || !has_part(size->name, {"order", "pages"}));
}

std::optional<ShapeReading> read_shape(const std::vector<Unit>& units, const Compiler& compiler,
                                       const Settings& settings, const std::string& wanted) {
  const fs::path& source = units.front().source;
  const std::string malloc = settings.text("malloc").value_or("");
  std::vector<ShapeReading> readings;
  for (const AllocatorType& type :
       allocator_types_in(units, compiler, wanted, malloc.substr(0, malloc.find_first_of(" (")))) {
    if (std::optional<ShapeReading> reading = Reader(type, settings).read())
      readings.push_back(std::move(*reading));
  }
  if (readings.empty()) return std::nullopt;
  const auto rank = [&](const ShapeReading& reading) { return rank_of(reading, source); };
  const auto best = rank(*std::ranges::max_element(readings, {}, rank));
  std::erase_if(readings, [&](const ShapeReading& reading) { return rank(reading) != best; });
  // A class that only derives from another has the same code.
  const std::vector<ShapeReading> all = readings;
  std::erase_if(readings, [&](const ShapeReading& reading) {
    return std::ranges::any_of(all, [&](const ShapeReading& other) {
      return other.malloc().function.place == reading.malloc().function.place &&
             std::ranges::count(reading.type.bases, other.type.bare_name()) != 0 &&
             other.unclear.empty();
    });
  });
  if (readings.size() > 1) {
    Words names;
    for (const ShapeReading& reading : readings) names.push_back(reading.type.name);
    throw SeveralAllocators(
        printable(
            fmt::format("{} holds several allocators: {}. Name one with --allocator-type NAME, "
                        "or check each in turn with --allocator-type all",
                        source.string(), fmt::join(names, ", "))),
        names);
  }
  if (!readings.front().unclear.empty()) ask_for_settings(readings.front(), source);
  return readings.front();
}

}  // namespace heapwright

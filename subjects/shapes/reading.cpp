#include "subjects/shapes/reading.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/shapes/fit.hpp"
#include "subjects/shapes/jobs.hpp"
#include "subjects/subject/several_allocators.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// How likely a reading is to be what the user means by naming a source. The first member counts
// most.
struct Prominence {
  bool is_for_users;
  bool is_in_that_source;
  bool sounds_like_an_allocator;
  bool is_exported;
  bool has_a_type;
  std::ptrdiff_t outerness;  // helpers lie in inner namespaces

  auto operator<=>(const Prominence&) const = default;
};

Prominence prominence_of(const ShapeReading& reading, const fs::path& source) {
  const AllocatorType& type = reading.type;
  const Function& malloc = reading.malloc().function;
  return {.is_for_users = !names_an_inner_part(type.name),
          .is_in_that_source = file_of(malloc).stem() == source.stem(),
          .sounds_like_an_allocator =
              is_sure_malloc(malloc.name) || (type.is_class && names_an_allocator(type.name)),
          .is_exported = type.is_class || !malloc.is_static,
          .has_a_type = !type.spelling.empty(),
          .outerness = -std::ranges::count(type.name, ':')};
}

void keep_the_likeliest(std::vector<ShapeReading>& readings, const fs::path& source) {
  const auto rank = [&](const ShapeReading& reading) { return prominence_of(reading, source); };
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

std::string ShapeReading::name_of_size() const {
  const Parameter* size = malloc().parameter_for("$size");
  return size != nullptr ? size->name : "";
}

bool ShapeReading::is_a_plain_malloc() const {
  const Binding* free = interface.find(Job::kFree);
  if (type.is_class || free == nullptr || result.is_number || malloc().takes("$out")) return false;
  const Parameter* block = free->parameter_for("$block");
  // A malloc that has a size and ignores it may just be unfinished.
  const bool is_a_pool =
      has_fixed_blocks() && (!type.spelling.empty() || starts_with("$block_size") ||
                             malloc().function.parameters.empty());
  return block != nullptr && (block->is_used || !has(Job::kReset)) && !is_a_pool &&
         !has(Job::kMark) && !names_a_stack(malloc().function.name) && !names_pages(name_of_size());
}

std::optional<ShapeReading> read_shape(const std::vector<Unit>& units, const Compiler& compiler,
                                       const Settings& settings, const std::string& wanted) {
  const fs::path& source = units.front().source;
  const std::string malloc = settings.text("malloc").value_or("");
  std::vector<ShapeReading> readings;
  std::string misfit;
  for (const AllocatorType& type :
       allocator_types_in(units, compiler, wanted, malloc.substr(0, malloc.find_first_of(" (")))) {
    try {
      if (std::optional<ShapeReading> reading = assign_jobs(type, settings))
        readings.push_back(std::move(*reading));
    } catch (const InputError& error) {
      misfit = error.what();  // the settings may be meant for another of the types
    }
  }
  if (readings.empty() && !misfit.empty()) throw InputError(misfit);
  if (readings.empty()) return std::nullopt;
  Words classes;
  for (const ShapeReading& reading : readings) {
    if (reading.type.is_class && prominence_of(reading, source).sounds_like_an_allocator)
      classes.push_back(reading.type.name);
  }
  keep_the_likeliest(readings, source);
  if (readings.size() > 1) {
    Words names;
    for (const ShapeReading& reading : readings) names.push_back(reading.type.name);
    throw SeveralAllocators(source, names);
  }
  ShapeReading& chosen = readings.front();
  if (!chosen.unclear.empty()) ask_for_settings(chosen, source);
  std::erase(classes, chosen.type.name);
  chosen.passed_over = classes;
  return chosen;
}

}  // namespace heapwright

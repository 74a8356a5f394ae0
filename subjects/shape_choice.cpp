#include "subjects/shape_choice.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/wanted_type.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

bool states_a_shape(const Settings& settings) {
  return std::ranges::any_of(
      std::array{"construct", "reset", "mark", "rewind", "destroy", "position", "failure"},
      [&](const char* key) { return settings.text(key).has_value(); });
}

std::optional<Interface> usual_interface_in(const Assembly& assembly,
                                            const Settings& settings) try {
  return find_interface(assembly.units(), settings);
} catch (const InputError&) {
  return std::nullopt;
}

// `malloc` is the function that the other reading starts from.
bool is_the_better_reading(const ShapeReading& shape, const Function& malloc) {
  // A class behind public functions is only how those work.
  return shape.type.is_class
             ? malloc.is_static
             : shape.malloc().function.symbol == malloc.symbol && !shape.is_a_plain_malloc();
}

}  // namespace

std::optional<ShapeReading> shape_in(const Assembly& assembly, const Settings& settings,
                                     const TargetOptions& options) {
  const std::string wanted = wanted_type(options, settings);
  const auto read = [&] {
    return read_shape(assembly.units(), assembly.compiler(), settings, wanted);
  };
  if (!wanted.empty() || states_a_shape(settings)) {
    std::optional<ShapeReading> shape = read();
    if (shape || wanted.empty()) return shape;
    throw InputError(printable(fmt::format("{} has no allocator of the type {}",
                                           assembly.units().front().source.string(), wanted)));
  }
  const std::optional<Interface> usual = usual_interface_in(assembly, settings);
  if (!usual) {
    const std::optional<ShapeReading> shape = read();
    return shape && shape->is_a_plain_malloc() && !shape->has(Job::kReset) ? std::nullopt : shape;
  }
  if (usual->style != Interface::Style::kOther) return std::nullopt;
  const Function& malloc = usual->bindings.at(Job::kMalloc).function;
  try {
    const std::optional<ShapeReading> shape = read();
    return shape && is_the_better_reading(*shape, malloc) ? shape : std::nullopt;
  } catch (const InputError&) {
    if (malloc.is_static) throw;
    return std::nullopt;
  }
}

}  // namespace heapwright

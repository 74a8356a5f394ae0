#include "subjects/shapes/jobs.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/shapes/fit.hpp"
#include "subjects/shapes/start.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

class JobAssigner {
 public:
  JobAssigner(const AllocatorType& type, const Settings& settings)
      : known_{type}, settings_(settings) {}

  std::optional<ShapeReading> assign() {
    if (!choose_malloc()) return std::nullopt;
    // A rewind may look like a free, as pop(mark) does, but has more to show for its job.
    choose_mark_and_rewind();
    known_.has_free = choose(Job::kFree);
    if (!known_.malloc->takes("$alignment") && known_.takes_size()) choose(Job::kMemalign);
    if (known_.result->position == "$result" && !known_.result->is_number)
      known_.has_realloc = choose(Job::kRealloc);
    for (const Job job : {Job::kReset, Job::kDestroy, Job::kCheck, Job::kInit}) choose(job);
    const std::string unclear = choose_start(known_, context_, settings_, interface_);
    if (!is_an_allocator()) return std::nullopt;
    require_mark_with_rewind();
    ShapeReading reading{type(), interface_, *known_.result, unclear};
    if (const auto position = settings_.text("position")) reading.result.position = *position;
    if (const auto failure = settings_.text("failure")) reading.result.failure = *failure;
    return reading;
  }

 private:
  const AllocatorType& type() const { return known_.type; }
  bool has(Job job) const { return interface_.find(job) != nullptr; }
  bool is_stated(Job job) const { return !settings_.text(name_of(job)).value_or("").empty(); }

  // A name such as `get` may be a getter's, unless something else shows that it hands out blocks.
  bool is_an_allocator() const {
    if (known_.has_free) return true;
    const bool ends_blocks = has(Job::kReset) || has(Job::kRewind);
    if (is_sure_malloc(known_.malloc->function.name) || is_stated(Job::kMalloc))
      return ends_blocks || type().is_class || has(Job::kDestroy);
    return ends_blocks && known_.takes_size();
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
      const bool is_taken = std::ranges::any_of(interface_.bindings, [&](const auto& entry) {
        return entry.second.function.symbol == function.symbol;
      });
      if (is_taken || (!type().is_class && !function.is_defined) || is_a_helper(function)) continue;
      const std::optional<Binding> binding = bind_in_shape(function, job, known_);
      if (binding && fit_of(*binding, job, type(), context_)) fitting.push_back(*binding);
    }
    std::ranges::stable_sort(
        fitting, {}, [&](const Binding& each) { return fit_of(each, job, type(), context_); });
    return fitting;
  }

  bool choose(Job job) {
    const std::vector<Binding> ranked = ranked_for(job);
    return !ranked.empty() && interface_.bindings.emplace(job, ranked.front()).second;
  }

  bool choose_malloc() {
    context_ = Context(type().name, "");
    if (!choose(Job::kMalloc)) return false;
    known_.malloc = interface_.bindings.at(Job::kMalloc);
    known_.result = result_of(*known_.malloc);
    if (!known_.result && settings_.text("position")) {
      const Type& result = known_.malloc->function.result;
      known_.result = {result.value, result.holder == Type::Holder::kOptional, true, "?", ""};
    }
    if (!known_.result) return false;
    context_ = Context(type().name, known_.malloc->function.name);
    return true;
  }

  // Unless the mark has a type of its own, a pop or a free may take a size or a block instead.
  bool takes_a_mark(const Binding& rewind) const {
    const std::string& name = rewind.function.name;
    const Parameter* parameter = rewind.parameter_for("$mark");
    if (is_stated(Job::kRewind)) return true;
    const Type::Value& mark = parameter->type.value;
    return (mark.kind == Type::Kind::kOther && mark.spelling != known_.result->value.spelling) ||
           !verb_in(name, Job::kFree, context_) || has_word(name, {"to"}) ||
           verb_in(parameter->name, Job::kMark, context_);
  }

  // They belong together by the type of the mark.
  void choose_mark_and_rewind() {
    for (const Binding& mark : ranked_for(Job::kMark)) {
      known_.mark = mark;
      for (const Binding& rewind : ranked_for(Job::kRewind)) {
        if (!takes_a_mark(rewind)) continue;
        interface_.bindings.emplace(Job::kMark, mark);
        interface_.bindings.emplace(Job::kRewind, rewind);
        return;
      }
    }
  }

  void require_mark_with_rewind() const {
    if (has(Job::kMark) || !(is_stated(Job::kMark) || is_stated(Job::kRewind))) return;
    const bool lacks_mark = is_stated(Job::kRewind);
    throw InputError(printable(
        fmt::format("{0}: no function fits as its {1}, without which the {2} cannot be called; "
                    "name one with --set {1}=NAME",
                    type().name, lacks_mark ? "mark" : "rewind", lacks_mark ? "rewind" : "mark")));
  }

  Known known_;
  const Settings& settings_;
  Context context_;
  Interface interface_;
};

}  // namespace

std::optional<ShapeReading> assign_jobs(const AllocatorType& type, const Settings& settings) {
  return JobAssigner(type, settings).assign();
}

}  // namespace heapwright

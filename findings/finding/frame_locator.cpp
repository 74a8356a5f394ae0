#include "findings/finding/frame_locator.hpp"

namespace heapwright {

// A library comes without its sources, so its wrappers of atomics are known by their names.
bool wraps_an_atomic(const std::string& function) {
  const std::string padded = "_" + function + "_";
  const auto has = [&](const char* word) { return padded.find(word) != std::string::npos; };
  return has("_atomic") || has("_cas_") || has("xchg_") || function.starts_with("a_");
}

bool is_accessor(const Frame& frame, const Subject& subject) {
  return subject.accessors.contains(frame.function) ||
         (subject.contract.replaces_malloc && wraps_an_atomic(frame.function)) ||
         frame.file.ends_with("allocator/block.hpp") ||
         frame.file.ends_with("allocator/textbook/tags.hpp");
}

FrameLocator::FrameLocator(const Subject& subject)
    : subject_(subject),
      symbolizer_(subject.library.empty() ? subject.program(Flavour::kWatched)
                                          : fs::path(subject.library)) {}

std::optional<Frame> FrameLocator::acting_frame(const Stack& stack) {
  const std::vector<Frame> frames = symbolizer_.frames_of(stack);
  for (const Frame& frame : frames) {
    if (!is_accessor(frame, subject_)) return frame;
  }
  return frames.empty() ? std::nullopt : std::optional(frames.front());
}

}  // namespace heapwright

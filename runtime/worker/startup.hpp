// Starts a library, and puts it back as it was before each sequence where that can be done.
#pragma once

#include <optional>

#include "runtime/environment/environment.hpp"
#include "runtime/loading/image.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright {

class Startup {
 public:
  Startup(Image& image, Environment& world) : image_(image), world_(world) {}

  // Gives the library its interposers, runs its constructors, and tries out what the harness can
  // see.
  void adopt(Target& target);
  void begin_sequence();
  void restart();

  // Whether all its memory comes from the harness's kernel.
  bool sees_memory() const { return sees_memory_; }
  bool can_undo() const { return can_undo_; }

 private:
  void remember_constructors();

  Image& image_;
  Environment& world_;
  std::optional<Image::Changes> work_of_constructors_;
  bool sees_memory_ = false;
  bool can_undo_ = false;
  bool is_fresh_ = true;
};

}  // namespace heapwright

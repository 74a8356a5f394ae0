// The `repeat` call for a library whose mappings are known.
#pragma once

#include <functional>
#include <optional>

#include "runtime/system/mappings.hpp"

namespace heapwright {

// Caches, quarantines and delayed purging all let memory grow for a long while. So growth counts
// only once it has passed any size that those have, and still has not slowed down.
class GrowthProbe {
 public:
  // Runs a round, given its number, and returns the most bytes that were live in it. With no
  // answer, the rounds have run out of memory for a reason that says nothing.
  using Round = std::function<std::optional<std::uint64_t>(std::size_t)>;

  // `is_proven` is set by the first growth that is followed to its end. From then on, growth that
  // starts out fast enough to get there is enough, which makes shrinking affordable.
  GrowthProbe(const Mappings& mappings, bool& is_proven)
      : mappings_(mappings), is_proven_(is_proven) {}

  // Throws a Failure if memory is lost.
  void run(std::size_t calls_per_round, const Round& round);

 private:
  struct Sample {
    std::size_t round = 0;
    std::uint64_t bytes = 0;
  };

  // Of mapped or of resident memory.
  struct Series {
    const char* name = "";
    Sample first{};
    Sample previous{};
    Sample last{};

    void add(const Sample& sample);
    std::uint64_t growth() const { return last.bytes - std::min(last.bytes, first.bytes); }
    double recent_rate() const;
    double mean_rate() const;
  };

  bool is_on_course(const Series& series) const;
  bool is_unbounded(const Series& series) const;

  const Mappings& mappings_;
  bool& is_proven_;
  std::size_t most_rounds_ = 0;
  std::uint64_t bound_ = 0;
};

}  // namespace heapwright

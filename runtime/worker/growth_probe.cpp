#include "runtime/worker/growth_probe.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLargestCache = 96 * kMiB;
constexpr std::uint64_t kPeaksInCache = 16;
// Quarantines are also bounded by a number of blocks, whatever their size.
constexpr std::size_t kRoundsToCondemn = 4096;
constexpr std::uint64_t kMostResident = kGiB;
constexpr std::size_t kFirstSample = 16;
constexpr std::size_t kRoundsOnceProven = 192;
constexpr std::size_t kMaxRounds = std::size_t{1} << 17;
constexpr std::uint64_t kMaxCalls = 2'000'000;

// 16, 32, 48, 64, 96, 128, 192, ...
bool is_sampled(std::size_t round) {
  return round >= kFirstSample && round % kFirstSample == 0 &&
         (std::has_single_bit(round) || (round % 3 == 0 && std::has_single_bit(round / 3)));
}

double rate_between(std::uint64_t from, std::uint64_t to, std::size_t rounds) {
  return rounds == 0 || to < from ? 0
                                  : static_cast<double>(to - from) / static_cast<double>(rounds);
}

}  // namespace

void GrowthProbe::Series::add(const Sample& sample) {
  if (first.round == 0) first = last = sample;
  previous = std::exchange(last, sample);
}

double GrowthProbe::Series::recent_rate() const {
  return rate_between(previous.bytes, last.bytes, last.round - previous.round);
}

double GrowthProbe::Series::mean_rate() const {
  return rate_between(first.bytes, last.bytes, last.round - first.round);
}

// With a margin, so that what is on course after a few rounds also arrives.
bool GrowthProbe::is_on_course(const Series& series) const {
  const auto rounds_left = static_cast<double>(most_rounds_ - series.last.round);
  return static_cast<double>(series.growth()) + 0.8 * series.recent_rate() * rounds_left >=
             static_cast<double>(bound_) &&
         series.recent_rate() > 0;
}

bool GrowthProbe::is_unbounded(const Series& series) const {
  if (!is_on_course(series) || series.recent_rate() < series.mean_rate() / 2) return false;
  if (is_proven_) return series.last.round >= kRoundsOnceProven;
  return series.growth() >= bound_ && series.last.round >= kRoundsToCondemn;
}

void GrowthProbe::run(std::size_t calls_per_round, const Round& run_round) {
  most_rounds_ = std::bit_floor(
      std::clamp<std::size_t>(kMaxCalls / calls_per_round, kRoundsToCondemn, kMaxRounds));
  Series mapped{"mapped"};
  Series resident{"resident"};
  std::uint64_t peak = 0;
  for (std::size_t round = 2; round <= most_rounds_; ++round) {
    const std::optional<std::uint64_t> live = run_round(round);
    if (!live) return;
    peak = std::max(peak, *live);
    if (!is_sampled(round)) continue;
    bound_ = kLargestCache + kPeaksInCache * peak;
    mapped.add({round, mappings_.mapped_bytes()});
    resident.add({round, mappings_.resident_bytes()});
    const bool is_dangerous = resident.growth() >= std::max(kMostResident, bound_);
    for (const Series& series : {mapped, resident}) {
      if (!is_unbounded(series) && !(is_dangerous && series.recent_rate() > 0)) continue;
      is_proven_ = true;
      Failure failure{
          Kind::kUnboundedGrowth,
          "memory is lost each time these calls run, although all blocks are freed",
          fmt::format("about {} more stay {} after each round, and that does not level off",
                      bytes_text(static_cast<std::uint64_t>(std::llround(series.recent_rate()))),
                      series.name)};
      if (series.name == resident.name) failure.sign = Sign::kResidentGrowth;
      throw std::move(failure);
    }
    if (round > kFirstSample && !is_on_course(mapped) && !is_on_course(resident)) return;
  }
}

}  // namespace heapwright

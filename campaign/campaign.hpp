// What makes an output folder a campaign: a corpus, and a record of how far it has come.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr int kCampaignFormat = 1;

class Campaign {
 public:
  static bool exists_in(const fs::path& folder) { return fs::exists(folder / kStateFile); }
  static fs::path schedules_in(const fs::path& folder) { return folder / "schedules"; }

  // Starts or resumes one that is to run for `budget` seconds.
  Campaign(fs::path folder, double budget);

  fs::path corpus() const { return folder_ / "corpus"; }
  // How many runs came before this one.
  std::uint64_t earlier_runs() const { return earlier_runs_; }
  // All of the budget, unless a run with the same budget was cut short.
  double seconds_left() const { return budget_ - spent_before_; }
  double earlier_seconds() const { return earlier_seconds_; }

  void save(double elapsed, bool finished) const;

  // Removes the inputs that add no coverage. Returns how many are left.
  std::size_t minimise_corpus(const Subject& subject) const;

 private:
  static constexpr const char* kStateFile = "campaign.json";

  fs::path folder_;
  double budget_;
  double spent_before_ = 0;
  double earlier_seconds_ = 0;
  std::uint64_t earlier_runs_ = 0;
};

}  // namespace heapwright

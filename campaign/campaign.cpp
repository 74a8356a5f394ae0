#include "campaign/campaign.hpp"

#include "fuzz/engines/messages.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/input_error.hpp"
#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {

Campaign::Campaign(fs::path folder, double budget) : folder_(std::move(folder)), budget_(budget) {
  if (exists_in(folder_)) {
    const Json state = read_versioned_json(folder_ / kStateFile, kCampaignFormat);
    try {
      earlier_runs_ = state.at("runs");
      earlier_seconds_ = state.at("seconds");
      const Json& last = state.at("last_run");
      if (last.at("finished") == false && last.at("budget") == budget && last.at("spent") < budget)
        spent_before_ = last.at("spent");
    } catch (const Json::exception& error) {
      throw InputError(printable((folder_ / kStateFile).string()) + ": damaged: " + error.what());
    }
  }
  make_folder(corpus());
  make_folder(schedules_in(folder_));
}

void Campaign::save(double elapsed, bool finished) const {
  write_file(
      folder_ / kStateFile,
      json_text(
          {{"format", kCampaignFormat},
           {"runs", earlier_runs_ + 1},
           {"seconds", earlier_seconds_ + elapsed},
           {"last_run",
            {{"budget", budget_}, {"spent", spent_before_ + elapsed}, {"finished", finished}}}}));
}

std::size_t Campaign::minimise_corpus(const Subject& subject) const {
  Worker(subject).try_job(MinimiseJob{fs::absolute(corpus())});
  return files_in(corpus()).size();
}

}  // namespace heapwright

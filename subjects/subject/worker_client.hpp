#pragma once

#include <functional>

#include "runtime/worker/protocol.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// A running worker. It dies with the thread that made it, so one thread makes and uses it.
class Worker {
 public:
  // Throws InputError if the target cannot be loaded.
  explicit Worker(const Subject& subject, Flavour flavour = Flavour::kWatched);

  using NewsHandler = std::function<void(const Envelope&)>;

  const Description& description() const { return description_; }

  // `on_news` sees each message before the answer. `should_stop` is asked ten times a second. There
  // is no answer if that says so, on Ctrl-C, or if the worker dies, stalls or is damaged.
  template <typename Job>
  std::optional<typename Job::Answer> try_job(const Job& job, const NewsHandler& on_news = {},
                                              const std::function<bool()>& should_stop = {}) try {
    constexpr bool kCanStall = requires { Job::kReportsProgress; };
    const auto answer =
        exchange(seal(job), typeid(typename Job::Answer), kCanStall, on_news, should_stop);
    if (!answer) return std::nullopt;
    return unseal<typename Job::Answer>(*answer);
  } catch (const DamagedMessage& error) {
    damage_ = error.what();
    process_.kill();
    return std::nullopt;
  }

  // As try_job, but throws where there is no answer.
  template <typename Job>
  typename Job::Answer run_job(const Job& job) {
    std::optional<typename Job::Answer> answer = try_job(job);
    if (!answer) throw_for_silence();
    return std::move(*answer);
  }

  // Kills the worker if need be, and says how it ended.
  std::string stop() { return damage_.empty() ? describe_status(process_.kill()) : damage_; }

 private:
  std::optional<Envelope> exchange(const Envelope& job, const std::type_info& answer,
                                   bool can_stall, const NewsHandler& on_news,
                                   const std::function<bool()>& should_stop);
  [[noreturn]] void throw_for_silence();

  Process process_;
  Description description_;
  std::string damage_;  // what was wrong with its last message
};

// Starts a worker, and copies what it says of the target into the subject.
void describe(Subject& subject);

}  // namespace heapwright

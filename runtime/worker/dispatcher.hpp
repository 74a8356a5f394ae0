#pragma once

#include <functional>
#include <map>

#include "support/channel.hpp"

namespace heapwright {

// A worker's table of the jobs that it can do.
class Dispatcher {
 public:
  template <typename Job, typename Handler>
  void on(Handler handler) {
    handlers_[typeid(Job).name()] = [handler](const Envelope& envelope) {
      return seal<typename Job::Answer>(handler(unseal<Job>(envelope)));
    };
  }

  Envelope answer(const Envelope& job) const { return handlers_.at(job.name)(job); }

 private:
  std::map<std::string, std::function<Envelope(const Envelope&)>> handlers_;
};

}  // namespace heapwright

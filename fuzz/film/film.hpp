// Where each call left its block, for heapwright view.
#pragma once

#include "fuzz/film/messages.hpp"
#include "fuzz/worker/runner.hpp"

namespace heapwright {

Film film(Runner& runner, const FilmJob& job);

}  // namespace heapwright

#include "bench/contender.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "allocator/textbook/catalogue.hpp"
#include "subjects/load_target.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"

namespace heapwright {
namespace {

struct Peer {
  const char* name;
  const char* target;
  const char* package;
  const char* later_target = nullptr;  // its name in newer distributions
};

constexpr std::array<Peer, 4> kPeers{
    {{"glibc", "libc", "libc6"},
     {"jemalloc", "libjemalloc.so.2", "libjemalloc-dev"},
     {"mimalloc", "libmimalloc.so.2", "libmimalloc-dev", "libmimalloc.so.3"},
     {"tcmalloc", "libtcmalloc_minimal.so.4", "libtcmalloc-minimal4"}}};

TargetOptions named(const std::string& name, TargetOptions flags = {}) {
  flags.name = name;
  return flags;
}

void add_peer(std::list<Contender>& contenders, const std::string& name, const Peer& peer) try {
  contenders.emplace_back(name, true, named(peer.target));
} catch (const InputError&) {
  if (peer.later_target == nullptr || name != peer.name) throw;
  contenders.emplace_back(name, true, named(peer.later_target));
}

void add(std::list<Contender>& contenders, const std::string& name, const TargetOptions& flags) {
  const auto* peer = std::ranges::find_if(
      kPeers, [&](const Peer& known) { return name == known.name || name == known.target; });
  if (peer != kPeers.end()) {
    add_peer(contenders, name, *peer);
  } else if (name == "preload") {
    contenders.emplace_back(name, false,
                            named(installed_part("../libmm_preload.so").lexically_normal()));
  } else if (name == "textbook") {
    for (const textbook::Design& design : textbook::designs())
      add(contenders, std::string(design.name), {});
  } else if (name != "peers") {
    contenders.emplace_back(name, false, is_builtin(name) ? named(name) : named(name, flags));
  } else {
    for (const Peer& known : kPeers) {
      try {
        add(contenders, known.name, {});
      } catch (const InputError&) {
        print_note(
            fmt::format("note: {} is left out; it comes with {}", known.name, known.package));
      }
    }
  }
}

}  // namespace

Contender::Contender(std::string name, bool is_peer, const TargetOptions& options)
    : figures{std::move(name)},
      is_peer_(is_peer),
      subject_(load_target(options)),
      worker_(subject_, Flavour::kPlain) {}

bool Contender::accepts(const Outcome& outcome, std::string_view workload, bool is_timed) {
  if (!outcome.failure && outcome.complete && !outcome.out_of_memory_at) return true;
  const bool is_slow = outcome.failure && outcome.failure->kind == Kind::kHang && is_timed;
  has_failed_ = has_failed_ || (outcome.failure && !is_slow);
  print_note(printable(fmt::format("note: {} on {}: {}", name(), workload,
                                   is_slow                    ? "too slow to be measured"
                                   : outcome.failure          ? outcome.failure->message
                                   : outcome.out_of_memory_at ? "out of memory"
                                                              : "out of time or memory")));
  return false;
}

std::list<Contender> load_contenders(const Words& names, const Words& peers,
                                     const TargetOptions& flags) {
  std::list<Contender> contenders;
  for (const std::string& name : names) add(contenders, name, flags);
  for (const std::string& peer : peers) {
    if (!contenders.emplace_back(peer, true, named(peer)).is_library())
      throw InputError(printable(fmt::format("--peer {} is no library that exports malloc", peer)));
  }
  if (contenders.empty()) throw InputError("none of the peers could be loaded");
  return contenders;
}

}  // namespace heapwright

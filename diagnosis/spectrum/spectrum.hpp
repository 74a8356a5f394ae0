// Spectrum-based fault localisation: which places in the code tell failing runs from passing ones.
// A place is a block of the watched build, or one outcome of a site of the traced build.
#pragma once

#include <cstddef>
#include <vector>

namespace heapwright {

class Spectrum {
 public:
  explicit Spectrum(std::size_t places) : places_(places) {}

  template <typename Covers>
  void add_run(bool has_failed, Covers covers) {
    const auto side = has_failed ? &Runs::failing : &Runs::passing;
    ++(all_.*side);
    for (std::size_t place = 0; place < places_.size(); ++place) {
      if (covers(place)) ++(places_[place].*side);
    }
  }

  // The Ochiai coefficient, from 0 to 1.
  float suspicion(std::size_t place) const { return ochiai(places_[place]); }

  // The indices of the highest of these suspicions. Empty unless they are clearly above that of a
  // place which every run covers.
  std::vector<std::size_t> outstanding(const std::vector<float>& suspicions) const;

 private:
  struct Runs {
    float failing = 0;
    float passing = 0;
  };

  float ochiai(const Runs& covering) const;

  Runs all_;
  std::vector<Runs> places_;
};

}  // namespace heapwright

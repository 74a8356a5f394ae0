// The C that gives an allocator's own functions the shape of heapwright/adapter.h.
#pragma once

#include "checker/contract/contract.hpp"
#include "subjects/interface/interface.hpp"
#include "subjects/interface/memlib.hpp"

namespace heapwright {

class AdapterText {
 public:
  // `host` is the unit that the text will follow, or null if it stands in a C file of its own.
  // `length` is what an init gets that takes a size and finds the memory by itself.
  AdapterText(const Interface& interface, const Unit* host, std::uint64_t alignment,
              std::uint64_t length)
      : interface_(interface), host_(host), alignment_(alignment), length_(length) {}

  // For a worker. Arguments and results are 64 bits wide even where the allocator's pointers are
  // not.
  std::string for_worker(const Memlib& memlib);
  // For a finding's C program, which keeps the sizes of its blocks by itself.
  std::string functions();
  // Only heapwright_call, with what it needs declared, for a malloc that has no adapter otherwise.
  std::string further_calls_alone(bool is_for_worker);
  // Declares the function, if the text needs that, and calls it.
  std::string call(const Function& function, const Words& arguments);
  std::string call_with_zeros(const Function& function);
  std::string checker_call();
  std::string init_succeeds();
  const std::string& declarations() const { return declarations_; }

 private:
  std::string call(const Binding& binding);
  std::string value_of(const std::string& name, const Binding& binding) const;
  std::string further_calls();
  std::string resize_pool(const Binding& resize);
  std::string as_part_of_host(const std::string& text) const;
  std::string name_for(const Function& function);
  std::string start_of(const Binding& binding);
  std::string memlib_functions(const Memlib& memlib);
  std::string definition(std::string_view name, std::string_view parameters,
                         std::string_view body) const;
  bool is_cxx() const { return host_ != nullptr && is_cxx_file(host_->source); }

  const Interface& interface_;
  const Unit* host_;
  std::uint64_t alignment_;
  std::uint64_t length_;
  bool is_for_worker_ = false;
  bool may_keep_names_ = true;
  std::string declarations_;
  std::set<std::string> declared_;
};

// The C for whether this call of an init has succeeded.
std::string has_succeeded(const Function& init, const std::string& call, bool is_lab);

// "int name(void *, unsigned)": types that C and C++ both know, and pass as they do the real ones.
std::string plain_prototype(const Function& function, const std::string& name, bool is_cxx);

// Whether a checker returns a verdict that can be relied on, and how that is to be read.
bool gives_verdict(const Function& checker);
CheckerSense sense_of(const Function& checker);

}  // namespace heapwright

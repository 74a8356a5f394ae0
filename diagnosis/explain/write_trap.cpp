#include "diagnosis/explain/write_trap.hpp"

#include <sys/mman.h>

#include "allocator/align.hpp"
#include "runtime/environment/environment.hpp"
#include "support/architecture.hpp"

namespace heapwright {

WriteTrap::WriteTrap(std::uint64_t address) : address_(address) {
  current_ = this;
  struct sigaction action {};
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  action.sa_sigaction = on_fault;
  sigaction(SIGSEGV, &action, &outer_fault_);
  action.sa_sigaction = on_step;
  sigaction(SIGTRAP, &action, &outer_step_);
}

// A page that the library has closed or unmapped is left as it is.
bool WriteTrap::set_writable(bool is_writable) const {
  const Mapping* mapping = environment->memory.kernel().mappings().at(address_);
  return (mapping == nullptr || mapping->is_writable()) &&
         mprotect(pointer_to(align_down(address_, page_size())), page_size(),
                  is_writable ? PROT_READ | PROT_WRITE : PROT_READ) == 0;
}

std::uint8_t WriteTrap::byte() const { return *pointer_to<const volatile std::uint8_t>(address_); }

void WriteTrap::arm(std::size_t line) {
  line_ = line;
  is_armed_ = set_writable(false);
}

void WriteTrap::disarm() {
  if (std::exchange(is_armed_, false)) set_writable(true);
}

void WriteTrap::on_fault(int signal, siginfo_t* details, void* context) {
  WriteTrap& self = *current_;
  const bool is_on_page = (address_of(details->si_addr) ^ self.address_) < page_size();
  if (!self.is_armed_ || self.is_stepping_ || !is_on_page || !self.set_writable(true))
    return self.outer_fault_.sa_sigaction(signal, details, context);
  const Unguarded unguarded;
  self.old_byte_ = self.byte();
  self.writer_ =
      guard::stack_from(architecture::program_counter(*static_cast<ucontext_t*>(context)));
  self.is_stepping_ = architecture::set_single_step(context, true);
  // Without single steps, only the first write of each call is seen.
  if (!self.is_stepping_ && self.address_ - address_of(details->si_addr) < sizeof(void*))
    self.last_write_ = {self.line_, self.writer_};
}

void WriteTrap::on_step(int signal, siginfo_t* details, void* context) {
  WriteTrap& self = *current_;
  if (!std::exchange(self.is_stepping_, false))
    return self.outer_step_.sa_sigaction(signal, details, context);
  const Unguarded unguarded;
  architecture::set_single_step(context, false);
  if (self.byte() != self.old_byte_) self.last_write_ = {self.line_, self.writer_};
  self.set_writable(false);
}

}  // namespace heapwright

#include "checker/debug/faults.hpp"

#include <ucontext.h>

#include <csignal>

#include "checker/debug/guard_pages.hpp"
#include "checker/debug/reports.hpp"

namespace heapwright::mm::debug {
namespace {

struct sigaction earlier_action;

Access access_in(const ucontext_t& context, const void* address) {
#if defined(__x86_64__)
  constexpr greg_t kWriteBit = 2;
  return {(context.uc_mcontext.gregs[REG_ERR] & kWriteBit) != 0 ? "write" : "read",
          address_of(address), static_cast<std::uintptr_t>(context.uc_mcontext.gregs[REG_RIP])};
#else
  return {"access", address_of(address), context.uc_mcontext.pc};
#endif
}

// A released block's pages may be anyone's by now.
std::optional<Record> guarded_block_at(const void* address) {
  std::optional<Record> found;
  for_each_record([&](const Record& record) {
    if (record.state != State::kReleased && guard_pages::covers(record, address_of(address)))
      found = record;
  });
  return found;
}

void on_fault(int signal, siginfo_t* info, void* context) {
  const ErrnoKept errno_kept;
  const bool was_sent = info->si_code <= 0;
  if (const auto record = was_sent ? std::nullopt : guarded_block_at(info->si_addr)) {
    report_access(*record, access_in(*static_cast<ucontext_t*>(context), info->si_addr));
  } else if (earlier_action.sa_handler != SIG_DFL && earlier_action.sa_handler != SIG_IGN) {
    if ((earlier_action.sa_flags & SA_SIGINFO) == 0) return earlier_action.sa_handler(signal);
    return earlier_action.sa_sigaction(signal, info, context);
  }
  // The instruction runs again and ends the process, so a debugger or a core file shows it.
  sigaction(signal, &earlier_action, nullptr);
  if (was_sent) raise(signal);
}

}  // namespace

void watch_for_faults() {
  struct sigaction action {};
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(SIGSEGV, &action, &earlier_action);
}

}  // namespace heapwright::mm::debug

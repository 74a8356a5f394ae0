#include "support/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

namespace heapwright {
namespace {

constexpr std::size_t kUsualColumns = 80;

bool progress_is_shown = false;

void write_to(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
}

void clear_progress() {
  if (std::exchange(progress_is_shown, false)) write_to(stderr, "\r\033[K");
}

}  // namespace

bool shows_progress() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

void show_progress(std::string_view text) {
  if (!shows_progress()) return;
  // A line that wraps could not be taken back.
  winsize window{};
  const std::size_t columns = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0
                                  ? window.ws_col
                                  : kUsualColumns;
  clear_progress();
  write_to(stderr, text.substr(0, columns - 1));
  progress_is_shown = true;
}

void print(std::string_view text) {
  clear_progress();
  write_to(stdout, text);
}

void print_note(std::string_view text) {
  clear_progress();
  write_to(stderr, text);
  write_to(stderr, "\n");
}

}  // namespace heapwright

// The forms in which the command line is documented.
#pragma once

#include "cli/reference/pages.hpp"

namespace heapwright {

// For --help, of the whole program or of one command.
std::string as_help(const CommandPage& page);

// These take the whole program's page. ci/reference writes them into the checkout.
std::string as_markdown(const CommandPage& program);
std::string as_man_page(const CommandPage& program);
std::string as_bash_completion(const CommandPage& program);

}  // namespace heapwright

// heapwright-instrument OUTPUT.bc TABLE INPUT.bc...
// Links unoptimised bitcode with line tables, and makes it call the tracer. It is a program of its
// own so that no other run has to load LLVM.
#include <llvm-c/Analysis.h>
#include <llvm-c/BitReader.h>
#include <llvm-c/BitWriter.h>
#include <llvm-c/DebugInfo.h>
#include <llvm-c/Linker.h>

#include <cstdio>
#include <fstream>

#include "diagnosis/instrumenter/instrumenter.hpp"
#include "support/channel.hpp"

namespace {

LLVMModuleRef read_module(const char* path) {
  LLVMMemoryBufferRef buffer = nullptr;
  LLVMModuleRef module = nullptr;
  char* error = nullptr;
  const bool failed = LLVMCreateMemoryBufferWithContentsOfFile(path, &buffer, &error) != 0 ||
                      LLVMParseBitcode2(buffer, &module) != 0;
  return failed ? nullptr : module;
}

int fail(const char* what, const char* path) {
  std::fprintf(stderr, "heapwright-instrument: cannot %s %s\n", what, path);
  return 2;
}

}  // namespace

int main(int count, char** arguments) {
  if (count < 4) {
    std::fputs("This program is a part of the heapwright command, which starts it.\n", stderr);
    return 2;
  }
  LLVMModuleRef whole = nullptr;
  for (int index = 3; index < count; ++index) {
    LLVMModuleRef module = read_module(arguments[index]);
    if (module == nullptr || (whole != nullptr && LLVMLinkModules2(whole, module) != 0))
      return fail("read and link", arguments[index]);
    if (whole == nullptr) whole = module;
  }
  const heapwright::SiteTable table = heapwright::instrument(whole);
  LLVMStripModuleDebugInfo(whole);
  if (LLVMVerifyModule(whole, LLVMPrintMessageAction, nullptr) != 0)
    return fail("instrument", arguments[3]);
  std::ofstream file(arguments[2], std::ios::binary);
  file << heapwright::seal(table).bytes << std::flush;
  if (!file) return fail("write", arguments[2]);
  return LLVMWriteBitcodeToFile(whole, arguments[1]) == 0 ? 0 : fail("write", arguments[1]);
}

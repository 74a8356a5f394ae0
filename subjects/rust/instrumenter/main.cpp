// heapwright-instrument-rust OUTPUT.o TABLE INPUT.bc...
// As heapwright-instrument, but it also compiles the result, since rustc takes no bitcode.
#include <llvm-c/Analysis.h>
#include <llvm-c/BitReader.h>
#include <llvm-c/DebugInfo.h>
#include <llvm-c/Linker.h>
#include <llvm-c/Target.h>
#include <llvm-c/TargetMachine.h>

#include <cstdio>
#include <exception>
#include <span>

#include "subjects/rust/instrumenter/rust_module.hpp"
#include "support/channel.hpp"
#include "support/files.hpp"

namespace {

// These functions of LLVM return true for a failure.
void require_success(LLVMBool has_failed, const char* step, char* const& reason) {
  if (has_failed != 0)
    throw std::runtime_error(std::string(step) + ": " + (reason != nullptr ? reason : "it failed"));
}

LLVMModuleRef linked(std::span<char*> paths) {
  LLVMModuleRef whole = nullptr;
  for (const char* path : paths) {
    LLVMMemoryBufferRef buffer = nullptr;
    LLVMModuleRef module = nullptr;
    char* reason = nullptr;
    require_success(LLVMCreateMemoryBufferWithContentsOfFile(path, &buffer, &reason), path, reason);
    require_success(LLVMParseBitcode2(buffer, &module), path, reason);
    if (whole != nullptr) require_success(LLVMLinkModules2(whole, module), path, reason);
    if (whole == nullptr) whole = module;
  }
  return whole;
}

void compile(LLVMModuleRef module, char* path) {
  char* reason = nullptr;
  LLVMStripModuleDebugInfo(module);
  require_success(LLVMVerifyModule(module, LLVMReturnStatusAction, &reason), "verifying", reason);
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  LLVMInitializeNativeAsmParser();
  LLVMTargetRef target = nullptr;
  const char* triple = LLVMGetTarget(module);
  require_success(LLVMGetTargetFromTriple(triple, &target, &reason), triple, reason);
  LLVMTargetMachineRef machine = LLVMCreateTargetMachine(
      target, triple, "", "", LLVMCodeGenLevelNone, LLVMRelocPIC, LLVMCodeModelDefault);
  require_success(LLVMTargetMachineEmitToFile(machine, module, path, LLVMObjectFile, &reason), path,
                  reason);
}

}  // namespace

int main(int count, char** arguments) try {
  if (count < 4)
    throw std::runtime_error("it is a part of the heapwright command, which starts it");
  LLVMModuleRef whole = linked({arguments + 3, arguments + count});
  heapwright::write_file(arguments[2], heapwright::seal(heapwright::instrument_rust(whole)).bytes);
  compile(whole, arguments[1]);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "heapwright-instrument-rust: %s\n", error.what());
  return 2;
}

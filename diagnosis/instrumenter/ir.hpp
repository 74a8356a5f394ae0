// Questions about LLVM's IR, in its C interface, which is the same from release to release.
#pragma once

#include <llvm-c/Core.h>

#include <optional>
#include <string>
#include <vector>

#include "diagnosis/repairs/sites.hpp"

namespace heapwright::ir {

using Value = LLVMValueRef;
using Block = LLVMBasicBlockRef;

std::string name_of(Value value);
std::string file_of(Value function);

bool is_pointer(LLVMTypeRef type);
// A pointer, or an integer of up to 64 bits.
bool is_scalar(LLVMTypeRef type);
// As in TracedFunction.
std::string signature_of(Value function);

std::vector<Block> blocks_of(Value function);

// What a pointer is cast from, or points into: a variable, a static, a function, or another
// pointer.
Value base_of(Value pointer);

// The type of the array that an offset indexes, if the element is read or written. Arrays of bytes
// and of one element are left out, since code reaches past those on purpose.
LLVMTypeRef array_accessed_through(Value offset);

// Empty for what is no integer arithmetic or comparison.
std::optional<Operator> operator_of(Value instruction);
// kCopy, kMove or kSet for memcpy and its relatives.
std::optional<SiteKind> bulk_kind_of(Value call);

// Moves the instruction and those after it to a new block. That takes a block which no phi names.
bool can_split(Block block);
Block split_before(Value instruction, LLVMBuilderRef builder);

}  // namespace heapwright::ir

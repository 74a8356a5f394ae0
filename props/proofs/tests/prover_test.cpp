// The prover on small programs in LLVM IR, whose right verdict is known.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <string>

#include "props/proofs/prover/executor.hpp"
#include "props/proofs/prover/operations.hpp"

namespace heapwright::prover {
namespace {

// LLVM 14 needs these typed pointers, and later ones read them as opaque.
constexpr const char* kDeclarations = R"(
  target datalayout = "e-i64:64"
  declare void @assume(i1)
  declare void @claim(i1)
  declare void @declare_mapped(i64, i64)
  declare void @elsewhere()
  declare i8 @llvm.ctlz.i8(i8, i1)
  declare i8 @llvm.cttz.i8(i8, i1)
  declare i8 @llvm.ctpop.i8(i8)
  declare i8 @llvm.bitreverse.i8(i8)
  declare {i8, i1} @llvm.umul.with.overflow.i8(i8, i8)
  declare {i8, i1} @llvm.uadd.with.overflow.i8(i8, i8)
  @table = constant [5 x i32] [i32 0, i32 3, i32 6, i32 9, i32 12]
  @pair = global {[2 x i8], i8} zeroinitializer
  define i8* @dangling() {
    %local = alloca i8
    ret i8* %local
  }
)";

// The body has the inputs %a and %b of 8 bits, and %x and %y of 64.
Verdict verdict_of(const std::string& body) {
  const Module module(std::string(kDeclarations) +
                      "define void @proof(i8 %a, i8 %b, i64 %x, i64 %y) section \"proofs\" {\n" +
                      body + "\nret void\n}");
  return prove(module, module.proofs().at(0));
}

std::string outcome_of(const std::string& body) {
  try {
    const Verdict verdict = verdict_of(body);
    return verdict.counterexample ? verdict.counterexample->fault : "proved";
  } catch (const Refusal& refusal) {
    const std::string reason = refusal.what();
    return "refused: " + reason.substr(0, reason.find(", at "));
  }
}

std::string fault_in(const std::string& body) {
  return outcome_of(body + "\ncall void @claim(i1 true)");
}

std::string stating(const char* verb, const std::string& comparison) {
  static int count = 0;
  return fmt::format("\n%c{0} = icmp {1}\ncall void @{2}(i1 %c{0})\n", ++count, comparison, verb);
}
std::string given(const std::string& comparison) { return stating("assume", comparison); }
std::string then(const std::string& comparison) { return stating("claim", comparison); }

std::string given_inputs(int a, int b) {
  return given(fmt::format("eq i8 %a, {}", a)) + given(fmt::format("eq i8 %b, {}", b));
}

TEST(Prover, FindsTheOneInputThatBreaksAClaim) {
  const Verdict verdict = verdict_of("%r = add i64 %x, 5" + then("ne i64 %r, 1234567890123"));
  ASSERT_TRUE(verdict.counterexample);
  EXPECT_EQ(verdict.counterexample->inputs.at(2).name, "x");
  EXPECT_EQ(verdict.counterexample->inputs.at(2).value, 1234567890118U);
}

TEST(Prover, ComputesAsTheLanguageReferenceSays) {
  const std::pair<const char*, int> results[] = {{"add i8 %a, %b", -17},
                                                 {"sub i8 %a, %b", -23},
                                                 {"mul i8 %a, %b", -60},
                                                 {"udiv i8 %a, %b", 78},
                                                 {"sdiv i8 %a, %b", -6},
                                                 {"urem i8 %a, %b", 2},
                                                 {"srem i8 %a, %b", -2},
                                                 {"shl i8 %a, %b", 96},
                                                 {"lshr i8 %a, %b", 29},
                                                 {"ashr i8 %a, %b", -3},
                                                 {"and i8 %a, 6", 4},
                                                 {"or i8 %a, 6", -18},
                                                 {"xor i8 %a, 6", -22},
                                                 {"select i1 false, i8 %a, i8 %b", 3},
                                                 {"call i8 @llvm.ctlz.i8(i8 %b, i1 true)", 6},
                                                 {"call i8 @llvm.ctlz.i8(i8 0, i1 false)", 8},
                                                 {"call i8 @llvm.cttz.i8(i8 %a, i1 true)", 2},
                                                 {"call i8 @llvm.ctpop.i8(i8 %a)", 5}};
  for (const auto& [operation, result] : results) {
    EXPECT_EQ(outcome_of(given_inputs(-20, 3) + "%r = " + operation +
                         then(fmt::format("eq i8 %r, {}", result))),
              "proved")
        << operation;
  }
  EXPECT_EQ(outcome_of(given_inputs(-20, 3) + "%s = sext i8 %a to i64\n%z = zext i8 %a to i64" +
                       then("eq i64 %s, -20") + then("eq i64 %z, 236")),
            "proved");
}

TEST(Prover, ComparesWithAndWithoutASign) {
  for (const auto& [a, b] : {std::pair(-1, 1), {1, -1}, {1, 2}, {2, 2}}) {
    const unsigned ua = a & 255;
    const unsigned ub = b & 255;
    const std::pair<const char*, bool> results[] = {
        {"eq", a == b},  {"ne", a != b},   {"slt", a < b},    {"sle", a <= b},  {"sgt", a > b},
        {"sge", a >= b}, {"ult", ua < ub}, {"ule", ua <= ub}, {"ugt", ua > ub}, {"uge", ua >= ub}};
    for (const auto& [predicate, holds] : results) {
      EXPECT_EQ(outcome_of(then(fmt::format("{} i8 {}, {}", predicate, a, b))),
                holds ? "proved" : "the claim is false");
    }
  }
}

TEST(Prover, ReportsOverflowBesideTheResult) {
  for (const auto& [name, a, b, low, overflows] : {std::tuple("umul", 15, 17, 255, false),
                                                   {"umul", 16, 17, 16, true},
                                                   {"uadd", 200, 55, 255, false},
                                                   {"uadd", 200, 57, 1, true}}) {
    EXPECT_EQ(outcome_of(given_inputs(a, b) + "%r = call {i8, i1} @llvm." + name +
                         ".with.overflow.i8(i8 %a, i8 %b)\n"
                         "%low = extractvalue {i8, i1} %r, 0\n%over = extractvalue {i8, i1} %r, 1" +
                         then(fmt::format("eq i8 %low, {}", low)) +
                         then(fmt::format("eq i1 %over, {}", overflows))),
              "proved");
  }
}

TEST(Prover, ConvertsEveryIntegerAsZ3sFloatingPointDoes) {
  const Term integer = unknown(64);
  const Term nearest_even(context(), Z3_mk_fpa_rne(context()));
  const Term reference(context(), Z3_mk_fpa_to_fp_signed(context(), nearest_even, integer,
                                                         context().fpa_sort(11, 53)));
  z3::solver solver(context());
  solver.add(nearest_double(integer) !=
             Term(context(), Z3_mk_fpa_to_ieee_bv(context(), reference)));
  EXPECT_EQ(solver.check(), z3::unsat);
}

TEST(Prover, FailsAtPoisonAndNotJustBeforeIt) {
  struct Edge {
    const char* operation;
    int a, defined_b, undefined_b;
    const char* fault;
  };
  const Edge edges[] = {{"add nsw", 100, 27, 28, "signed overflow"},
                        {"add nuw", 200, 55, 56, "unsigned overflow"},
                        {"sub nsw", -100, 28, 29, "signed overflow"},
                        {"sub nuw", 5, 5, 6, "unsigned overflow"},
                        {"mul nsw", -16, 8, 9, "signed overflow"},
                        {"mul nuw", 17, 15, 16, "unsigned overflow"},
                        {"shl nsw", 1, 6, 7, "signed overflow"},
                        {"shl nuw", 2, 6, 7, "unsigned overflow"},
                        {"shl", 1, 7, 8, "a shift by the width or more"},
                        {"lshr", 1, 7, 8, "a shift by the width or more"},
                        {"ashr", 1, 7, -1, "a shift by the width or more"},
                        {"lshr exact", 4, 2, 3, "an exact shift loses bits"},
                        {"udiv", 1, 1, 0, "division by zero"},
                        {"urem", 1, 1, 0, "division by zero"},
                        {"sdiv", -128, -2, -1, "signed overflow"},
                        {"srem", -128, -2, -1, "signed overflow"},
                        {"sdiv exact", 9, 3, 2, "an exact division has a remainder"}};
  for (const Edge& edge : edges) {
    const std::string unused = fmt::format("%r = {} i8 %a, %b", edge.operation);
    EXPECT_EQ(fault_in(given_inputs(edge.a, edge.defined_b) + unused), "proved") << unused;
    EXPECT_EQ(fault_in(given_inputs(edge.a, edge.undefined_b) + unused), edge.fault) << unused;
  }
  EXPECT_EQ(fault_in("%r = call i8 @llvm.ctlz.i8(i8 %a, i1 true)"), "the zeros of 0 are counted");
}

TEST(Prover, ALaterAssumptionExcusesNoEarlierFault) {
  EXPECT_EQ(fault_in("%r = udiv i8 1, %b" + given("ne i8 %b, 0")), "division by zero");
}

TEST(Prover, FollowsEveryWayOfABranchAndASwitch) {
  const std::string branches = R"(
      switch i8 %a, label %other [i8 1, label %one  i8 2, label %two]
    one: br label %end
    two: br label %end
    other:
      %is_rare = icmp eq i64 %x, 77
      br i1 %is_rare, label %rare, label %end
    rare: br label %end
    end: %r = phi i8 [1, %one], [2, %two], [3, %other], [4, %rare])";
  EXPECT_EQ(verdict_of(branches + then("ne i8 %r, 0")).paths, 4U);
  for (int result = 1; result <= 4; ++result)
    EXPECT_EQ(outcome_of(branches + then(fmt::format("ne i8 %r, {}", result))),
              "the claim is false");
  EXPECT_EQ(fault_in("%z = icmp eq i8 %a, 9\nbr i1 %z, label %never, label %end\n"
                     "never: unreachable\nend:"),
            "code that is marked unreachable is reached");
}

TEST(Prover, ReadsATableAtAnUnknownIndexAndChecksItsBounds) {
  const std::string look_up = R"(
    %p = getelementptr [5 x i32], [5 x i32]* @table, i64 0, i64 %x
    %entry = load i32, i32* %p
    %index = trunc i64 %x to i32
    %expected = mul i32 %index, 3)" +
                              then("eq i32 %entry, %expected");
  EXPECT_EQ(outcome_of(given("ult i64 %x, 5") + look_up), "proved");
  EXPECT_EQ(outcome_of(given("ult i64 %x, 6") + look_up), "an access outside its variable");
  EXPECT_EQ(outcome_of(given("ult i64 %x, 7") + look_up), "an index outside its array");
}

TEST(Prover, FailsAtABadPointer) {
  EXPECT_EQ(
      fault_in("%p = getelementptr {[2 x i8], i8}, {[2 x i8], i8}* @pair, i64 0, i32 0, i64 3"),
      "an index outside its array");
  EXPECT_EQ(fault_in("%v = alloca i8\n%p = getelementptr i8, i8* %v, i64 2"),
            "a pointer leaves its variable");
  EXPECT_EQ(fault_in("%v = alloca i32\n%p = getelementptr i32, i32* %v, i64 4611686018427387904"),
            "an index times its element's size overflows");
  EXPECT_EQ(fault_in("%p = getelementptr i8, i8* null, i64 1"),
            "pointer arithmetic starts at null or leaves the address space");
  EXPECT_EQ(fault_in("%r = load i8, i8* null"), "an access outside all variables and mappings");
  EXPECT_EQ(fault_in("%p = call i8* @dangling()\n%r = load i8, i8* %p"),
            "an access outside all variables and mappings");
  EXPECT_EQ(fault_in("store [5 x i32] zeroinitializer, [5 x i32]* @table"),
            "a store to a constant");
}

TEST(Prover, KnowsNothingOfMemoryThatWasNotWritten) {
  const std::string twice = "%v = alloca i8\n%first = load i8, i8* %v\n%second = load i8, i8* %v";
  EXPECT_EQ(outcome_of(twice + then("eq i8 %first, %second")), "proved");
  EXPECT_EQ(outcome_of(twice + then("eq i8 %first, 0")), "the claim is false");
}

TEST(Prover, AStoreChangesOnlyWhatAliasesIt) {
  const std::string stores = R"(
    %p = getelementptr i8, i8* %start, i64 %x
    %q = getelementptr i8, i8* %start, i64 %y
    %old = load i8, i8* %p
    store i8 %a, i8* %q
    %new = load i8, i8* %p
    %is_same = icmp eq i64 %x, %y
    %expected = select i1 %is_same, i8 %a, i8 %old)" +
                             then("eq i8 %new, %expected");
  for (const char* start : {"%v = alloca [24 x i8]\n%start = bitcast [24 x i8]* %v to i8*",
                            "call void @declare_mapped(i64 4096, i64 24)\n"
                            "%start = inttoptr i64 4096 to i8*"}) {
    const std::string in_range = given("ult i64 %x, 24") + given("ult i64 %y, 24") + start + stores;
    EXPECT_EQ(outcome_of(in_range), "proved");
    EXPECT_EQ(outcome_of(in_range + then("eq i8 %new, %old")), "the claim is false");
    EXPECT_TRUE(outcome_of(given("ult i64 %x, 24") + given("ule i64 %y, 24") + start + stores)
                    .starts_with("an access outside"));
  }
  EXPECT_EQ(fault_in("call void @declare_mapped(i64 4096, i64 24)\n"
                     "%r = load i64, i64* inttoptr (i64 4100 to i64*)"),
            "a misaligned access");
}

TEST(Prover, RefusesWhatItDoesNotKnow) {
  EXPECT_EQ(fault_in("%r = freeze i8 %a"), "refused: unknown instruction");
  EXPECT_EQ(fault_in("%d = sitofp i8 %a to double\n%r = fadd double %d, %d"),
            "refused: unknown instruction");
  EXPECT_EQ(fault_in("%r = sitofp i8 %a to float"), "refused: unknown type float");
  EXPECT_EQ(fault_in("%r = bitcast i64 %x to <2 x i32>"), "refused: unknown type <2 x i32>");
  EXPECT_EQ(
      fault_in("%d = bitcast i64 %x to double\n%r = select nnan i1 true, double %d, double %d"),
      "refused: unknown flag nnan");
  EXPECT_EQ(fault_in("%r = add i8 %a, poison"), "refused: unknown constant i8 poison");
  EXPECT_EQ(fault_in("%r = call i8 @llvm.bitreverse.i8(i8 %a)"), "refused: unknown intrinsic");
  EXPECT_EQ(fault_in("call void @elsewhere()"), "refused: a call of elsewhere, which has no body");
  EXPECT_EQ(fault_in("br label %loop\nloop: br label %loop\nend:"),
            "refused: too many paths, or a loop with no bound");
}

TEST(Prover, RefusesAVacuousProof) {
  const std::string vacuous = "refused: vacuous: no input reaches ";
  EXPECT_EQ(outcome_of(""), vacuous + "a claim");
  EXPECT_TRUE(fault_in(given("ult i8 %a, 3") + given("ugt i8 %a, 2")).starts_with(vacuous));
  EXPECT_TRUE(fault_in(then("eq i8 %a, %a") + given("ne i8 %a, %a")).starts_with(vacuous));
}

}  // namespace
}  // namespace heapwright::prover

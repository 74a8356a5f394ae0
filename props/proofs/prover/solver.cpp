#include "props/proofs/prover/solver.hpp"

#include <unordered_set>
#include <vector>

#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {
namespace {

constexpr unsigned kMostSteps = 100'000'000;

z3::tactic bit_blasting() {
  const auto step = [](const char* name) { return z3::tactic(context(), name); };
  return step("simplify") & step("propagate-values") & step("solve-eqs") & step("simplify") &
         step("bit-blast") & step("sat");
}

// All inputs at their largest. That makes a product overflow, which Z3 may take minutes to achieve.
z3::model all_ones_in(const Term& condition) {
  z3::model model(context());
  std::unordered_set<unsigned> seen;
  for (std::vector<Term> left{condition}; !left.empty();) {
    const Term term = left.back();
    left.pop_back();
    if (!seen.insert(term.id()).second) continue;
    for (unsigned index = 0; index < term.num_args(); ++index) left.push_back(term.arg(index));
    z3::func_decl variable = term.decl();
    if (variable.decl_kind() != Z3_OP_UNINTERPRETED) continue;
    Term ones = context().bv_val(-1, width_of(term));
    model.add_const_interp(variable, ones);
  }
  return model;
}

}  // namespace

std::optional<z3::model> satisfy(const Term& condition) {
  if (const z3::model guess = all_ones_in(condition); guess.eval(condition).is_true()) return guess;
  z3::solver solver = bit_blasting().mk_solver();
  solver.set("rlimit", kMostSteps);
  solver.add(condition);
  const z3::check_result result = solver.check();
  if (result == z3::unknown) throw Refusal("Z3 gave up: " + solver.reason_unknown());
  if (result == z3::unsat) return std::nullopt;
  const z3::model model = solver.get_model();
  if (!model.eval(condition, true).is_true()) throw Refusal("Z3's example is wrong");
  return model;
}

}  // namespace heapwright::prover

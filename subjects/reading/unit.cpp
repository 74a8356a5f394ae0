#include "subjects/reading/unit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/channel.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Each macro costs a declaration, so only those are evaluated that may say something of the heap.
bool is_worth_evaluating(std::string_view name) {
  const auto parts = {"ALIGN", "HEAP", "MAX_", "MIN_", "_WEIGHT", "THRUPUT", "TRACE"};
  return std::ranges::any_of(
      parts, [&](const char* part) { return name.find(part) != std::string_view::npos; });
}

// A value that is not a whole expression would spoil the reading of those after it.
bool is_balanced(std::string_view text) {
  const auto count = [&](char bracket) { return std::ranges::count(text, bracket); };
  return !text.empty() && count('(') == count(')') && count('{') + count('}') + count(';') == 0;
}

// The compiler counts the headers of an -idirafter folder as the system's, and marks them with a 3.
std::string_view unmarked(std::string_view line, const Words& flags) {
  const std::size_t quote = line.find('"');
  if (!line.starts_with("# ") || quote == line.npos) return line;
  for (std::size_t at = 1; at < flags.size(); ++at) {
    if (flags[at - 1] == "-idirafter" && line.substr(quote + 1).starts_with(flags[at]))
      return line.substr(0, line.find(" 3", line.rfind('"')));
  }
  return line;
}

// Splits the output of -E -dD into the code and the directives, which it returns.
std::string take_directives(std::string_view output, const Words& flags, Unit& unit) {
  std::string directives;
  std::string_view main_file;
  bool is_users = false;
  bool is_header = false;
  while (!output.empty()) {
    const std::string_view whole = output.substr(0, output.find('\n'));
    output.remove_prefix(std::min(whole.size() + 1, output.size()));
    const std::string_view line = unmarked(whole, flags);
    const bool defines = line.starts_with("#define ");
    const bool is_directive = defines || line.starts_with("#undef ");
    (is_directive ? directives : unit.text).append(line) += '\n';
    if (is_directive) unit.text += '\n';
    if (const std::size_t quote = line.find('"'); line.starts_with("# ") && quote != line.npos) {
      const std::string_view file = line.substr(quote, line.rfind('"') - quote);
      if (main_file.empty()) main_file = file;
      is_header = file != main_file;
      is_users = line.find('3', line.rfind('"')) == line.npos && file != "\"<built-in>";
    } else if (defines && is_users) {
      const std::string_view rest = line.substr(line.find(' ') + 1);
      const std::size_t end = std::min(rest.find_first_of(" ("), rest.size());
      if (lower_case(rest.substr(0, end)).find("alloc") != std::string::npos) {
        if (const auto forwarding = read_forwarding(rest.substr(end)))
          unit.forwardings[std::string(rest.substr(0, end))] = *forwarding;
      }
      if (end == rest.size() || rest[end] != ' ') continue;
      unit.macros[std::string(rest.substr(0, end))] = {std::string(rest.substr(end + 1)),
                                                       is_header};
    }
  }
  return directives;
}

std::string probe_for(std::string_view name, std::string_view expression) {
  // Class 5 is that of pointers, which convert to an integer but not to a double.
  return fmt::format(
      "const double {0}{1}_n = __builtin_choose_expr(__builtin_classify_type(({2})) == 5, "
      "(unsigned long long)({2}), ({2}));\n"
      "const char *const {0}{1}_s[] = {{{2}}};\n",
      kProbePrefix, name, expression);
}

std::string probes_for(const Unit& unit) {
  std::string text;
  for (const auto& [name, macro] : unit.macros) {
    if (is_worth_evaluating(name) && is_balanced(macro.text)) text += probe_for(name, name);
  }
  for (const auto& [name, macro] : unit.forwardings) {
    for (std::size_t index = 0; index < macro.arguments.size(); ++index) {
      const std::string& argument = macro.arguments[index];
      if (is_balanced(argument) && std::ranges::count(macro.parameters, argument) == 0)
        text += probe_for(name_of_argument(name, index), argument);
    }
  }
  return text;
}

Declarations read_with(const Unit& unit, const std::string& probes, const Compiler& compiler,
                       const Words& flags) {
  const fs::path probed = compiler.new_file(".txt");
  const fs::path result = compiler.new_file(".read");
  write_file(probed, fmt::format("{}\n# 1 \"<probes>\"\n{}", unit.text, probes));
  compiler.run(Words{installed_part("heapwright-read"), probed, result, "-undef", "-nostdinc",
                     "-ferror-limit=0", "-fno-spell-checking", "-x",
                     is_cxx_file(unit.source) ? "c++" : "c"} +
               compiler.meaning_flags(unit.source) + flags);
  return unseal<Declarations>({"", read_file(result)});
}

}  // namespace

const Function* Unit::find(std::string_view name) const {
  const Function* declared = nullptr;
  for (const Function& function : declarations.functions) {
    if (function.name != name) continue;
    if (function.is_defined) return &function;
    declared = &function;
  }
  return declared;
}

const Constant* Unit::constant(std::string_view name) const {
  const auto found = std::ranges::find(declarations.constants, name, &Constant::name);
  return found != declarations.constants.end() ? &*found : nullptr;
}

std::set<std::string> Unit::definitions(bool with_statics) const {
  std::set symbols(declarations.other_definitions.begin(), declarations.other_definitions.end());
  for (const Function& function : declarations.functions)
    if (function.is_defined && (with_statics || !function.is_static))
      symbols.insert(function.symbol);
  for (const Variable& variable : declarations.variables)
    if (variable.is_defined && (with_statics || !variable.is_static))
      symbols.insert(variable.symbol);
  return symbols;
}

std::set<std::string> Unit::uses() const {
  std::set symbols(declarations.other_uses.begin(), declarations.other_uses.end());
  for (const Function& function : declarations.functions)
    symbols.insert(function.uses.begin(), function.uses.end());
  for (const Variable& variable : declarations.variables)
    symbols.insert(variable.uses.begin(), variable.uses.end());
  return symbols;
}

std::set<std::string> reachable_from(const std::vector<Unit>& units, Words symbols) {
  std::multimap<std::string_view, const Words*> uses;
  for (const Unit& unit : units) {
    for (const Function& function : unit.declarations.functions)
      uses.emplace(function.symbol, &function.uses);
    for (const Variable& variable : unit.declarations.variables)
      uses.emplace(variable.symbol, &variable.uses);
    for (const Function& method : unit.declarations.methods)
      uses.emplace(method.symbol, &method.uses);
  }
  std::set<std::string> reached;
  while (!symbols.empty()) {
    const std::string symbol = symbols.back();
    symbols.pop_back();
    if (!reached.insert(symbol).second) continue;
    for (auto [each, end] = uses.equal_range(symbol); each != end; ++each)
      symbols.insert(symbols.end(), each->second->begin(), each->second->end());
  }
  return reached;
}

Words unreached_exports(const std::vector<Unit>& units, Words symbols) {
  for (const Unit& unit : units) {
    symbols = symbols + unit.declarations.other_uses;
    for (const std::string& symbol : unit.exports())
      if (symbol.starts_with("heapwright_")) symbols.push_back(symbol);
  }
  const std::set<std::string> reached = reachable_from(units, symbols);
  std::set<std::string> names;
  for (const Unit& unit : units) {
    if (unit.is_supply || unit.source.stem() == "memlib") continue;
    for (const Function& function : unit.declarations.functions) {
      if (function.is_defined && !function.is_static && function.name != "main" &&
          !reached.contains(function.symbol))
        names.insert(function.scope + function.name);
    }
  }
  return {names.begin(), names.end()};
}

Unit read_unit(const fs::path& source, const Compiler& compiler) {
  Unit unit;
  unit.source = source;
  if (unit.is_object()) {
    const auto [defined, undefined] = compiler.symbols_in({as_operand(source)});
    unit.declarations.other_definitions.assign(defined.begin(), defined.end());
    unit.declarations.other_uses.assign(undefined.begin(), undefined.end());
    return unit;
  }
  const std::string directives =
      take_directives(compiler.preprocess(source), compiler.flags(), unit);
  // The macros come last, so that the code is read exactly as it will be compiled.
  const std::string probes = directives + probes_for(unit);
  unit.declarations = read_with(unit, probes, compiler, {});
  const Words late = unit.declarations.declared_late;
  if (late.empty()) return unit;
  // gcc only warns of these. clang refuses them, and the experiments need clang.
  for (const std::string& name : late)
    unit.text.insert(unit.text.find('\n') + 1, fmt::format("void {}();\n", name));
  unit.declarations = read_with(unit, probes, compiler, {});
  unit.declarations.declared_late = late;
  return unit;
}

// A probe derives from the class that it is about, which a final one would not allow.
Declarations read_probes(const Unit& unit, const std::string& probes, const Compiler& compiler) {
  return read_with(unit, probes, compiler, {"-Dfinal="});
}

}  // namespace heapwright

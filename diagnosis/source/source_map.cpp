#include "diagnosis/source/source_map.hpp"

#include <algorithm>

namespace heapwright {
namespace {

constexpr std::size_t kMostTokensOfALine = 2000;

using Tokens = std::vector<Token>;

Tokens slice(const Tokens& tokens, std::size_t begin, std::size_t end) {
  return {tokens.begin() + static_cast<std::ptrdiff_t>(begin),
          tokens.begin() + static_cast<std::ptrdiff_t>(end)};
}

// What stands between the brackets from `open` to `end`.
std::vector<Tokens> arguments_in(const Tokens& tokens, std::size_t open, std::size_t end) {
  std::vector<Tokens> arguments;
  std::size_t begin = open + 1;
  for (std::size_t at = begin; at < end; at = after_brackets(tokens, at)) {
    if (tokens[at].text != "," && at + 1 != end) continue;
    arguments.push_back(slice(tokens, begin, at));
    begin = at + 1;
    if (at + 1 == end) break;
  }
  return arguments;
}

// System macros, # and ## are not expanded here, so the two are matched by their longest common
// subsequence.
std::map<std::uint32_t, Token> match(const Tokens& compiled, const Tokens& own) {
  if (std::max(compiled.size(), own.size()) > kMostTokensOfALine) return {};
  const std::size_t width = own.size() + 1;
  std::vector<std::uint16_t> common((compiled.size() + 1) * width);
  for (std::size_t one = compiled.size(); one-- > 0;) {
    for (std::size_t other = own.size(); other-- > 0;) {
      const std::size_t at = one * width + other;
      common[at] = compiled[one].text == own[other].text
                       ? static_cast<std::uint16_t>(common[at + width + 1] + 1)
                       : std::max(common[at + width], common[at + 1]);
    }
  }
  // Another branch of an #if must have defined a macro.
  if (4 * std::size_t{common[0]} < 3 * own.size()) return {};
  std::map<std::uint32_t, Token> origins;
  for (std::size_t one = 0, other = 0; one < compiled.size() && other < own.size();) {
    if (compiled[one].text == own[other].text) {
      origins.emplace(compiled[one++].column, own[other++]);
    } else {
      ++(common[(one + 1) * width + other] >= common[one * width + other + 1] ? one : other);
    }
  }
  return origins;
}

}  // namespace

void SourceMap::add_source(const std::string& path, std::string_view text) {
  const auto number = static_cast<std::uint32_t>(files_.size());
  const Tokens& tokens = files_.emplace_back(File{path, tokens_of(text, number)}).tokens;
  for (std::size_t begin = 0, end = 1; begin < tokens.size(); begin = end++) {
    while (end < tokens.size() && !tokens[end].begins_line) ++end;
    if (end - begin > 2 && tokens[begin].text == "#" && tokens[begin + 1].text == "define")
      define(slice(tokens, begin + 2, end));
  }
}

// Of two definitions the last is taken, since one for debugging mostly stands before its #else.
void SourceMap::define(const Tokens& directive) {
  const Token& name = directive.front();
  MacroDefinition macro{name};
  macro.takes_arguments = directive.size() > 1 && directive[1].text == "(" &&
                          directive[1].column == name.column + name.text.size();
  const std::size_t body = macro.takes_arguments ? after_brackets(directive, 1) : 1;
  for (std::size_t index = 2; index < body; ++index) {
    if (directive[index].is_name()) macro.parameters.push_back(directive[index].text);
  }
  macro.body = slice(directive, body, directive.size());
  numbers_[name.text] = static_cast<std::uint32_t>(macros_.size());
  macros_.push_back(std::move(macro));
}

void SourceMap::add_preprocessed(const std::string& path, std::uint32_t line,
                                 std::string_view text) {
  lines_.try_emplace({path, line}, Line{std::string(text)});
}

// The arguments of a macro that begins on the line belong to it, wherever they end.
SourceMap::Tokens SourceMap::written_on(const std::string& path, std::uint32_t line) const {
  const auto file = std::ranges::find(files_, path, &File::path);
  if (file == files_.end()) return {};
  const Tokens& tokens = file->tokens;
  const auto begin = static_cast<std::size_t>(
      std::ranges::lower_bound(tokens, line, {}, &Token::line) - tokens.begin());
  std::size_t end = begin;
  while (end < tokens.size() && tokens[end].line == line) {
    const bool opens_arguments =
        end > begin && tokens[end].text == "(" && numbers_.contains(tokens[end - 1].text);
    end = opens_arguments ? after_brackets(tokens, end) : end + 1;
  }
  return slice(tokens, begin, end);
}

SourceMap::Tokens SourceMap::expand(const Tokens& tokens,
                                    const std::vector<std::uint32_t>& outer) const {
  Tokens result;
  for (std::size_t at = 0; at < tokens.size() && result.size() <= kMostTokensOfALine; ++at) {
    const auto number = numbers_.find(tokens[at].text);
    const MacroDefinition* macro = number != numbers_.end() ? &macros_[number->second] : nullptr;
    const bool has_bracket = at + 1 < tokens.size() && tokens[at + 1].text == "(";
    if (macro == nullptr || (macro->takes_arguments && !has_bracket) ||
        std::ranges::count(outer, number->second) != 0) {
      result.push_back(tokens[at]);
      continue;
    }
    std::vector<std::uint32_t> chain = tokens[at].macros;
    chain.push_back(number->second);
    std::vector<Tokens> arguments;
    if (macro->takes_arguments) {
      const std::size_t end = after_brackets(tokens, at + 1);
      arguments = arguments_in(tokens, at + 1, end);
      at = end - 1;
    }
    arguments.resize(macro->parameters.size());
    for (Tokens& argument : arguments) argument = expand(argument, outer);
    Tokens body;
    for (const Token& token : macro->body) {
      const auto parameter = std::ranges::find(macro->parameters, token.text);
      if (parameter == macro->parameters.end()) {
        body.emplace_back(token).macros = chain;
      } else {
        const Tokens& argument =
            arguments[static_cast<std::size_t>(parameter - macro->parameters.begin())];
        body.insert(body.end(), argument.begin(), argument.end());
      }
    }
    std::vector<std::uint32_t> inner = outer;
    inner.push_back(number->second);
    for (Token& token : expand(body, inner)) result.push_back(std::move(token));
  }
  return result;
}

std::optional<Token> SourceMap::origin_of(const std::string& path, std::uint32_t line,
                                          std::uint32_t column) {
  const auto known = lines_.find({path, line});
  if (known == lines_.end()) return std::nullopt;
  auto& [preprocessed, origins] = known->second;
  if (!origins) origins = match(tokens_of(preprocessed), expand(written_on(path, line), {}));
  const auto origin = origins->find(column);
  return origin != origins->end() ? std::optional(origin->second) : std::nullopt;
}

}  // namespace heapwright

#include "subjects/source_scan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <vector>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr unsigned kMostAccessorStatements = 2;
constexpr std::string_view kBlanks = " \t\r\n\f\v";

bool is_word_character(char character) {
  const auto code = static_cast<unsigned char>(character);
  return std::isalnum(code) != 0 || code == '_' || code == '$' || code >= 0x80;
}

std::string_view trimmed_front(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(kBlanks), text.size()));
}

std::size_t token_length(std::string_view text) {
  const char first = text.front();
  std::size_t length = 1;
  if (first == '"' || first == '\'') {
    while (length < text.size() && text[length] != first && text[length] != '\n')
      length += text[length] == '\\' ? 2U : 1U;
    return std::min(length + 1, text.size());
  }
  const bool is_number = std::isdigit(static_cast<unsigned char>(first)) != 0;
  while (is_word_character(first) && length < text.size() &&
         (is_word_character(text[length]) || (is_number && text[length] == '\''))) {
    ++length;
  }
  return length;
}

// The file name of a line marker, in which the compiler has escaped as in a C string.
std::string unescaped(std::string_view quoted) {
  std::string name;
  for (std::size_t at = 1; at + 1 < quoted.size(); ++at) {
    unsigned code = static_cast<unsigned char>(quoted[at]);
    if (code == '\\') {
      const std::string_view rest = quoted.substr(++at, 3);
      code = rest.front() == 'n'   ? '\n'
             : rest.front() == 't' ? '\t'
                                   : static_cast<unsigned char>(rest.front());
      if (std::from_chars(rest.begin(), rest.end(), code, 8).ec == std::errc()) at += 2;
    }
    name += static_cast<char>(code);
  }
  return name;
}

class Scanner {
 public:
  SourceScan scan(std::string_view input) {
    while (!input.empty()) {
      const std::size_t end = std::min(input.find('\n'), input.size());
      const std::string_view line = input.substr(0, end);
      input.remove_prefix(std::min(end + 1, input.size()));
      ++line_;
      if (!line.starts_with('#')) read_code(line);
      if (!line.starts_with('#') || read_directive(line)) scan_.text += line;
      scan_.text += '\n';
    }
    return std::move(scan_);
  }

 private:
  struct Token {
    std::string_view text;
    std::size_t line;
  };

  // Returns whether the compiler needs the line.
  bool read_directive(std::string_view line) {
    if (line.starts_with("#define ")) {
      line.remove_prefix(8);
      const std::size_t length = token_length(line);
      scan_.macros[std::string(line.substr(0, length))] = trimmed_front(line.substr(length));
      return false;
    }
    std::size_t number = 0;
    const std::size_t quote = line.find('"');
    if (quote != std::string_view::npos &&
        std::from_chars(line.data() + 2, line.end(), number).ec == std::errc()) {
      line_ = number - 1;
      file_ = unescaped(line.substr(quote, token_length(line.substr(quote))));
    }
    return !line.starts_with("#undef ");
  }

  void read_code(std::string_view line) {
    while (!(line = trimmed_front(line)).empty()) {
      const std::string_view token = line.substr(0, token_length(line));
      line.remove_prefix(token.size());
      if (depth_ > 0) {
        read_in_body(token);
      } else {
        read_at_top(token);
      }
      previous_ = token;
    }
  }

  void read_at_top(std::string_view token) {
    if (token != "{" && token != ";" && token != "}") return head_.push_back({token, line_});
    // What stands in `extern "C" {` or in a nameless namespace is still at the top.
    const bool is_transparent = previous_.starts_with('"') || previous_ == "namespace";
    if (token == "{" && !is_transparent) {
      depth_ = 1;
      begin_function();
    }
    head_.clear();
  }

  void read_in_body(std::string_view token) {
    if (token == "{") ++depth_;
    if (token == "}" && --depth_ == 0) current_ = nullptr;
    if (current_ == nullptr) return;
    if (previous_ == "return" && token != ";") current_->last_return = token;
    const bool begins_statement = previous_ == ";" || previous_ == "{" || previous_ == "}" ||
                                  (previous_ == ":" && token == "return") || previous_ == "else";
    if (begins_statement && token != "}" && token != ";") {
      current_->ends_in_return = token == "return" && (depth_ == 1 || in_last_else_);
      if (depth_ == 1 && previous_ != "else") in_last_else_ = false;
    }
    if (depth_ <= 2 && previous_ == "else") in_last_else_ = token != "if";
    const bool is_too_long = token == ";" && ++statements_ > kMostAccessorStatements;
    if (is_too_long || token == "if" || token == "?" || token == "for" || token == "while")
      current_->is_accessor = false;
  }

  // Drops attributes and specifiers, so that a function's head is `type name ( parameters )`.
  std::vector<Token> plain_head(bool& is_static) const {
    std::vector<Token> plain;
    for (std::size_t at = 0; at < head_.size(); ++at) {
      const std::string_view word = head_[at].text;
      if (word == "__attribute__" || word == "__attribute") {
        for (int depth = 0; ++at < head_.size();) {
          depth += head_[at].text == "(" ? 1 : head_[at].text == ")" ? -1 : 0;
          if (depth == 0) break;
        }
      } else if (word == "static" || word == "inline" || word.starts_with("__inline")) {
        is_static = true;
      } else if (word != "extern" && !word.starts_with('"')) {
        plain.push_back(head_[at]);
      }
    }
    return plain;
  }

  void begin_function() {
    Function function;
    const std::vector<Token> head = plain_head(function.is_static);
    const auto is = [](std::string_view text) {
      return [text](const Token& token) { return token.text == text; };
    };
    const auto open = std::find_if(head.begin(), head.end(), is("("));
    if (open == head.begin() || open == head.end() || std::any_of(head.begin(), open, is("=")) ||
        std::any_of(head.begin(), open, is(":"))) {
      return;
    }
    const auto joined = [](auto begin, auto end) {
      std::string text;
      for (; begin != end; ++begin) text += (text.empty() ? "" : " ") + std::string(begin->text);
      return text;
    };
    function.name = open[-1].text;
    function.result = open - 1 == head.begin() ? "int" : joined(head.begin(), open - 1);
    function.parameters = joined(open + 1, std::find_if(open, head.end(), is(")")));
    if (function.parameters == "void") function.parameters.clear();
    function.place = fmt::format("{}:{}", file_, open[-1].line);
    function.is_accessor = true;
    statements_ = 0;
    current_ = &(scan_.functions[function.name] = function);
  }

  SourceScan scan_;
  std::string file_;
  std::size_t line_ = 0;
  std::vector<Token> head_;
  std::string_view previous_;
  int depth_ = 0;
  Function* current_ = nullptr;
  unsigned statements_ = 0;
  bool in_last_else_ = false;
};

}  // namespace

std::string Function::prototype() const {
  return fmt::format("{} {}({});", result, name, parameters.empty() ? "void" : parameters);
}

const Function* SourceScan::find(std::string_view name) const {
  const auto found = functions.find(name);
  return found != functions.end() ? &found->second : nullptr;
}

SourceScan scan_source(std::string_view preprocessed) { return Scanner().scan(preprocessed); }

std::string without_comments(std::string_view source) {
  std::string code;
  while (!source.empty()) {
    std::size_t length = token_length(source);
    if (source.starts_with("//") || source.starts_with("/*")) {
      const bool is_block = source[1] == '*';
      length = std::min(source.find(is_block ? "*/" : "\n", 2), source.size()) + (is_block ? 2 : 0);
      code += ' ';
    } else {
      code += source.substr(0, length);
    }
    source.remove_prefix(std::min(length, source.size()));
  }
  return code;
}

bool mentions(std::string_view text, std::string_view word, std::string_view then) {
  for (std::size_t at = text.find(word); at != std::string_view::npos;
       at = text.find(word, at + 1)) {
    const std::string_view rest = text.substr(at + word.size());
    const bool is_whole = (at == 0 || !is_word_character(text[at - 1])) &&
                          (rest.empty() || !is_word_character(rest.front()));
    if (is_whole && trimmed_front(rest).starts_with(then)) return true;
  }
  return false;
}

}  // namespace heapwright

#include "diagnosis/source/source_edit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

using Text = std::optional<std::string>;

class LineEditor {
 public:
  LineEditor(const Repair& repair, const SiteTable& table, const Token& origin,
             const SourceMap::File& file, const std::string& text)
      : repair_(repair), table_(table), site_(table.sites[repair.site]), text_(text) {
    for (const Token& token : file.tokens) {
      if (token.line != origin.line) continue;
      if (token.column == origin.column) at_ = tokens_.size();
      tokens_.push_back(token);
    }
  }

  Text changed_line() const {
    if (at_ >= tokens_.size()) return {};
    switch (repair_.edit) {
      case Edit::kOperator:
        return with_other_operator();
      case Edit::kRightOperand:
        if (site_.kind == SiteKind::kOffset) {
          return replaced(at_, end_of_operand(),
                          fmt::format("{} {}", number() < 0 ? '-' : '+', std::abs(number())));
        }
        // Taking 0 away, or adding it, is what leaving the operand out does.
        if (number() == 0 && site_.kind == SiteKind::kArithmetic && site_.op <= Operator::kSubtract)
          return without_right_operand();
        return replaced(at_ + 1, end_of_operand(), std::to_string(number()));
      case Edit::kLeftOperand:
        return at_ > 0 ? replaced(at_ - 1, at_, std::to_string(number())) : Text();
      case Edit::kVariable:
        return tokens_[at_].is_name() && name_of(0) ? replaced(at_, at_ + 1, *name_of(0)) : Text();
      case Edit::kCallee:
        return replaced(at_, at_ + 1, site_.kind == SiteKind::kCopy ? "memmove" : callee());
      case Edit::kConstant:
        return is_assignment() ? replaced(at_ + 1, end_of_statement(), std::to_string(number()))
                               : Text();
      case Edit::kAdjust:
        return with_adjustment();
      case Edit::kConnective:
        return with_other_connective();
      default:
        return {};
    }
  }

  bool removes_whole_line() const {
    return repair_.edit == Edit::kSkip && !repair_.skips_only_null() && !tokens_.empty() &&
           std::ranges::count(tokens_, ";", &Token::text) == 1 && tokens_.back().text == ";";
  }

  Text new_statement() const {
    const Text first = name_of(0);
    if (repair_.edit == Edit::kCall) {
      std::string arguments;
      for (std::size_t index = 0; index + 1 < table_.functions[repair_.function].signature.size();
           ++index) {
        if (!name_of(index)) return {};
        arguments += (index == 0 ? "" : ", ") + *name_of(index);
      }
      return fmt::format("{}({});", callee(), arguments);
    }
    if (!first) return {};
    if (repair_.edit == Edit::kAssign && table_.sites[repair_.other].name != kNone) {
      return fmt::format("{} {}= {};", table_.names[table_.sites[repair_.other].name],
                         repair_.op == Operator::kRight ? "" : symbol_of(repair_.op), *first);
    }
    if (repair_.edit != Edit::kGuard) return {};
    const char result = table_.function_of(repair_.site).signature.front();
    const bool is_pointer = table_.sites[repair_.operands[0].slot].is_pointer;
    const std::uint64_t limit = repair_.operands[1].constant;
    return fmt::format("if ({} {} {}) return{};", *first, symbol_of(repair_.op),
                       repair_.op != Operator::kEqual ? fmt::format("{:#x}", limit)
                       : limit == 0                   ? (is_pointer ? "NULL" : "0")
                                                      : (is_pointer ? "(void *)-1" : "-1"),
                       result == 'v'                       ? ""
                       : result == 'p'                     ? " NULL"
                       : repair_.operands[2].constant == 0 ? " 0"
                                                           : " -1");
  }

 private:
  std::int64_t number() const { return as_signed(repair_.operands[0].constant, site_.bits); }
  std::string callee() const { return table_.functions[repair_.function].name; }
  bool is_assignment() const { return tokens_[at_].text == "="; }

  Text name_of(std::size_t index) const {
    const Operand& operand = repair_.operands[index];
    if (operand.slot == kNone) return std::to_string(operand.constant);
    const Site& site = table_.sites[operand.slot];
    const bool is_named = site.name != kNone && operand.constant == 0 &&
                          operand.loaded_bytes == 0 &&
                          (site.is_variable() || site.kind == SiteKind::kParameter);
    return is_named ? Text(table_.names[site.name]) : Text();
  }

  std::size_t end_of(std::size_t token) const {
    return tokens_[token].column - 1 + tokens_[token].text.size();
  }
  Text replaced(std::size_t first, std::size_t end, const std::string& with) const {
    if (first >= end || end > tokens_.size()) return {};
    return text_.substr(0, tokens_[first].column - 1) + with + text_.substr(end_of(end - 1));
  }
  Text without_right_operand() const {
    if (at_ == 0 || end_of_operand() > tokens_.size()) return {};
    return text_.substr(0, end_of(at_ - 1)) + text_.substr(end_of(end_of_operand() - 1));
  }

  // A name, a number or a bracket, with its signs, calls and members, and the factors of a sum.
  std::size_t end_of_operand() const {
    const auto is = [&](std::size_t index, std::initializer_list<std::string_view> texts) {
      return index < tokens_.size() && std::ranges::count(texts, tokens_[index].text) != 0;
    };
    const bool takes_factors = !is(at_, {"*", "/", "%"});
    std::size_t end = at_;
    do {
      for (++end; is(end, {"~", "-", "!", "*"});) ++end;
      end = end < tokens_.size() ? after_brackets(tokens_, end) : end + 1;
      while (is(end, {"(", "["})) end = after_brackets(tokens_, end);
    } while (is(end, {".", "->"}) || (takes_factors && is(end, {"*", "/"})));
    return end;
  }
  std::size_t end_of_statement() const {
    std::size_t end = at_;
    while (end < tokens_.size() && tokens_[end].text != ";") ++end;
    return end < tokens_.size() ? end : 0;
  }

  Text with_other_operator() const {
    const std::string& old = tokens_[at_].text;
    if (repair_.op == Operator::kLeft) return without_right_operand();
    if (repair_.op == Operator::kRight || site_.kind > SiteKind::kOffset) return {};
    const std::string symbol(
        site_.kind == SiteKind::kOffset && old[0] == '-' ? "+" : symbol_of(repair_.op));
    const bool is_compound = site_.kind != SiteKind::kComparison && old.ends_with('=');
    return replaced(at_, at_ + 1, is_compound ? symbol + "=" : symbol);
  }

  Text with_other_connective() const {
    for (std::size_t index = at_; index < tokens_.size(); ++index) {
      const std::string& old = tokens_[index].text;
      if (old == "&&" || old == "||") return replaced(index, index + 1, old == "&&" ? "||" : "&&");
    }
    return {};
  }

  Text with_adjustment() const {
    if (repair_.op > Operator::kSubtract || site_.is_pointer || !name_of(0)) return {};
    const std::string term =
        repair_.operands[0].slot != kNone
            ? fmt::format(" {} {}", symbol_of(repair_.op), *name_of(0))
            : fmt::format(" {} {}", number() < 0 ? '-' : '+', std::abs(number()));
    if (site_.kind == SiteKind::kRead)
      return replaced(at_, at_ + 1, "(" + tokens_[at_].text + term + ")");
    const std::size_t end = end_of_statement();
    return is_assignment() ? replaced(end, end == 0 ? 0 : end + 1, term + ";") : Text();
  }

  const Repair& repair_;
  const SiteTable& table_;
  const Site& site_;
  const std::string& text_;
  std::vector<Token> tokens_;
  std::size_t at_ = SIZE_MAX;
};

}  // namespace

std::string SourceEdit::applied_to(std::string_view text) const {
  std::string result;
  for (std::uint32_t number = 1; !text.empty(); ++number) {
    const std::string_view old = take_line(text);
    if (number == line && added) result += *added + "\n";
    if (number != line || !removed) result.append(old) += '\n';
  }
  return result;
}

std::optional<SourceEdit> edit_for(const Repair& repair, const SiteTable& table,
                                   const Token& origin, const SourceMap::File& file,
                                   const std::string& text) {
  const LineEditor editor(repair, table, origin, file, text);
  SourceEdit edit{file.path, origin.line};
  if (repair.inserts()) {
    const Text statement = editor.new_statement();
    if (!statement) return std::nullopt;
    edit.added = text.substr(0, text.find_first_not_of(" \t")) + *statement;
    return edit;
  }
  edit.removed = text;
  edit.added = editor.changed_line();
  if (edit.added == edit.removed || (!edit.added && !editor.removes_whole_line()))
    return std::nullopt;
  return edit;
}

}  // namespace heapwright

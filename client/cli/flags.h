#pragma once

#include <CLI/App.hpp>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace couplet::cli {

// Adds flags to one group of a command's help. CLI11's own conversions would read "010" as 8 and
// "-1" as a huge seed, and are slow to compile, so values are parsed here.
class Flags {
 public:
  Flags(CLI::App& command, std::string group) : command_(command), group_(std::move(group)) {}

  CLI::Option* Switch(const std::string& name, bool& value, const std::string& help) {
    return command_.add_flag(name, value, help)->group(group_);
  }

  CLI::Option* Text(const std::string& name, const std::string& type, std::string& value,
                    const std::string& help) {
    return Add(name, type, help, "a value", [&value](const std::string& text) {
      value = text;
      return !text.empty();
    });
  }

  // May be given more than once.
  CLI::Option* List(const std::string& name, std::vector<std::string>& values,
                    const std::string& help) {
    const auto append = [&values](const std::string& text) {
      values.push_back(text);
      return true;
    };
    return Add(name, "A,B", help, "", append)->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }

  template <typename Whole>
  CLI::Option* Count(const std::string& name, std::optional<Whole>& value, const std::string& help,
                     std::type_identity_t<Whole> least = 1,
                     std::type_identity_t<Whole> most = ~Whole{0}) {
    return Add(name, "N", help, absl::StrCat("a whole number from ", least, " to ", most),
               [&value, least, most](const std::string& text) {
                 return absl::SimpleAtoi(text, &value.emplace()) && value >= least && value <= most;
               });
  }

  CLI::Option* Number(const std::string& name, std::optional<double>& value,
                      const std::string& help) {
    return Add(name, "X", help, "a number", [&value](const std::string& text) {
      return absl::SimpleAtod(text, &value.emplace());
    });
  }

  template <typename Value>
  CLI::Option* Choice(const std::string& name, Value& value,
                      const std::vector<std::pair<std::string, Value>>& choices,
                      const std::string& help) {
    const std::string names = absl::StrJoin(
        choices, ", ", [](std::string* out, const auto& choice) { *out += choice.first; });
    return Add(name, "NAME", help + ". One of: " + names, "one of " + names,
               [&value, choices](const std::string& text) {
                 for (const auto& [spelling, meaning] : choices) {
                   if (spelling != text) continue;
                   value = meaning;
                   return true;
                 }
                 return false;
               });
  }

  CLI::Option* Word(const std::string& name, std::string& value,
                    const std::vector<std::string>& words, const std::string& help) {
    std::vector<std::pair<std::string, std::string>> choices;
    choices.reserve(words.size());
    for (const std::string& word : words) choices.emplace_back(word, word);
    return Choice(name, value, choices, help);
  }

 private:
  CLI::Option* Add(const std::string& name, const std::string& type, const std::string& help,
                   const std::string& allowed, std::function<bool(const std::string&)> parse) {
    const CLI::callback_t parse_all = [=](const CLI::results_t& texts) {
      for (const std::string& text : texts) {
        if (parse(text)) continue;
        throw CLI::ValidationError(absl::StrCat(name, " takes ", allowed, ", not \"", text, "\""));
      }
      return true;
    };
    CLI::Option* option = command_.add_option(name, parse_all, help)->type_name(type);
    return option->get_positional() ? option->type_name("") : option->group(group_);
  }

  CLI::App& command_;
  std::string group_;
};

}  // namespace couplet::cli

#pragma once

#include <functional>
#include <string>
#include <string_view>

/// Text that a terminal shows and does not obey. A control character or a mark of writing direction
/// becomes its escape in JSON, such as \u001b, so JSON keeps its meaning. A byte that is not UTF-8
/// becomes one such as \x9b. Line feeds and tabs stay.
namespace pmqs::host {

std::string printable(std::string_view text);

/// For a cell of a table: line feeds and tabs are escaped too.
std::string printable_cell(std::string_view text);

/// Gives `printable(text)` to `write` in parts, and allocates nothing.
void write_printable(std::string_view text, const std::function<void(std::string_view)>& write);

}  // namespace pmqs::host

#include "diagnosis/repairs/slice.hpp"

#include "diagnosis/repairs/shape.hpp"

namespace heapwright {

std::set<SiteId> assignments_behind(SiteId site, const SiteTable& table) {
  const SiteRange own = statement_at(site, table);
  std::set<SiteId> variables;
  const auto add_variables_of = [&](SiteRange statement) {
    for (SiteId id = statement.begin; id < statement.end; ++id) {
      if (table.sites[id].kind == SiteKind::kRead) variables.insert(table.sites[id].slot);
    }
  };
  add_variables_of(own);
  std::set<SiteId> assignments;
  for (SiteId id = own.begin; id-- > table.function_of(site).first_site;) {
    const Site& earlier = table.sites[id];
    if (earlier.kind != SiteKind::kAssignment || !variables.contains(earlier.slot) ||
        is_parameter(id, table))
      continue;
    assignments.insert(id);
    // Each side of a `?:` is a statement of its own.
    SiteRange line{id, id};
    while (line.begin > table.function_of(site).first_site &&
           table.sites[line.begin - 1].line == earlier.line)
      --line.begin;
    add_variables_of(line);
  }
  return assignments;
}

}  // namespace heapwright

// Each submission gets runs of the command to itself, so that whatever it does costs its row alone.
#pragma once

#include "cli/class/plan.hpp"
#include "cli/class/row.hpp"

namespace heapwright {

// Its functions throw only Interrupted. Once one has come to no verdict, the later ones do nothing.
class Examiner {
 public:
  // `target` names a folder.
  Examiner(std::string name, TargetOptions target, const ClassPlan& plan);

  // The terms that its files state, which takes a build.
  CourseTerms survey();
  void hold_to(const CourseTerms& terms);
  void check();
  void replay();
  void fail(const std::string& message);

  const Row& row() const { return row_; }

 private:
  template <typename Step>
  void attempt(Step step);
  std::string run(const Words& command, const Words& flags) const;
  void take_finding(const std::string& headline, const std::string& source);
  void warn(const std::string& text);

  TargetOptions target_;
  const ClassPlan& plan_;
  Row row_;
};

}  // namespace heapwright

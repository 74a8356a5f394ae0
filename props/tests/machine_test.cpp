#include "support/machine.hpp"

#include <gtest/gtest.h>

#include "support/scratch_folder.hpp"

namespace heapwright {
namespace {

class CpuQuota : public testing::Test {
 protected:
  void put(const fs::path& file, std::string_view text) const {
    make_folder((top_.path() / file).parent_path());
    write_file(top_.path() / file, text);
  }
  std::optional<double> quota(const std::string& membership) const {
    return cpu_quota(membership, top_.path());
  }

 private:
  ScratchFolder top_;
};

TEST_F(CpuQuota, IsTheTightestOfAGroupAndThoseAboveIt) {
  put("course/student/cpu.max", "max 100000\n");
  EXPECT_EQ(quota("0::/course/student\n"), std::nullopt);
  put("course/cpu.max", "150000 100000\n");
  put("cpu.max", "400000 100000\n");
  EXPECT_EQ(quota("0::/course/student\n"), 1.5);
}

TEST_F(CpuQuota, IsFoundInAContainerWithGroupsOfVersion1) {
  put("cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  put("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  const std::string membership = "5:cpuset:/\n4:cpu,cpuacct:/docker/1234\n";
  EXPECT_EQ(quota(membership), std::nullopt);
  put("cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(quota(membership), 0.5);
}

}  // namespace
}  // namespace heapwright

// The default number of threads keeps to the affinity and to the control groups.

#include "host/ranks/cores.hpp"

#include <sched.h>

#include <cmath>
#include <thread>

#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

namespace pmqs::test {
namespace {

TEST_CASE("A thread that is bound to one core counts one") {
  int cores = 0;
  std::thread([&] {
    cpu_set_t one{};
    CPU_SET(sched_getcpu(), &one);
    cores = sched_setaffinity(0, sizeof(one), &one) == 0 ? host::usable_cores() : -1;
  }).join();
  CHECK(cores == 1);
}

TEST_CASE("The quota is the least of a control group and those above it") {
  const ScratchFolder root;
  CHECK(std::isinf(host::cpu_quota(root.path())));

  root.write("proc/self/mountinfo",
             "30 23 0:26 / /two rw shared:4 - cgroup2 cgroup2 rw\n"
             "31 23 0:27 /pod /version\\0401 rw - cgroup cgroup rw,cpu,cpuacct\n"
             "32 23 0:28 / /sets rw - cgroup cgroup rw,cpuset\n");
  root.write("two/slice/cpu.max", "250000 100000\n");
  root.write("two/slice/job/cpu.max", "max 100000\n");
  root.write("two/slice/job/step/cpu.max", "400000 100000\n");
  root.write("two/other/cpu.max", "100000 100000\n");
  root.write("proc/self/cgroup", "0::/slice/job/step\n");
  CHECK(host::cpu_quota(root.path()) == 2.5);

  for (const auto& [group, quota] : {std::pair{"version 1", "-1"}, {"version 1/box", "150000"}}) {
    root.write(std::filesystem::path(group) / "cpu.cfs_quota_us", quota);
    root.write(std::filesystem::path(group) / "cpu.cfs_period_us", "50000");
  }
  root.write("proc/self/cgroup", "3:cpuset:/pod/box\n2:cpu,cpuacct:/pod\n0::/\n");
  CHECK(std::isinf(host::cpu_quota(root.path())));
  root.write("proc/self/cgroup", "2:cpu,cpuacct:/pod/box/inner\n0::/\n");
  CHECK(host::cpu_quota(root.path()) == 3);
}

}  // namespace
}  // namespace pmqs::test

// Paths as they go back to Python.
#pragma once

#include "network.hpp"

namespace bnp {

struct Paths {
  std::vector<double> costs;
  std::vector<int> arcs;  // of all paths, one after the other
  std::vector<int> ends;  // where each path ends in `arcs`

  void append(double cost, const std::vector<int>& path) {
    costs.push_back(cost);
    arcs.insert(arcs.end(), path.begin(), path.end());
    ends.push_back(static_cast<int>(arcs.size()));
  }
};

}  // namespace bnp

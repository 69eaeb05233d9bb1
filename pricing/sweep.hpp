// A heuristic for graphs in which time is all that matters: the knapsack's dynamic program.
//
// Put the items in some order, and keep for each vertex a table of the least cost by time. One pass
// of Bellman-Ford that enters each item once, in that order, finds the cheapest of the paths that
// keep the order, and all of those are elementary. A table is a flat array, so a pass costs far
// less than labeling, and many orders can be tried. Each path found takes its items out of the next
// pass, so that the paths complement each other, which is what a master likes best.
//
// Only *junctions*, the vertices without an item, have tables. A visit is one move: an arc from a
// junction to an item's vertex, and an arc on to a junction that takes no time.
//
// One Work resource is honoured by a few lanes: in lane k the current stretch starts no earlier
// than a fixed time, and so may last until a fixed time. All rounding is on the safe side.
#pragma once

#include <random>

#include "paths.hpp"
#include "watch.hpp"

namespace bnp {

class Sweep {
 public:
  explicit Sweep(Network network);

  // Up to `count` paths below the threshold, giving up after `tries` passes in a row without one.
  Paths run(const std::vector<double>& costs, double threshold, int count, int tries,
            std::uint64_t seed, Watch& watch);

 private:
  static constexpr int MOST_LANES = 8;
  struct Span {
    int first, last;
  };
  struct Move {  // in cells of time
    int from, to, use;
    Span window;
    bool rests;
    int arc, onward;  // `onward` is -1 unless the move is a visit
    float cost = 0;
    int relaxed_from = 0;  // the version of `from` that it has last seen
  };
  // A junction's table after a move has improved it. Old versions are kept to trace paths back,
  // and share the rows that have not changed.
  struct Version {
    const Move* move;
    int from, previous;  // the versions of the move's two ends that it came from
    std::array<int, MOST_LANES> rows;
  };

  void draw_order();
  void draw_lanes();
  void pass(Watch& watch);
  void relax_until_stable(std::vector<Move>& moves);
  bool relax(Move& move, int from);
  Span arrivals(const Move& move, int lane) const;
  const float* departures(const Move& move, int from, int lane, int time);
  std::vector<int> trace() const;
  int lanes() const { return static_cast<int>(lane_start_.size()); }
  // Place 0 of a row is the time `lane_start_[lane]`.
  float* row(int version, int lane) const {
    return pool_.data() + static_cast<std::size_t>(versions_[version].rows[lane]) * width_;
  }

  Network network_;
  int cells_ = 0, width_ = 0;  // times in all, and in a lane
  std::vector<int> lane_start_;
  std::vector<std::vector<Move>> visits_;  // by item
  std::vector<Move> inner_, closing_;      // the other moves: those that lead on to an item, or not

  std::minstd_rand random_;
  std::vector<std::pair<double, int>> order_;  // times and items
  std::vector<char> taken_;
  std::vector<int> current_;  // by vertex, its newest version
  std::vector<Version> versions_;
  std::vector<float> any_lane_;  // the best of all lanes of the version `merged_`
  int merged_ = -1, rows_used_ = 0;
  static thread_local std::vector<float> pool_;  // shared by all sweeps, to stay in the cache
};

}  // namespace bnp

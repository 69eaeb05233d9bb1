// Completion bounds by dynamic programming over (time, vertex, start of the current stretch).
//
// It relaxes everything but the clock and the first Work, and rounds in the path's favour. On a
// graph with few arcs for each vertex, a table costs less than the labels that it saves.
#pragma once

#include <memory>

#include "rules.hpp"
#include "watch.hpp"

namespace bnp {

class Table {
 public:
  // For the labels of one direction. Returns false if the table would be too large, or of no use
  // because paths can circle within one of its cells of time.
  bool fill(const Instance& instance, int direction, Watch& watch);
  void release() {
    if (capacity_ > 1 << 19) entries_.reset(), capacity_ = 0;
  }

  // No path from here to the goal costs less.
  double bound(int vertex, Value time) const { return unit_cost_ * at(cell_of(time), vertex).lane[LAST]; }
  double bound(int vertex, const Word* label) const;

  // In lane k, the stretch has started no later than the cell `latest_start_[k]`.
  struct alignas(32) Entry {
    std::int32_t lane[LANES];
  };
  struct Move {
    int to, use, first, last;  // `first` and `last` limit the departure
    std::int32_t cost;
    bool rests;
  };

 private:
  static constexpr int LAST = LANES - 1;
  int cell_of(Value time) const { return static_cast<int>((time - first_time_) / unit_time_); }
  const Entry& at(int cell, int vertex) const {
    return entries_[static_cast<std::size_t>(cell) * vertices_ + vertex];
  }

  Value first_time_ = 0, unit_time_ = 1;
  double unit_cost_ = 1;
  int cells_ = 0, vertices_ = 0, work_field_ = 0;  // the field is 0 if there is no Work
  std::array<int, LANES> latest_start_{};
  std::unique_ptr<Entry[]> entries_;
  std::size_t capacity_ = 0;
};

}  // namespace bnp

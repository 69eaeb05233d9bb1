#include "table.hpp"

#include <span>

namespace bnp {
namespace {

constexpr int MOST_CELLS = 1024;
constexpr std::size_t MOST_ENTRIES = std::size_t{1} << 22;
constexpr std::int32_t HUGE_COST = 1 << 30;  // costs are whole and below 2^20, so nothing overflows

// `barred[cell]` is huge in the lanes whose stretch has run out by then, and very negative in the
// others. `rested[cell]` is the lane of a stretch that starts then.
BNP_VECTORISED void fill_cell(Table::Entry* row, int cell, int vertices, std::span<const int> order,
                              const Table::Move* moves, const int* first_move,
                              const Table::Entry* barred, const int* rested) {
  for (std::size_t k = 0; k < order.size(); ++k) {
    Table::Entry best = row[vertices + order[k]];  // waiting
    for (const Table::Move* move = moves + first_move[k]; move != moves + first_move[k + 1]; ++move) {
      if (cell < move->first || cell > move->last) continue;
      const Table::Entry next = row[move->use * vertices + move->to], bar = barred[cell + move->use];
      const std::int32_t cost = move->cost;
      if (move->rests) {
        const std::int32_t offer = std::max(cost + next.lane[rested[cell + move->use]], -HUGE_COST);
        for (int lane = 0; lane < LANES; ++lane) best.lane[lane] = std::min(best.lane[lane], offer);
      } else {
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; ++lane) {
          const std::int32_t sum = cost + next.lane[lane], offer = sum > bar.lane[lane] ? sum : bar.lane[lane];
          best.lane[lane] = offer < best.lane[lane] ? offer : best.lane[lane];
        }
      }
    }
    row[order[k]] = best;
  }
}

}  // namespace

bool Table::fill(const Instance& instance, int direction, Watch& watch) {
  const Network& network = instance.network;
  Rules rules(instance, direction);
  rules.prepare({Memory::MINIMAL, false, false}, false);
  vertices_ = network.vertices();
  first_time_ = rules.first_time();
  const Value span = std::max<Value>(0, rules.last_time() - first_time_);
  unit_time_ = span / MOST_CELLS + 1;
  cells_ = static_cast<int>(span / unit_time_) + 1;
  const std::size_t size = static_cast<std::size_t>(cells_ + 1) * vertices_;
  if (size > MOST_ENTRIES) return false;

  double largest = std::numeric_limits<double>::min();
  for (const double cost : instance.cost)
    if (cost < INFINITE) largest = std::max(largest, std::abs(cost));
  unit_cost_ = std::ldexp(1.0, std::ilogb(largest) - 19);

  // Within a cell, a vertex is filled after all those that it leads to.
  std::vector<int> order = network.order, place(vertices_);
  if (direction == FORWARD) std::ranges::reverse(order);
  for (int k = 0; k < vertices_; ++k) place[order[k]] = k;
  std::vector<std::vector<Move>> leaving(vertices_);
  for (int arc = 0; arc < network.arcs(); ++arc) {
    const Step step = rules.step(arc);
    if (step.cost == INFINITE || step.last < first_time_) continue;
    const int from = place[rules.from(arc)], use = static_cast<int>(step.use / unit_time_);
    if (use == 0 && place[step.to] >= from) return false;
    leaving[from].push_back({step.to, use, cell_of(step.lower) - use, cell_of(rules.upper(step.to, 0)) - use,
                             static_cast<std::int32_t>(std::floor(step.cost / unit_cost_)),
                             !network.works.empty() && network.works[0].rests[arc]});
  }
  std::vector<Move> moves;
  std::vector<int> first_move{0};
  for (const auto& own : leaving) {
    moves.insert(moves.end(), own.begin(), own.end());
    first_move.push_back(static_cast<int>(moves.size()));
  }

  work_field_ = network.works.empty() ? 0 : network.windows;
  const int limit = work_field_ ? static_cast<int>((network.works[0].limit + unit_time_ - 1) / unit_time_) : cells_;
  for (int k = 0; k < LANES; ++k) latest_start_[k] = k * std::max(0, cells_ - 1 - limit) / LAST;
  latest_start_[LAST] = cells_;
  std::vector<Entry> barred(cells_);
  std::vector<int> rested(cells_);
  for (int cell = 0; cell < cells_; ++cell)
    for (int k = 0; k < LANES; ++k) {
      barred[cell].lane[k] = cell > latest_start_[k] + limit ? HUGE_COST : -HUGE_COST;
      rested[cell] += cell > latest_start_[k];
    }

  if (capacity_ < size) entries_ = std::make_unique_for_overwrite<Entry[]>(capacity_ = size);
  Entry* row = &entries_[size - vertices_];
  for (int v = 0; v < vertices_; ++v) std::ranges::fill(row[v].lane, v == rules.goal() ? 0 : HUGE_COST);
  for (int cell = cells_ - 1; cell >= 0; --cell) {
    if (cell % 16 == 0 && watch.expired()) return false;
    row -= vertices_;
    fill_cell(row, cell, vertices_, order, moves.data(), first_move.data(), barred.data(), rested.data());
  }
  // A cost that has hit the floor is no bound any more.
  return std::all_of(row, row + vertices_, [](const Entry& e) { return e.lane[LAST] > -HUGE_COST; });
}

double Table::bound(int vertex, const Word* label) const {
  if (!work_field_) return bound(vertex, time_of(label));
  const Value* work = fields_of(label) + work_field_;
  const int now = cell_of(time_of(label)), worked = static_cast<int>(work[0] / unit_time_);
  const int latest_start = cell_of(-work[1]);
  // By waiting, the label can have started later, and so reach later lanes.
  std::int32_t best = HUGE_COST;
  for (int k = 0, start = 0; k < LANES && start <= latest_start; start = latest_start_[k++] + 1)
    if (const int cell = std::max(now, start + worked); now - worked <= latest_start_[k] && cell < cells_)
      best = std::min(best, at(cell, vertex).lane[k]);
  return unit_cost_ * best;
}

}  // namespace bnp

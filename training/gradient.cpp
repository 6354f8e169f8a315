// The network of src/separate/source/network.cpp over many frames at once, and back again.
#include "gradient.hpp"

#include <cmath>

namespace unecho::training {
namespace {

using Eigen::ArrayXf;
using Eigen::ArrayXXf;
using Eigen::Index;
using RowMajor = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr Index kZoneRows = kLanes;
constexpr Index kZones = NetworkWeights::kZones;
constexpr Index kUnits = NetworkWeights::kUnits;
constexpr Index kContextUnits = NetworkWeights::kContextUnits;
constexpr Index kHeard = NetworkWeights::kContextInputs - kContextUnits;

constexpr float kCompression = 0.15F;  // of power: about how loudness grows
constexpr float kLoudnessWeight = 20;
constexpr float kWaveformWeight = 0.06F;
constexpr float kWaveformFloor = 1e-4F;  // of the near end's power: no error below this matters

template <std::size_t Rows, std::size_t Columns>
Eigen::Map<const RowMajor> view(const Weights<Rows, Columns>& weights) {
  return {weights[0].data(), Rows, Columns};
}

template <std::size_t Rows, std::size_t Columns>
Eigen::Map<RowMajor> view(Weights<Rows, Columns>& weights) {
  return {weights[0].data(), Rows, Columns};
}

/// Adds each row of `rows` to `count` rows of `to` in turn.
void add_repeated(Eigen::Ref<Matrix> to, const Eigen::Ref<const Matrix>& rows, Index count) {
  for (Index column = 0; column < to.cols(); ++column) {
    Eigen::Map<Matrix>(&to(0, column), count, rows.rows()).rowwise() +=
        rows.col(column).transpose();
  }
}

/// Sums each run of `count` rows.
Matrix sum_runs(const Matrix& rows, Index count) {
  const Matrix sums =
      Eigen::Map<const Matrix>(rows.data(), count, rows.size() / count).colwise().sum();
  return sums.reshaped(rows.rows() / count, rows.cols());
}

/// For each band, the sum of the bands on either side. It is its own transpose.
Matrix neighbours(const Matrix& rows) {
  const Eigen::Map<const Matrix> from(rows.data(), kBandRows, rows.size() / kBandRows);
  Matrix sums = Matrix::Zero(rows.rows(), rows.cols());
  Eigen::Map<Matrix> to(sums.data(), from.rows(), from.cols());
  to.topRows(kBandRows - 1) = from.bottomRows(kBandRows - 1);
  to.bottomRows(kBandRows - 1) += from.topRows(kBandRows - 1);
  return sums;
}

/// A gated cell that is stepped through a chunk, with `Rows` rows in each frame.
template <int Rows, int Units>
class Cell {
 public:
  using State = Eigen::Array<float, Rows, Units>;
  using Sums = Eigen::Array<float, Rows, 2 * Units>;

  /// `sums` holds what the gates and candidates get from everything but the cell's own state.
  Cell(const Matrix& sums, const Matrix& recurrent, Matrix& state)
      : recurrent_(recurrent),
        squashed_(sums.rows(), 2 * Units),
        states_(sums.rows() + Rows, Units) {
    State now = state;
    states_.topRows<Rows>() = now;
    for (Index row = 0; row < sums.rows(); row += Rows) {
      const Sums sum = sums.middleRows<Rows>(row) + now.matrix() * recurrent_;
      const Sums squashed = sum / (1 + sum.abs());
      const State open = 0.5F + 0.5F * squashed.template leftCols<Units>();
      now += open.square() * (squashed.template rightCols<Units>() - now);
      squashed_.middleRows<Rows>(row) = squashed;
      states_.middleRows<Rows>(row + Rows) = now;
    }
    state = now;
  }

  [[nodiscard]] auto before() const { return states_.topRows(squashed_.rows()); }
  [[nodiscard]] auto after() const { return states_.bottomRows(squashed_.rows()); }

  /// From the gradient with respect to `after`, that with respect to the sums.
  [[nodiscard]] Matrix back(const Matrix& d_after) const {
    Matrix d_sums(squashed_.rows(), 2 * Units);
    State d_state = State::Zero();
    for (Index row = squashed_.rows() - Rows; row >= 0; row -= Rows) {
      d_state += d_after.middleRows<Rows>(row).array();
      const Sums squashed = squashed_.middleRows<Rows>(row);
      const State open = 0.5F + 0.5F * squashed.template leftCols<Units>();
      const State change =
          squashed.template rightCols<Units>() - states_.middleRows<Rows>(row).array();
      Sums d_sum;
      d_sum << d_state * open * change, d_state * open.square();
      d_sum *= (1 - squashed.abs()).square();
      d_sums.middleRows<Rows>(row) = d_sum;
      d_state = d_state * (1 - open.square()) + (d_sum.matrix() * recurrent_.transpose()).array();
    }
    return d_sums;
  }

 private:
  Eigen::Matrix<float, Units, 2 * Units> recurrent_;
  Matrix squashed_;
  Matrix states_;
};

ArrayXf log_sigmoid(const ArrayXf& x) { return x.min(0.0F) - (1 + (-x.abs()).exp()).log(); }

/// Returns the loss's terms, and replaces `logits` by its gradient with respect to them.
Eigen::Array3f judge(const Chunk& chunk, Matrix& logits) {
  const auto rows = static_cast<float>(logits.rows());
  const ArrayXf loudness = (kCompression * chunk.error).exp();
  const ArrayXf log_wiener = log_sigmoid(chunk.near - chunk.residual);

  // Cross-entropy against the true share.
  const ArrayXf share_logit = logits.col(0);
  const ArrayXf log_share = log_sigmoid(share_logit);
  const ArrayXf near_share = log_wiener.exp();
  const float share_loss = (loudness * (near_share * share_logit - log_share)).mean();
  logits.col(0) = loudness * (log_share.exp() - 1 + near_share) / rows;

  // The output's loudness beside that of an ideal Wiener gain.
  const ArrayXf log_gain = log_sigmoid(logits.col(1));
  const ArrayXf gain = log_gain.exp();
  const ArrayXf heard = loudness * (2 * kCompression * log_gain).exp();
  const ArrayXf miss = heard - loudness * (2 * kCompression * log_wiener).exp();
  logits.col(1) = kLoudnessWeight * 4 * kCompression / rows * miss * heard * (1 - gain);

  // The logarithm of all error, so that a well cancelled call still wants its voice untouched.
  const ArrayXf near = chunk.near.exp();
  const ArrayXf lost = near * (1 - gain);
  const ArrayXf left = chunk.residual.exp() * gain;
  const float wrong = (lost * (1 - gain) + left * gain + kWaveformFloor * near).mean() + 3e-8F;
  logits.col(1).array() += 2 * kWaveformWeight / (rows * wrong) * (left - lost) * gain * (1 - gain);
  return {share_loss, miss.square().mean(), std::log(wrong)};
}

}  // namespace

Eigen::Array3f add_gradient(const NetworkWeights& weights, const Chunk& chunk, Memory& memory,
                            NetworkWeights& gradient) {
  const Index frames = chunk.frame_cues.rows();
  const auto context_cell = view(weights.context_cell);
  const auto context_out = view(weights.context_out);
  const auto cell = view(weights.cell);
  const auto hidden = view(weights.hidden);
  const auto output = view(weights.output);

  // Forward.
  Matrix units = Matrix(view(weights.input_bias).transpose()).replicate(frames, 1);
  units.noalias() += chunk.band_cues * view(weights.input);
  units = units.array().max(0.0F).colwise() * chunk.present;
  const Matrix zones = sum_runs(units, kZoneRows) / kZoneRows;
  Matrix heard(frames, kHeard);
  for (Index zone = 0; zone < kZones; ++zone) {
    heard.middleCols(zone * kUnits, kUnits) = zones(Eigen::seqN(zone, frames, kZones), Eigen::all);
  }
  heard.rightCols(Cues::kPerFrame) = chunk.frame_cues;
  const Cell<1, kContextUnits> context(
      (heard * context_cell.topRows(kHeard)).rowwise() + context_cell.bottomRows<1>(),
      context_cell.middleRows(kHeard, kContextUnits), memory.context);
  const Matrix biases = (context.after() * context_out.topRows(kContextUnits)).rowwise() +
                        context_out.bottomRows<1>();

  const Matrix beside = neighbours(units);
  Matrix sums = units * cell.topRows(kUnits);
  sums.noalias() += beside * cell.middleRows(kUnits, kUnits);
  add_repeated(sums, biases.leftCols(2 * kUnits), kBandRows);
  const Cell<kBandRows, kUnits> bands(sums, cell.bottomRows(kUnits), memory.bands);
  Matrix last = units * hidden.topRows(kUnits);
  last.noalias() += bands.after() * hidden.bottomRows(kUnits);
  add_repeated(last, biases.rightCols(kUnits), kBandRows);
  last = last.cwiseMax(0.0F);
  Matrix d_logits = (last * output.topRows(kUnits)).rowwise() + output.bottomRows<1>();
  Eigen::Array3f losses = judge(chunk, d_logits);

  // Backward. d_x is the gradient with respect to x.
  view(gradient.output).topRows(kUnits).noalias() += last.transpose() * d_logits;
  view(gradient.output).bottomRows<1>() += d_logits.colwise().sum();
  Matrix d_last = d_logits * output.topRows(kUnits).transpose();
  d_last.array() *= (1e20F * last.array()).min(1.0F);  // the slope of a rectifier
  view(gradient.hidden).topRows(kUnits).noalias() += units.transpose() * d_last;
  view(gradient.hidden).bottomRows(kUnits).noalias() += bands.after().transpose() * d_last;
  const Matrix d_sums = bands.back(d_last * hidden.bottomRows(kUnits).transpose());
  view(gradient.cell).topRows(kUnits).noalias() += units.transpose() * d_sums;
  view(gradient.cell).middleRows(kUnits, kUnits).noalias() += beside.transpose() * d_sums;
  view(gradient.cell).bottomRows(kUnits).noalias() += bands.before().transpose() * d_sums;

  Matrix d_biases(frames, 3 * kUnits);
  d_biases << sum_runs(d_sums, kBandRows), sum_runs(d_last, kBandRows);
  view(gradient.context_out).topRows(kContextUnits) += context.after().transpose() * d_biases;
  view(gradient.context_out).bottomRows<1>() += d_biases.colwise().sum();
  const Matrix d_context = context.back(d_biases * context_out.topRows(kContextUnits).transpose());
  view(gradient.context_cell).topRows(kHeard) += heard.transpose() * d_context;
  view(gradient.context_cell).middleRows(kHeard, kContextUnits) +=
      context.before().transpose() * d_context;
  view(gradient.context_cell).bottomRows<1>() += d_context.colwise().sum();

  Matrix d_zones(zones.rows(), kUnits);
  for (Index zone = 0; zone < kZones; ++zone) {
    d_zones(Eigen::seqN(zone, frames, kZones), Eigen::all) =
        d_context * context_cell.middleRows(zone * kUnits, kUnits).transpose() / kZoneRows;
  }
  Matrix d_units = neighbours(d_sums * cell.middleRows(kUnits, kUnits).transpose());
  d_units.noalias() += d_sums * cell.topRows(kUnits).transpose();
  d_units.noalias() += d_last * hidden.topRows(kUnits).transpose();
  add_repeated(d_units, d_zones, kZoneRows);
  d_units.array() *= (1e20F * units.array()).min(1.0F);
  view(gradient.input).noalias() += chunk.band_cues.transpose() * d_units;
  for (Index frame = 0; frame < frames; ++frame) {
    view(gradient.input_bias) += d_units.middleRows<kBandRows>(frame * kBandRows).transpose();
  }
  return losses;
}

}  // namespace unecho::training

// The custom model for TMB: quadrature over L, and within it along each growth path.
// Paths run in u = -log(L - l), in which the time to grow, du / (K + b l), has no pole.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_VECTOR(L);
  DATA_VECTOR(log_L_weight);
  DATA_IVECTOR(steps);    // how many steps the path of each L has
  DATA_IVECTOR(bin);      // of each step
  DATA_VECTOR(width);     // of each step, in u
  DATA_MATRIX(size);      // of each step, at its Gauss nodes
  DATA_VECTOR(weight);    // of the Gauss nodes
  DATA_MATRIX(so_far);    // weights for the integral from a step's start to each of its nodes
  DATA_SCALAR(all_seen);  // the size past which selectivity is 1
  PARAMETER_VECTOR(log_value);
  vector<Type> value = exp(log_value);
  Type mu_L = value(0), sd_L = value(1), K = value(2), b = value(3), c = value(4);
  Type sel_mean = value(5), sel_sd = value(6);

  int nodes = weight.size(), step = 0;
  vector<Type> sampled(count.size() + 1), years(nodes), risk(nodes);
  sampled.setZero();
  for (int path = 0; path < L.size(); path++) {
    // The path's own weight starts off its hazard, so that one exp serves both.
    Type z = (L(path) - mu_L) / sd_L, hazard = z * z / 2 - log_L_weight(path);
    for (int last = step + steps(path); step < last; step++) {
      for (int i = 0; i < nodes; i++) {
        years(i) = width(step) / (K + b * size(step, i));
        risk(i) = years(i) * exp(-c * size(step, i));
      }
      for (int i = 0; i < nodes; i++) {
        Type here = hazard;
        for (int j = 0; j < nodes; j++) here += so_far(i, j) * risk(j);
        Type animals = weight(i) * years(i) * exp(-here);
        if (asDouble(size(step, i)) < asDouble(all_seen)) animals *= pnorm((size(step, i) - sel_mean) / sel_sd);
        sampled(bin(step)) += animals;
      }
      hazard += (weight * risk).sum();
    }
    // Those still alive are as good as full grown, and live 1 / mortality(L) more.
    sampled(bin(step - 1)) += exp(c * L(path) - hazard);
  }

  Type nll = 0, expected_per_animal = count.sum() / sampled.sum();
  for (int i = 0; i < count.size(); i++)
    if (asDouble(count(i)) > 0) nll -= count(i) * log(expected_per_animal * sampled(i) / count(i));
  return nll;
}

// The baseline model for TMB, with its closed forms. All that is free of parameters comes from R.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  // A row for each bin edge, and a column for each quadrature node over the L above that edge.
  DATA_MATRIX(L);
  DATA_MATRIX(weight);
  DATA_MATRIX(log_left);  // log(1 - edge / L)
  DATA_VECTOR(first);
  DATA_VECTOR(second);
  DATA_VECTOR(time);
  PARAMETER_VECTOR(log_value);
  vector<Type> value = exp(log_value);
  Type mu_L = value(0), sd_L = value(1), K = value(2), Z = value(3);

  // Of the animals with a given L, the share (1 - edge / L)^(Z / K) is past an edge.
  Type power = Z / K, spread = Type(0.5) / (sd_L * sd_L);
  vector<Type> past(L.rows());
  past.setZero();
  for (int edge = 0; edge < L.rows(); edge++)
    for (int node = 0; node < L.cols(); node++) {
      Type off = L(edge, node) - mu_L;
      past(edge) += weight(edge, node) * exp(power * log_left(edge, node) - spread * off * off);
    }

  Type nll = 0, expected_per_share = count.sum() / past(0);
  for (int bin = 0; bin < count.size(); bin++)
    if (asDouble(count(bin)) > 0)
      nll -= count(bin) * log(expected_per_share * (past(bin) - past(bin + 1)) / count(bin));

  // An increment is linear in L, which is normal and known to be above the first size.
  for (int tag = 0; tag < first.size(); tag++) {
    Type closed = 1 - exp(-K * time(tag)), room = mu_L - first(tag);
    nll += log(pnorm(room / sd_L)) - dnorm(second(tag) - first(tag), closed * room, closed * sd_L, true);
  }
  return nll;
}

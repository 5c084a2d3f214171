// The model of baseline.cpp for Stan, with flat priors.
data {
  int n_bins;
  int n_nodes;
  int n_tags;
  vector[n_bins] count;
  // A row for each bin edge, and a column for each quadrature node over the L above that edge.
  matrix[n_bins + 1, n_nodes] L;
  matrix[n_bins + 1, n_nodes] weight;
  matrix[n_bins + 1, n_nodes] log_left;
  vector[n_tags] first;
  vector[n_tags] second;
  vector[n_tags] time;
}
parameters {
  real<lower=0> mu_L;
  real<lower=0> sd_L;
  real<lower=0> K;
  real<lower=0> Z;
}
model {
  vector[n_bins + 1] past = rows_dot_product(weight, exp(Z / K * log_left - square(L - mu_L) * (0.5 / square(sd_L))));
  vector[n_tags] closed = 1 - exp(-K * time);
  target += dot_product(count, log(head(past, n_bins) - tail(past, n_bins))) - sum(count) * log(past[1]);
  target += normal_lpdf(second - first | closed .* (mu_L - first), closed * sd_L) - normal_lccdf(first | mu_L, sd_L);
}

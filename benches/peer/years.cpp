// Yearly samples of the catch for TMB, with random year classes and a random walk in fishing.
// Growth is known, so sizes and the chances of each bin come from R.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(count);  // a row for each year
  // A class is a year of life at one node of L, with the year of life changing faster.
  DATA_INTEGER(lives);
  DATA_MATRIX(early);  // each class's size at quadrature nodes before the sample's date
  DATA_MATRIX(late);   // and after it
  DATA_VECTOR(node_weight);
  DATA_VECTOR(size);      // at the sample's date
  DATA_VECTOR(unfished);  // the number alive then
  DATA_SPARSE_MATRIX(measured);
  DATA_INTEGER(lead);  // how many year classes are older than the first year's
  PARAMETER_VECTOR(log_value);
  PARAMETER_VECTOR(log_F);
  PARAMETER_VECTOR(strength);
  Type sd_R = exp(log_value(1)), s50 = exp(log_value(2)), slope = log(19.0) / exp(log_value(3));
  int years = count.rows(), classes = size.size();

  Type nll = -sum(dnorm(strength, Type(0), sd_R, true));
  for (int year = 0; year < years; year++)
    nll -= dnorm(log_F(year), year == 0 ? log_value(0) : log_F(year - 1), Type(0.2), true);

  // The hazard of fishing in each half of a year of life, for F = 1.
  vector<Type> before(classes), after(classes), taken(classes);
  for (int i = 0; i < classes; i++) {
    before(i) = after(i) = 0;
    for (int node = 0; node < node_weight.size(); node++) {
      before(i) += node_weight(node) * invlogit(slope * (early(i, node) - s50));
      after(i) += node_weight(node) * invlogit(slope * (late(i, node) - s50));
    }
    taken(i) = unfished(i) * invlogit(slope * (size(i) - s50));
  }

  vector<Type> hazard(classes), seen(classes);
  for (int year = 0; year < years; year++) {
    // Before the first year, fishing was as in that year.
    Type F = exp(log_F(year)), last_F = exp(log_F(std::max(year - 1, 0)));
    vector<Type> last = hazard;
    for (int i = 0; i < classes; i++) {
      int age = i % lives, born = lead + year - age;
      hazard(i) = F * before(i);
      if (age > 0) hazard(i) += (year == 0 ? hazard(i - 1) : last(i - 1)) + last_F * after(i - 1);
      bool is_random = born >= 0 && born < strength.size();
      seen(i) = taken(i) * exp(is_random ? strength(born) - hazard(i) : -hazard(i));
    }
    vector<Type> share = measured * seen;
    share /= share.sum();
    Type total = count.row(year).sum();
    for (int bin = 0; bin < count.cols(); bin++)
      if (asDouble(count(year, bin)) > 0) nll -= count(year, bin) * log(total * share(bin) / count(year, bin));
  }
  return nll;
}

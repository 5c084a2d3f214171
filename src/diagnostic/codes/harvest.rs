//! Errors in delay models and harvest advice.

codes! {
    NOT_FOR_DELAY = "not-for-delay",
    "A model that sets `cell` is a distributed delay model: animals cross size classes at rates that \
     depend on the class alone. It has no traits, its rates cannot use `t` or `age`, its stages share one \
     `cell` and one `max_age`, and it is not fitted to tags or to sizes at age.";

    BAD_CHANCE = "bad-chance",
    "A switch's `chance` is the probability of changing stage on leaving a size class. Each lies from 0 \
     to 1, and those out of one stage cannot sum to more than 1. For switches per unit time, use `rate`.";

    BAD_TRANSIT = "bad-transit",
    "The mean time to cross a size class must be above 0. It may be `inf`, for a class that animals \
     never leave alive.";

    TOO_MANY_SUBSTAGES = "too-many-substages",
    "A class is crossed in transit^2 / transit_var substages, so a small variance needs many. A class may \
     have a million. Results over time take a step for every substage, and have a limit on their work. \
     For growth with no variance at all, leave out `cell`.";

    NOT_FISHING = "not-fishing",
    "Reference points are levels of the `param` or `const` named by `over`, which is \"F\" unless you say \
     otherwise. The model's `fishing` rule has to use it, as in `fishing(l) = F * logistic(l, 40, 50)`.";

    MEAN_METHOD = "mean-method",
    "`size_limit(m, method = \"mean\")` balances growth against mortality at each size, so it cannot take \
     account of dates, ages or `max_age`. The default method can take account of the last two.";
}

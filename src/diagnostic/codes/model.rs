//! Errors in what a model's rules and values imply.

codes! {
    OUTSIDE_BOUNDS = "outside-bounds",
    "A value lies outside the bounds that its `param` declares. In `param K = 0.3 in 0..2`, the number \
     after `=` is where a fit starts, and it must lie between the two ends.";

    MISSING_RULE = "missing-rule",
    "The question needs a rule that the model does not have. Tags and ages need only `growth`; size \
     distributions also need `mortality`; yield and biomass also need `weight`.";

    BAD_RATE = "bad-rate",
    "A rule is negative, infinite or not a number at a size that animals really reach. A straight line \
     that falls below 0, a division by a size of 0, and a normal trait that can be negative are the \
     usual causes. Values far out in a trait's tail, where there are next to no animals, are ignored.";

    BAD_SETTING = "bad-setting",
    "A setting such as `recruit_size` or `max_age`, or the mean or SD of a trait, has a value that \
     makes no sense. An SD may be 0 but not less, and a gamma or lognormal trait needs a mean above 0.";

    NO_GROWTH = "no-growth",
    "Growth is 0 or less at `recruit_size`, so every recruit would stay as it is. Forms that multiply by \
     the size, such as logistic or Gompertz growth, do this at the default `recruit_size` of 0.";

    NEVER_DIE = "never-die",
    "Some animals never die, or die too slowly for their number or weight to have a total, so there is \
     no steady state. Keep mortality above 0 at the sizes where growth ends, or set `max_age`.";

    NEEDS_DATE = "needs-date",
    "A rule depends on the date `t`, or recruits come in pulses, but the call gives no date. Use \
     `project(m, times)` for the population, and `time`, `released` or `born` in other calls.";

    NEEDS_AGE = "needs-age",
    "Growth depends on `age`, but the age of a tagged animal is not known. Fit such a model to sizes and \
     ages, or write growth in terms of size.";

    BEFORE_RECRUITMENT = "before-recruitment",
    "An age lies below `recruit_age`, the age at which animals have `recruit_size`. The model says \
     nothing of younger animals. Lower `recruit_age`, or leave those ages out.";

    NO_SUCH_GEAR = "no-such-gear",
    "A sample or a catch names a gear that the model does not have. The name must be that of a `gear` block, \
     letter case included.";

    NO_SUCH_STAGE = "no-such-stage",
    "`stage = \"...\"` names a stage that the model does not declare.";

    WHICH_STAGE = "which-stage",
    "The stages differ in a rule that this question needs, so it has one answer for each stage. Add \
     `stage = \"female\"`, or whichever is meant.";

    SWITCH_CYCLE = "switch-cycle",
    "Switches lead from a stage back to itself. Animals pass through stages in one direction only.";

    STAGE_SHARES = "stage-shares",
    "Each stage's `share` is the share of recruits that start in it. Shares default to 0, lie between 0 \
     and 1, and must sum to 1.";

    NOTHING_SAMPLED = "nothing-sampled",
    "The model has no animals that a sample could hold from the first bin up: they are all smaller, or \
     selectivity is 0 for all of them. Check that the bins and the model are in the same units.";

    TOO_ROUGH = "too-rough",
    "The rules jump or swing so often, or the animals live so long, that following them would take too \
     much work. Check the units of time and size, and set `max_age` if few animals die.";
}

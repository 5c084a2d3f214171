//! Errors in simulations.

codes! {
    TOO_RARE = "too-rare",
    "A simulated sample is made by drawing animals and keeping each by its chance of being alive and \
     selected. Here almost none are kept, most often because selectivity rises only above the sizes \
     that animals reach.";

    BAD_STUDY = "bad-study",
    "A study calls its trial with a new seed for each replicate. The trial must draw its data with that \
     seed and give a fit, with the same parameters every time, and `truth` must name at least one of them.";

    NO_POSTERIOR = "no-posterior",
    "There is nothing to sample. A `param` with no prior and an open bound is taken to be equally likely out to \
     infinity, and unless the data rule its far values out, no distribution describes it. Sizes alone, for \
     example, give only the ratio of mortality to growth. Give it a `prior` or two bounds, or hold it with `fix`.";

    NO_REPLICATES = "no-replicates",
    "No fit to simulated data converged, so there is nothing to sum up. Run one of them alone to see why: \
     the data may be too few for so many parameters.";
}

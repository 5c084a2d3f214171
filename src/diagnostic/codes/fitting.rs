//! Errors in fits and simulations.

codes! {
    IMPOSSIBLE_DATA = "impossible-data",
    "The model gives an observation no chance at all, so the likelihood is 0. Animals never shrink and \
     never pass their asymptote, so only `error_sd` can explain a record that says they did. A typing \
     error, or data and model in different units, can also be the cause.";

    NO_SPREAD = "no-spread",
    "With no trait and no measurement error, every animal has exactly the same size at a given age, and \
     real records cannot be compared with that. Add `vary`, `error_sd` or both.";

    BAD_PARAMETERS = "bad-parameters",
    "The parameters of a fit do not add up. Those of one name are one across all its models, so they must \
     all be `param`s or all `const`s, with bounds that overlap. `free` and `fix` may name only those, \
     and `free` only ones that the data depend on.";

    BAD_SAVED_FIT = "bad-saved-fit",
    "The file says that it is a fit written by `save`, but it cannot be opened. Either a newer sfm wrote it \
     in a later version of the format, or it has been edited or damaged since.";

    FIT_FAILED = "fit-failed",
    "The search for the best fit could not begin or go on. Other starting values usually help.";
}

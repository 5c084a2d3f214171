//! Errors in reading the shape of a size distribution.

codes! {
    NOT_BY_SIZE = "not-by-size",
    "`shape` and `mortality_from_sizes` weigh growth against mortality at each size, so the rules that \
     they read must depend on size alone, and not on `t` or `age`. The distribution of such a model \
     comes from `steady` or `project`, and its mortality can be estimated with `fit`.";

    TOO_FEW_SIZES = "too-few-sizes",
    "A sample's shape is read by comparing its bins. `shape` needs at least 20 animals, spread over 4 \
     bins or more. `mortality_from_sizes` needs two groups of at least 5 animals, at sizes where an \
     average animal still grows and can be caught. With `effective_n`, that is the number that counts.";
}

//! Errors in plots and reports.

codes! {
    CANNOT_OVERLAY = "cannot-overlay",
    "`plot([a, b])` draws its pictures on the same axes, panel upon panel, so they must be of one \
     kind, such as two fits or two yield curves. Plot results of different kinds one at a time.";

    CANNOT_DRAW = "cannot-draw",
    "A plot could not be turned into a PNG image, most likely because it has so many panels that the \
     image would be enormous. An SVG file has no such limit.";
}

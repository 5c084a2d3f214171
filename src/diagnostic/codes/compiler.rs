//! Errors in turning rules into machine code.

codes! {
    CANNOT_COMPILE = "cannot-compile",
    "sfm turns a model's rules into machine code, and could not do so here. Either the processor is \
     not a 64-bit Intel, AMD or ARM one, or the system forbids programs to make code as they run, or \
     memory ran out.";
}

fn main() -> std::process::ExitCode {
    sfm::__private::main()
}

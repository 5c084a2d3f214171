fn main() -> std::process::ExitCode {
    sfm::main()
}

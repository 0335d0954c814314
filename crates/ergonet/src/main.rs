//! The `ergonet` command.

fn main() -> std::process::ExitCode {
    ergonet::App::new().main()
}

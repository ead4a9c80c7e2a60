//! The `alfven` program.

fn main() -> std::process::ExitCode {
    alfven::main()
}

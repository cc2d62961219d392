//! The bench tool, with every protocol that was compiled in.

fn main() -> std::process::ExitCode {
    vendwire::main(vendwire::protocols::ALL, std::env::args_os())
}

//! The binary `vendwire-gateway`.

fn main() -> std::process::ExitCode {
    vendwire_gateway::main()
}

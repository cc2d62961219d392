//! The command line.

mod admin;

use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Config;
use crate::gateway::Gateway;
use crate::{demo, load};
pub(crate) use admin::print_sales;

/// A gateway between card terminals, a bank and a fiscal service.
#[derive(Debug, Parser)]
#[command(name = "vendwire-gateway", version)]
struct Cli {
    /// The configuration, which every command but `demo` and `load` needs
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print lists as one JSON object a line
    #[arg(long, global = true)]
    json: bool,
    /// How much to log: off, error, warn, info or debug [default: info for `serve`, else error]
    #[arg(long, global = true, value_name = "LEVEL")]
    log: Option<LevelFilter>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run one approved and one declined purchase, with everything simulated on loopback
    Demo,
    /// Serve terminals until SIGTERM or Ctrl-C
    Serve,
    #[command(flatten)]
    Admin(admin::Command),
    /// Measure the gateway under simulated terminals, and audit the books afterwards
    Load(load::Options),
}

/// Runs the command line. The status is 0 when done, 1 on failure and 2 for a wrong call.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let usual =
        if matches!(cli.command, Command::Serve) { LevelFilter::INFO } else { LevelFilter::ERROR };
    // Only this program's own lines: it alone knows what must stay out of a log.
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), cli.log.unwrap_or(usual));
    let output = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    tracing_subscriber::registry().with(output).with(ours).init();

    let config = cli.config.as_deref().context("expected --config FILE").and_then(Config::read);
    let (status, ended) = match (cli.command, config) {
        (Command::Demo, _) => (1, block_on(demo::run())),
        (Command::Load(options), _) => (1, block_on(until_signal(load::run(options)))),
        (_, Err(error)) => (2, Err(error)),
        (Command::Serve, Ok(config)) => (1, block_on(serve(config))),
        (Command::Admin(command), Ok(config)) => {
            (1, block_on(admin::run(command, config, cli.json)))
        }
    };
    let is_closed_pipe = |error: &anyhow::Error| {
        error.downcast_ref::<std::io::Error>().is_some_and(|it| it.kind() == ErrorKind::BrokenPipe)
    };
    match ended {
        Err(error) if !is_closed_pipe(&error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(status)
        }
        _ => ExitCode::SUCCESS,
    }
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::runtime::Runtime::new()?.block_on(work)
}

async fn serve(config: Config) -> Result<()> {
    let signal = signal()?;
    let gateway = Gateway::start(config).await?;
    println!("ready {}", gateway.address);
    if let Some(address) = gateway.plain_address {
        tracing::info!("plain TCP on {address}");
    }
    signal.await;
    tracing::info!("stopping once the purchases in flight have ended");
    until_signal(gateway.stop()).await
}

/// Drops `work` at a signal, which also ends the processes that it has started.
async fn until_signal(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::select! {
        () = signal()? => anyhow::bail!("interrupted"),
        ended = work => ended,
    }
}

/// Listens from now on for SIGTERM and Ctrl-C.
#[cfg(unix)]
fn signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

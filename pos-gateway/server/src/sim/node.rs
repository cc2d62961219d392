//! A gateway as a process of its own, so that it can be measured and killed.

use std::fs::OpenOptions;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

/// A running `serve`. Dropping it kills it.
#[derive(Debug)]
pub struct Node {
    pub address: SocketAddr,
    pub process: Child,
}

impl Node {
    /// Runs `program` with the file `config`, beside which its log output goes, at `level`.
    pub async fn start(program: &Path, config: &Path, level: &str) -> Result<Self> {
        let log = config.with_extension("log");
        let mut process = Command::new(program)
            .args(["serve", "--log", level, "--config"])
            .arg(config)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(OpenOptions::new().create(true).append(true).open(&log)?)
            .kill_on_drop(true)
            .spawn()?;
        let mut line = String::new();
        BufReader::new(process.stdout.take().context("no output")?).read_line(&mut line).await?;
        let address = line.strip_prefix("ready ").and_then(|address| address.trim().parse().ok());
        let address = address.with_context(|| {
            let log = std::fs::read_to_string(&log).unwrap_or_default();
            format!("the gateway did not start: {}", log.lines().last().unwrap_or_default())
        })?;
        Ok(Self { address, process })
    }
}

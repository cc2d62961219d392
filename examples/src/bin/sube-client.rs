//! The SUBE client. As its specification demands, it always exits with status 0, and its standard
//! output has only the readings whose checksum failed.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use clap::{Command, arg, value_parser};
use vendwire_framing::transport::Driver;
use vendwire_sube::host::{Config, Event};
use vendwire_sube::message::{ErrorCode, Reply};
use vendwire_sube::reader::{Decoder, Reading};
use vendwire_sube::{Host, tcp};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() {
    let command = Command::new("sube-client")
        .about("Sends the transactions in a SUBE reader's file to a ledger server")
        .arg(arg!(<IP> "The server's address"))
        .arg(arg!(<PORT> "The server's port").value_parser(value_parser!(u16)))
        .arg(arg!(<FILE> "The reader's binary output").value_parser(value_parser!(PathBuf)));
    let args = match command.try_get_matches() {
        Ok(args) => args,
        Err(usage) => return drop(usage.print()),
    };
    let (ip, file) = (args.get_one::<String>("IP"), args.get_one::<PathBuf>("FILE"));
    if let (Some(ip), Some(&port), Some(file)) = (ip, args.get_one("PORT"), file)
        && let Err(error) = run(ip, port, file)
    {
        let _ = writeln!(io::stderr(), "sube-client: {}: {error}", file.display());
    }
}

fn run(ip: &str, port: u16, file: &Path) -> Result<()> {
    let mut file = BufReader::new(File::open(file)?);
    let address = if ip.contains(':') { format!("[{ip}]:{port}") } else { format!("{ip}:{port}") };
    let mut server = tcp::connect(&address, Host::new(Config::default()))?;
    let mut decoder = Decoder::default();
    while let chunk @ [_, ..] = file.fill_buf()? {
        let (mut input, len) = (chunk, chunk.len());
        while let Some(reading) = decoder.next_reading(&mut input)? {
            submit(&mut server, reading)
                .map_err(|error| format!("stopped at offset {}: {error}", reading.offset))?;
        }
        file.consume(len);
    }
    Ok(decoder.finish()?)
}

/// Fails if the rest of the file should not be sent, since it may build on this transaction.
fn submit(
    server: &mut Driver<Host>,
    Reading { offset, request, intact, .. }: Reading,
) -> Result<()> {
    if !intact {
        let reply = Reply::Error { code: ErrorCode::INVALID_TRANSACTION };
        return Ok(writeln!(io::stdout(), "{request} -> {reply}")?);
    }
    if let Err(refusal) = server.send(&request) {
        return Ok(writeln!(io::stderr(), "sube-client: offset {offset} was not sent: {refusal}")?);
    }
    loop {
        match server.next_event() {
            Ok(Event::Answered { .. }) => return Ok(()),
            Ok(Event::Failed { failure, .. }) => return Err(format!("{request}: {failure}").into()),
            Ok(Event::Unknown { .. }) | Err(_) => {
                return Err(format!("{request}: outcome unknown, as the reply was lost").into());
            }
            Ok(_) => {}
        }
    }
}

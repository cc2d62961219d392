//! PicoBridge: the daemon, with real clients on loopback, and the log reader.

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use serde_json::Value;

use crate::tool::{Tool, pipe};

struct Client(BufReader<TcpStream>);

impl Client {
    fn new(address: &str) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        Self(BufReader::new(stream))
    }

    fn tell(&mut self, text: &str) -> &mut Self {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
        self
    }

    /// The next line; `Null` once the daemon has hung up.
    fn next(&mut self) -> Value {
        let mut line = String::new();
        match self.0.read_line(&mut line).unwrap() {
            0 => Value::Null,
            _ => serde_json::from_str(&line).unwrap(),
        }
    }
}

/// A simulated board, a daemon on it, and the daemon's address.
fn start() -> (Tool, Tool, String) {
    let (sim, port) = Tool::sim("picobridge", false);
    let daemon = Tool::start(&format!("run picobridge {port} --json serve 0"));
    let address = daemon.await_event("listening")["address"].as_str().unwrap().to_owned();
    assert!(address.starts_with("127.0.0.1:"));
    daemon.await_event("ready");
    (sim, daemon, address)
}

#[test]
fn each_client_gets_its_own_responses_and_every_notice() {
    let (mut sim, daemon, address) = start();
    let (mut first, mut second) = (Client::new(&address), Client::new(&address));
    first.tell("metWritePrice(5,170)\r\nnonsense\r\nMETREADPRICE(5)\r\n");
    assert_eq!(second.tell("METREADMAXCHANGE\n").next()["MaxChangeValue"], "2000");
    assert_eq!(first.next()["MessageID"], 101);
    assert_eq!(first.next()["ErrorCode"], 1002);
    assert_eq!(first.next()["ProductPrice"], "170");
    sim.tell("insert 0.50\n");
    assert_eq!(first.next()["CoinAcceptedValue"], 50);
    assert_eq!(second.next()["CoinAcceptedValue"], 50);
    daemon.signal("TERM");
    daemon.finish().expect(0);
}

#[test]
fn overlong_line_is_one_error_and_the_last_line_needs_no_end() {
    let (_sim, _daemon, address) = start();
    let mut client = Client::new(&address);
    client.tell(&format!("{}METRESET\nMETREADPRICE(1)", " ".repeat(5000)));
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(client.next()["ErrorCode"], 1001);
    assert_eq!(client.next()["ProductPrice"], "150");
    assert_eq!(client.next(), Value::Null);
}

#[test]
fn web_request_is_hung_up_on_and_pays_nothing() {
    let (mut sim, _daemon, address) = start();
    let mut browser = Client::new(&address);
    assert_eq!(browser.tell("POST / HTTP/1.1\r\n\r\nMETSENDCHANGE(100)\n").next(), Value::Null);
    assert_eq!(
        Client::new(&address).tell("METREADCHANGECOUNTER\n").next()["ChangeCounterValue"],
        "0"
    );
    assert_eq!(sim.books()["paid"], 0);
}

#[test]
fn decode_finds_the_end_of_a_write_without_its_pause() {
    let log = "> FA 01 00 04 00\n> 00 06 40 B9\n> FA 01 00 04 00 00 06 40 B9 FA 03 F9\n";
    let frames = pipe("decode picobridge --json", log).expect(0).objects();
    let types: Vec<_> = frames.iter().map(|frame| &frame["message"]["type"]).collect();
    assert_eq!(types, ["write_memory", "write_memory", "reset"]);
    assert_eq!(frames[1]["message"]["cells"]["price_2"], 1600);
    let damaged = pipe("decode picobridge", "> FA 01 00 04 00 00 06 41 B9\n> FA 03 F9\n").expect(1);
    assert!(damaged.lines[0].contains("checksum") && damaged.lines[1].contains("reset"));
}

//! `sube-server` and `sube-client`, as processes on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use vendwire_framing::testing::hex;
use vendwire_sube::message::Request;
use vendwire_sube::reader;

struct Server {
    child: Child,
    port: u16,
    stdout: Option<JoinHandle<String>>,
    stderr: BufReader<ChildStderr>,
}

impl Server {
    fn start() -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sube-server"));
        let command = command.arg("0").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        stderr.read_line(&mut line).unwrap();
        let port = line.trim().strip_prefix("sube-server: listening on 127.0.0.1:").unwrap();
        let stdout = child.stdout.take().unwrap();
        let stdout = Some(thread::spawn(|| std::io::read_to_string(stdout).unwrap()));
        Self { child, port: port.parse().unwrap(), stdout, stderr }
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    fn quit(mut self) -> (String, String) {
        self.child.stdin.take().unwrap().write_all(b"q\n").unwrap();
        assert!(self.child.wait().unwrap().success());
        let stdout = self.stdout.take().unwrap().join().unwrap();
        (stdout, std::io::read_to_string(&mut self.stderr).unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

fn records(requests: &[&str]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for request in requests {
        reader::encode(&Request::parse(request.as_bytes()).unwrap(), &mut bytes).unwrap();
    }
    bytes
}

fn client(port: u16, file: &PathBuf) -> (String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sube-client"));
    let output = command.args(["127.0.0.1", &port.to_string()]).arg(file).output().unwrap();
    assert!(output.status.success());
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn specification_examples_give_their_output() {
    let server = Server::start();
    let session = ["R0000012345", "A00000123450000054321", "A0000012345-000050000", "R0000012345"];
    let file = file("examples.bin", &[hex("0818 00000003"), records(&session)].concat());
    assert_eq!(client(server.port, &file), ("R0000000003 -> E00001\n".into(), String::new()));
    let printed = "R0000012345 -> R0000012345\n\
        A00000123450000054321 -> A00000123450000054321\n\
        A0000012345-000050000 -> A00000123450000004321\n";
    assert_eq!(server.quit(), (printed.into(), "R0000012345 -> E00004\n".into()));
}

#[test]
fn hundred_clients_leave_the_exact_balance_while_one_stalls() {
    let server = Server::start();
    client(server.port, &file("register.bin", &records(&["R0000000007"])));
    let mut stalled = server.connect();
    stalled.write_all(b"A00000000").unwrap();

    let updates = file(
        "updates.bin",
        &records(&["A00000000070000000005", "F0000000007-000000002"].repeat(10)),
    );
    thread::scope(|scope| {
        for _ in 0..100 {
            scope.spawn(|| assert_eq!(client(server.port, &updates), Default::default()));
        }
    });
    let (mut asking, mut reply) = (server.connect(), [0; 21]);
    asking.write_all(b"P0000000007\r\n").and(asking.read_exact(&mut reply)).unwrap();
    assert_eq!(&reply, b"P00000000070000003000");

    assert_eq!(server.quit().0.lines().count(), 2002);
    assert_eq!(stalled.read(&mut reply).unwrap(), 0);
}

#[test]
fn requests_sent_ahead_are_all_answered() {
    let server = Server::start();
    let (mut stream, mut replies) = (server.connect(), vec![0; 11 + 21 * 500]);
    stream
        .write_all(format!("R0000000001{}", "A00000000010000000001".repeat(500)).as_bytes())
        .unwrap();
    stream.read_exact(&mut replies).unwrap();
    assert!(replies.ends_with(b"A00000000010000000500"));
}

#[test]
fn bad_files_are_named_with_their_offset() {
    let server = Server::start();
    let (_, truncated) = client(server.port, &file("short.bin", &hex("0818 00000004 30C0 00")));
    assert!(
        truncated.ends_with("offset 6: SUBE: record: expected 7 more byte(s)\n"),
        "{truncated}"
    );
    let (_, unknown) = client(server.port, &file("odd.bin", &hex("0810 00000004 0838 00000004")));
    assert!(unknown.contains("offset 6: SUBE: operation"), "{unknown}");
    assert_eq!(
        server.quit().0,
        "R0000000004 -> R0000000004\nP0000000004 -> P00000000040000000000\n"
    );
}

#[test]
fn lost_reply_is_reported_and_not_resent() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let file = file("lost.bin", &records(&["A00000000070000000005", "P0000000007"]));
    let client = thread::spawn(move || client(port, &file));
    listener.accept().unwrap().0.read_exact(&mut [0; 21]).unwrap();
    let (_, complaint) = client.join().unwrap();
    assert!(complaint.contains("offset 0: A00000000070000000005: outcome unknown"), "{complaint}");
    listener.set_nonblocking(true).unwrap();
    let again = listener.accept().map(|(stream, _)| std::io::read_to_string(stream).unwrap());
    assert_eq!(again.unwrap_or_default(), "");
}

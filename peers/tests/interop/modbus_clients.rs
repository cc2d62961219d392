//! The crate `rmodbus` and the program `mbpoll` as masters of our Modbus board.

use std::io::{Read, Write};
use std::process::Command;

use rmodbus::client::ModbusRequest;
use rmodbus::{ErrorKind, ModbusProto, guess_response_frame_len};
use serialport::TTYPort;
use vendwire_modbus_board::device::Config;
use vendwire_modbus_board::sim::Simulator;

use crate::rig::{PATIENCE, Rig, until};

const ADDRESS: u8 = 225;

/// The standard exceptions that the board's refusals have to come out as.
#[derive(Debug, PartialEq)]
enum Refused {
    Function,
    Address,
    Value,
}

trait Master {
    /// Function 03.
    fn read(&mut self, register: u16, words: u16) -> Result<Vec<u16>, Refused>;
    /// Function 04.
    fn read_input(&mut self, register: u16) -> Result<(), Refused>;
    /// Function 06 for one word, else 10.
    fn write(&mut self, register: u16, words: &[u16]) -> Result<(), Refused>;
}

struct Rmodbus(TTYPort);

impl Rmodbus {
    fn exchange(
        &mut self,
        generate: impl FnOnce(&mut ModbusRequest, &mut Vec<u8>) -> Result<(), ErrorKind>,
    ) -> Result<(ModbusRequest, Vec<u8>), Refused> {
        let (mut request, mut bytes) = (ModbusRequest::new(ADDRESS, ModbusProto::Rtu), Vec::new());
        generate(&mut request, &mut bytes).unwrap();
        self.0.write_all(&bytes).unwrap();
        let mut reply = vec![0; 3];
        self.0.read_exact(&mut reply).unwrap();
        reply.resize(guess_response_frame_len(&reply, ModbusProto::Rtu).unwrap().into(), 0);
        self.0.read_exact(&mut reply[3..]).unwrap();
        match request.parse_ok(&reply) {
            Ok(()) => Ok((request, reply)),
            Err(ErrorKind::IllegalFunction) => Err(Refused::Function),
            Err(ErrorKind::IllegalDataAddress) => Err(Refused::Address),
            Err(ErrorKind::IllegalDataValue) => Err(Refused::Value),
            Err(other) => panic!("{other}"),
        }
    }
}

impl Master for Rmodbus {
    fn read(&mut self, register: u16, words: u16) -> Result<Vec<u16>, Refused> {
        let (request, reply) =
            self.exchange(|it, out| it.generate_get_holdings(register, words, out))?;
        let mut values = Vec::new();
        request.parse_u16(&reply, &mut values).unwrap();
        Ok(values)
    }

    fn read_input(&mut self, register: u16) -> Result<(), Refused> {
        self.exchange(|it, out| it.generate_get_inputs(register, 1, out)).map(drop)
    }

    fn write(&mut self, register: u16, words: &[u16]) -> Result<(), Refused> {
        self.exchange(|it, out| match words {
            [word] => it.generate_set_holding(register, *word, out),
            _ => it.generate_set_holdings_bulk(register, words, out),
        })
        .map(drop)
    }
}

/// The path of the pty. Each request is a run of the program.
struct Mbpoll(String);

impl Mbpoll {
    fn run(&self, options: &str, values: &[u16]) -> Result<String, Refused> {
        let output = Command::new("mbpoll")
            .args(format!("-m rtu -b 9600 -P none -a {ADDRESS} -o 10 -0 -1 {options}").split(' '))
            .arg(&self.0)
            .args(values.iter().map(u16::to_string))
            .output()
            .expect("mbpoll runs");
        match String::from_utf8_lossy(&output.stderr) {
            error if error.contains("Illegal function") => Err(Refused::Function),
            error if error.contains("Illegal data address") => Err(Refused::Address),
            error if error.contains("Illegal data value") => Err(Refused::Value),
            error if !output.status.success() || !error.is_empty() => panic!("{error}"),
            _ => Ok(String::from_utf8(output.stdout).unwrap()),
        }
    }
}

impl Master for Mbpoll {
    fn read(&mut self, register: u16, words: u16) -> Result<Vec<u16>, Refused> {
        let text = self.run(&format!("-t 4:hex -r {register} -c {words}"), &[])?;
        let digits = text.lines().filter_map(|line| line.strip_prefix('[')?.split_once("0x"));
        Ok(digits.map(|(_, word)| u16::from_str_radix(word.trim(), 16).unwrap()).collect())
    }

    fn read_input(&mut self, register: u16) -> Result<(), Refused> {
        self.run(&format!("-t 3 -r {register}"), &[]).map(drop)
    }

    fn write(&mut self, register: u16, words: &[u16]) -> Result<(), Refused> {
        self.run(&format!("-t 4 -r {register}"), words).map(drop)
    }
}

/// The low 24 bits of a two-word register, once they have reached `least`.
fn count(master: &mut dyn Master, register: u16, least: u64) -> u64 {
    until("a count to rise", || {
        let words = master.read(register, 2).unwrap();
        Some(u64::from(words[0] & 0xFF) << 16 | u64::from(words[1])).filter(|&it| it >= least)
    })
}

/// Reads every documented register, sells for 3.50 against 5.50, and is refused three ways.
fn trade(rig: &Rig<Simulator>, master: &mut dyn Master) {
    assert_eq!(master.read(0x0001, 2), Ok(vec![0x0103, 0x0086]));
    assert_eq!(master.read(0x0004, 2), Ok(vec![1, 2]));
    let two_words = [0x02, 0x03, 0x05, 0x0E, 0x0F, 0x10].map(|register| (register, 2));
    let one_word = [0x0B, 0x0C, 0x0D, 0x11, 0x12].map(|register| (register, 1));
    for (register, words) in [&two_words[..], &one_word, &[(0x0A, 8)]].concat() {
        assert_eq!(master.read(register, words).map(|it| it.len()), Ok(words.into()));
    }
    master.write(0x1004, &[0x0006]).unwrap();
    assert_eq!(master.read(0x000C, 1), Ok(vec![0x0006]));

    master.write(0x2004, &[7, 0, 350]).unwrap();
    rig.insert(50);
    assert_eq!(count(master, 0x0003, 1), 50);
    rig.insert(500);
    let received = count(master, 0x0003, 350);
    master.write(0x2001, &[0, 200]).unwrap();
    let change = count(master, 0x0005, 200);
    let books = rig.books();
    assert_eq!((received, books.taken, change, books.paid), (550, 550, 200, 200));

    assert_eq!(master.read_input(0x0001), Err(Refused::Function));
    assert_eq!(master.read(0x0100, 1), Err(Refused::Address));
    assert_eq!(master.write(0x1007, &[9]), Err(Refused::Value));
}

#[test]
fn sale_by_rmodbus() {
    let (rig, path) = Rig::on_pty(Simulator::new(Config::default()).unwrap());
    let port = serialport::new(path, 9600).timeout(PATIENCE).open_native().unwrap();
    trade(&rig, &mut Rmodbus(port));
}

#[test]
fn sale_by_mbpoll() {
    let (rig, path) = Rig::on_pty(Simulator::new(Config::default()).unwrap());
    trade(&rig, &mut Mbpoll(path));
}

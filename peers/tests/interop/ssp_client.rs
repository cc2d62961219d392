//! The crate `ssp-server` as the host of our SSP units, in the clear and encrypted.

use std::io::{Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use serialport::SerialPort;
use ssp::{
    MessageOps, PayoutByDenominationCommand, PayoutOption, ProtocolVersion, ResponseOps,
    ResponseStatus,
};
use ssp_server::DeviceHandle;
use vendwire_framing::transport::Direction;
use vendwire_ssp::device::{Config, Encryption};
use vendwire_ssp::encryption::Entropy;
use vendwire_ssp::frame::{Address, Frame};
use vendwire_ssp::message::UnitType;
use vendwire_ssp::sim::Simulator;

use crate::rig::{Rig, until};

const SESSIONS: u8 = 12;
const STX: u8 = 0x7F;

type Script = fn(&Rig<Simulator>, &mut DeviceHandle) -> ssp::Result<()>;

/// Plays `script` until one session gets through. The crate draws its own keys and filler, and
/// fails on some of the 7Fs that they bring. Any other failure fails the test.
fn play(unit: UnitType, encrypted: bool, script: Script) {
    // The crate keeps its sequence bit and its count in statics.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    for session in 1..=SESSIONS {
        let mut config = Config::new(unit);
        if encrypted {
            config.encryption = Encryption::Required(Entropy::new([session; 16]));
        }
        let (rig, path) = Rig::on_pty(Simulator::new(config));
        let mut host = DeviceHandle::new(&path).unwrap();
        host.serial_port().unwrap().set_timeout(Duration::from_secs(3)).unwrap();
        ssp::reset_sequence_count();
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let start = if encrypted { host.negotiate_key() } else { host.sync().map(drop) };
            start.and_then(|()| script(&rig, &mut host)).unwrap();
        }));
        let replies = rig.traffic(Direction::Sent);
        replies.iter().for_each(|reply| assert_well_stuffed(reply));
        if outcome.is_ok() {
            // Only the sync and the key exchange are in the clear.
            let sealed = replies.iter().filter(|frame| frame[3] == 0x7E).count();
            return assert_eq!(sealed, if encrypted { replies.len() - 4 } else { 0 });
        }
        // A stuffed reply may leave a byte behind that spoils the next one.
        let commands = rig.traffic(Direction::Received);
        let last = commands.last().into_iter().chain(replies.iter().rev().take(2));
        assert!(last.flat_map(|frame| &frame[1..]).any(|&byte| byte == STX), "no 7F is to blame");
        println!("session {session} failed on a 7F");
    }
    panic!("none of {SESSIONS} sessions got through");
}

/// Holds a reply of ours against the specification's stuffing rule and the crate's CRC.
fn assert_well_stuffed(reply: &[u8]) {
    let (mut wire, mut body) = (reply[1..].iter(), Vec::new());
    while let Some(&byte) = wire.next() {
        assert!(byte != STX || wire.next() == Some(&STX), "a lone 7F in {reply:02X?}");
        body.push(byte);
    }
    let (content, crc) = body.split_at(2 + usize::from(body[1]));
    assert_eq!(crc, ssp::crc::crc16(content).to_le_bytes(), "{reply:02X?}");
}

/// Polls until a reply has `event`, and gives the bytes after that.
fn wait_for(host: &DeviceHandle, event: &[u8]) -> ssp::Result<Vec<u8>> {
    until("an event", || {
        std::thread::sleep(Duration::from_millis(200));
        let reply = match host.poll() {
            Ok(reply) => reply,
            Err(error) => return Some(Err(error)),
        };
        assert_eq!(reply.response_status(), ResponseStatus::Ok);
        let at = reply.data().windows(event.len()).position(|bytes| bytes == event)?;
        Some(Ok(reply.data()[at..].to_vec()))
    })
}

/// Sends `command` in the crate's cipher, but past its `DeviceHandle`. The handle's sequence bit
/// is right again after two of these.
fn send_sealed(
    rig: &Rig<Simulator>,
    host: &DeviceHandle,
    command: &dyn ssp::CommandOps,
) -> ssp::Result<()> {
    let key = host.encryption_key()?.unwrap();
    let mut sealed = ssp::EncryptedCommand::new().with_message_data(command)?.encrypt(&key);
    if sealed.is_stuffed() {
        sealed.unstuff_encrypted_data()?;
    }
    let replies = rig.traffic(Direction::Sent);
    let sequence = replies.last().unwrap()[1] & 0x80 == 0;
    let mut bytes = Vec::new();
    Frame { address: Address::VALIDATOR, sequence, data: sealed.data() }
        .encode(&mut bytes)
        .unwrap();
    let mut port = host.serial_port()?;
    port.write_all(&bytes)?;
    let mut reply = until("a reply", || rig.traffic(Direction::Sent).get(replies.len()).cloned());
    Ok(port.read_exact(&mut reply)?)
}

fn take_notes(rig: &Rig<Simulator>, host: &mut DeviceHandle) -> ssp::Result<()> {
    let [read, credit, rejected] =
        [ResponseStatus::Read, ResponseStatus::NoteCredit, ResponseStatus::Rejected].map(u8::from);
    assert_eq!(host.enable_device(ProtocolVersion::Six)?.response_status(), ResponseStatus::Ok);
    assert_eq!(host.serial_number()?.serial_number().as_inner(), 1_873_452);
    let setup = host.setup_request()?;
    let values: Vec<_> = setup.channel_values_long()?.iter().map(|it| it.as_inner()).collect();
    assert_eq!(values, [5, 10, 20, 50, 100, 200, 500]);

    rig.insert(2000);
    wait_for(host, &[read, 3])?;
    assert_eq!(host.hold()?.response_status(), ResponseStatus::Ok);
    let event = ssp::NoteCreditEvent::try_from(&wait_for(host, &[credit])?[..]).unwrap();
    let credited = u64::from(event.value().as_inner()) * 100;

    rig.insert(500);
    wait_for(host, &[read, 1])?;
    host.reject()?;
    wait_for(host, &[rejected])?;
    assert_eq!((credited, rig.books().taken), (2000, 2000));
    Ok(())
}

#[test]
fn notes_in_the_clear() {
    play(UnitType::VALIDATOR, false, take_notes);
}

#[test]
fn notes_encrypted() {
    play(UnitType::VALIDATOR, true, take_notes);
}

#[test]
fn payout_encrypted() {
    play(UnitType::SMART_PAYOUT, true, |rig, host| {
        host.enable_device(ProtocolVersion::Six)?;
        let notes = [(2, 500), (1, 2000)].map(|(count, value)| {
            ssp::PayoutDenomination::create(count, value, ssp::CountryCode::EUR)
        });
        // The crate cuts off the byte that tells a test from a payout, and sends one of each.
        match host.payout_by_denomination(&notes.into()) {
            Err(ssp::Error::Status(ResponseStatus::WrongNumberParameters)) => {}
            other => return other.map(|()| panic!("a payout without its option was taken")),
        }
        let whole = PayoutByDenominationCommand::new().with_payout_denominations(&notes.into());
        for option in [PayoutOption::TestPayoutAmount, PayoutOption::PayoutAmount] {
            assert_eq!(rig.books().paid, 0);
            let mut command = whole.with_payout_option(option);
            command.set_data_len(u8::try_from(command.data_len()).unwrap() + 1);
            send_sealed(rig, host, &command)?;
        }
        // The crate has no name for the event "dispensed".
        let event = wait_for(host, &[0xD2, 1])?;
        assert_eq!(event[6..9], *b"EUR");
        let paid = u32::from_le_bytes(event[2..6].try_into().unwrap());
        assert_eq!((paid, rig.books().paid), (3000, 3000));
        Ok(())
    });
}

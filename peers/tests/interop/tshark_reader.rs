//! Wireshark's reading of what our ZVT till and terminal say to each other.

use std::collections::BTreeSet;
use std::process::Command;

use vendwire_framing::codec::Secret;
use vendwire_framing::sim::{Line, Pair, Record};
use vendwire_framing::{Duration, Side};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, CardPayment, Currency};
use vendwire_zvt::frame::Apdu;
use vendwire_zvt::message::tag::Value;
use vendwire_zvt::message::{
    Bmp, Bmps, Charset, Container, Message, ReceiptNumber, Report, Request, tag,
};
use vendwire_zvt::sim::{Simulator, TEST_CARD};
use vendwire_zvt::{Host, Link, device, host};

const PASSWORD: u32 = 135_790;
const PORTS: [u16; 2] = [40_000, 20_007];

/// A sale, a declined one, a reversal, a refund and an end of day.
fn business() -> Vec<Record<u8>> {
    let mut config = host::Config::new(Link::Tcp);
    config.password = Secret::new(PASSWORD);
    let mut line = Line::stream();
    line.record(true);
    let terminal = Simulator::new(device::Config::new(Link::Tcp));
    let mut pair = Pair::new(Host::new(config).unwrap(), terminal, line);
    let moment = Duration::from_secs(1);
    pair.run_for(5 * moment);

    pair.host.charge(Amount::new(123_456, Currency::EUR)).unwrap();
    pair.run_for(moment);
    pair.host.confirm_delivery().unwrap();
    pair.run_for(10 * moment);
    assert_eq!(pair.device.books().charged, 123_456);
    pair.device.decline_next().unwrap();
    pair.host.charge(Amount::new(1010, Currency::EUR)).unwrap();
    pair.run_for(10 * moment);

    let password = Secret::new(PASSWORD);
    let receipt = [Bmp::Receipt { number: ReceiptNumber(1) }];
    let amount = [Bmp::Amount { minor: 99 }, Bmp::Currency { number: 978 }];
    for request in [
        Request::Reversal { password, fields: Bmps::new(&receipt) },
        Request::Refund { password, fields: Bmps::new(&amount) },
        Request::Diagnosis { fields: Bmps::NONE },
        Request::EndOfDay { password, fields: Bmps::NONE },
    ] {
        pair.host.send(&request).unwrap();
        pair.run_for(10 * moment);
    }
    assert_eq!((pair.device.books().charged, pair.device.refunded()), (0, 99));
    pair.line.take_log()
}

/// A capture file with a TCP segment for each record, from loopback to loopback.
fn capture(records: &[Record<u8>]) -> Vec<u8> {
    const RAW_IP: u32 = 101;
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 0xFFFF, RAW_IP].map(u32::to_le_bytes).concat();
    let mut sent = [1u32; 2];
    for (second, record) in (0..).zip(records) {
        let (from, to) = if record.side == Side::Host { (0, 1) } else { (1, 0) };
        let len = u16::try_from(40 + record.words.len()).unwrap();
        file.extend([second, 0, len.into(), len.into()].map(u32::to_le_bytes).concat());
        file.extend(
            [0x4500, len, 0, 0, 0x4006, 0, 0x7F00, 1, 0x7F00, 1].map(u16::to_be_bytes).concat(),
        );
        file.extend([PORTS[from], PORTS[to]].map(u16::to_be_bytes).concat());
        file.extend([sent[from], sent[to], 0x5018_FFFF, 0].map(u32::to_be_bytes).concat());
        file.extend(&record.words);
        sent[from] += u32::from(len) - 40;
    }
    file
}

/// For each record, the values that `tshark` finds of each of `FIELDS`.
fn dissect(records: &[Record<u8>]) -> Vec<Vec<Vec<String>>> {
    let path = format!("{}/zvt.pcap", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, capture(records)).unwrap();
    let output = Command::new("tshark")
        .args(["-n", "-r", &path, "-d", "tcp.port==20007,zvt", "-Tfields", "-Eaggregator=|"])
        .args(FIELDS.iter().flat_map(|field| ["-e", field]))
        .output()
        .expect("tshark runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let values = |field: &str| field.split_terminator('|').map(str::to_owned).collect();
    let text = String::from_utf8(output.stdout).unwrap();
    let rows: Vec<_> = text.lines().map(|line| line.split('\t').map(values).collect()).collect();
    assert_eq!(rows.len(), records.len());
    rows
}

/// What is compared. Each has to turn up at least once.
const FIELDS: [&str; 18] = [
    "zvt.control_field",
    "zvt.aprc",
    "zvt.length_field",
    "zvt.password",
    "zvt.reg.config_byte",
    "zvt.int_status",
    "zvt.bmp",
    "zvt.result_code",
    "zvt.amount",
    "zvt.cc",
    "zvt.trace_number",
    "zvt.terminal_id",
    "zvt.card_number",
    "zvt.expiry_date",
    "zvt.card_type",
    "zvt.card_name",
    "zvt.tlv.permitted_command",
    "zvt.tlv.text_lines.line",
];

/// Our reading of an APDU, under Wireshark's names and in its notation.
fn our_reading(record: &Record<u8>) -> Vec<(&'static str, String)> {
    let apdu = Apdu::parse(&record.words).unwrap();
    let byte = |value: u8| format!("{value:#04x}");
    let mut found = vec![("zvt.length_field", apdu.data.len().to_string())];
    let fields = match Message::parse(record.side, 0, apdu).unwrap() {
        Message::Response(response) => {
            found.push(("zvt.aprc", byte(response.code() as u8)));
            return found;
        }
        // Wireshark does not know this command, and does not look inside the next.
        Message::Request(Request::RepeatReceipt { .. }) => return Vec::new(),
        Message::Request(Request::EndOfDay { .. }) => None,
        Message::Request(Request::Registration { password, settings, currency, fields }) => {
            found.push(("zvt.password", password.expose().to_string()));
            found.push(("zvt.reg.config_byte", byte(settings.bits())));
            found.extend(currency.map(|number| ("zvt.cc", format!("0x{number:04}"))));
            Some(fields)
        }
        Message::Request(
            Request::Reversal { password, fields } | Request::Refund { password, fields },
        ) => {
            found.push(("zvt.password", password.expose().to_string()));
            Some(fields)
        }
        Message::Request(request) => request.fields(),
        Message::Report(report) => {
            found.extend(match report {
                Report::IntermediateStatus { status, .. } => {
                    Some(("zvt.int_status", byte(status.0)))
                }
                Report::Abort { reason, .. } => Some(("zvt.result_code", byte(reason.result.0))),
                _ => None,
            });
            report.fields()
        }
    };
    found.push(("zvt.control_field", format!("{:#06x}", apdu.code)));
    // Nor does it know the totals.
    let known = |bmp: &Bmp| !matches!(bmp, Bmp::Totals { .. });
    for bmp in fields.unwrap_or_default().iter().take_while(known) {
        found.push(("zvt.bmp", byte(bmp.code())));
        found.push(match bmp {
            Bmp::Result { result } => ("zvt.result_code", byte(result.0)),
            Bmp::Amount { minor } => ("zvt.amount", minor.to_string()),
            Bmp::Currency { number } => ("zvt.cc", format!("0x{number:04}")),
            Bmp::Trace { number } => ("zvt.trace_number", format!("{number:06}")),
            Bmp::TerminalId { id } => ("zvt.terminal_id", format!("{id:08}")),
            Bmp::CardNumber { number } => ("zvt.card_number", number.expose().to_string()),
            Bmp::Expiry { yymm } => {
                let [year, month] = yymm.expose();
                ("zvt.expiry_date", format!("{year:02X}/{month:02X}"))
            }
            Bmp::CardType { scheme } => ("zvt.card_type", scheme.0.to_string()),
            Bmp::CardName { name } => ("zvt.card_name", name.decode(Charset::CP437).into()),
            Bmp::Tlv { objects } => {
                read_objects(objects, &mut found);
                continue;
            }
            _ => continue,
        });
    }
    found
}

fn read_objects(objects: Container, found: &mut Vec<(&'static str, String)>) {
    for object in objects.iter() {
        match object.value() {
            Value::Text(line) if object.tag() == tag::TEXT_LINE => {
                found.push(("zvt.tlv.text_lines.line", line.decode(Charset::CP437).into()));
            }
            Value::Command(code) => {
                found.push(("zvt.tlv.permitted_command", format!("{code:#06x}")))
            }
            Value::Group(inner) => read_objects(inner, found),
            _ => {}
        }
    }
}

#[test]
fn every_field_is_read_alike() {
    let records = business();
    let (rows, mut seen) = (dissect(&records), BTreeSet::new());
    for (record, row) in records.iter().zip(&rows) {
        let ours = our_reading(record);
        for (field, theirs) in FIELDS.iter().zip(row) {
            let ours = ours.iter().filter(|(name, _)| name == field).map(|(_, value)| value);
            assert_eq!(
                &ours.cloned().collect::<Vec<_>>(),
                theirs,
                "{field}: {:02X?}",
                record.words
            );
            seen.extend(theirs.iter().map(|value| (*field, value.as_str())));
        }
    }
    assert_eq!(seen.iter().map(|(field, _)| *field).collect::<BTreeSet<_>>(), FIELDS.into());

    // What the application gave, so that a fault in both our encoder and our parser shows too.
    for given in [
        ("zvt.amount", "123456"),
        ("zvt.amount", "1010"),
        ("zvt.amount", "99"),
        ("zvt.cc", "0x0978"),
        ("zvt.password", "135790"),
        ("zvt.card_number", TEST_CARD),
    ] {
        assert!(seen.contains(&given), "{given:?}");
    }
}

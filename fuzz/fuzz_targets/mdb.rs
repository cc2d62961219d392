//! MDB: the codec round-trips, and no machine or adapter panics or spins.
#![no_main]

use vendwire_mdb::Host;
use vendwire_mdb::adapter::{Escaped, Qibixx, Wafer};
use vendwire_mdb::device::{cash, cashless};
use vendwire_mdb::frame::BAUD;
use vendwire_mdb::framing::Instant;
use vendwire_mdb::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_mdb::host::Config;
use vendwire_mdb::message::cashless::Options;
use vendwire_mdb::message::{Conversation, Types};
use vendwire_mdb::payment::sim::Mechanism;
use vendwire_mdb::payment::{Amount, CardPayment, CashAcceptor, CashDispenser, Currency};
use vendwire_mdb::sim::{self, Bridge, Simulator};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let mut host = Host::new(Config::default());
    match mode % 9 {
        0 => codec(data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut Qibixx::new(host), data, |host, _, byte| intend(host, byte)),
        3 => exercise(&mut Wafer::new(host), data, |host, _, byte| intend(host, byte)),
        4 => exercise(&mut bus(), data, meddle),
        5 => exercise(&mut Escaped::new(bus()), data, |bus, now, byte| meddle(bus, now, byte)),
        6 => exercise(&mut Bridge::qibixx(bus()), data, |bus, now, byte| meddle(bus, now, byte)),
        7 => exercise(&mut Bridge::wafer(bus()), data, |bus, now, byte| meddle(bus, now, byte)),
        _ => {
            let mut pair = Pair::new(host, bus(), Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| {
                let now = pair.now();
                match byte {
                    ..0xC0 => intend(&mut pair.host, byte),
                    _ => meddle(&mut pair.device, now, byte),
                }
            });
        }
    }
});

fn cents(minor: u64) -> Amount {
    Amount::new(minor, Currency::EUR)
}

fn bus() -> Simulator {
    let mut reader = cashless::Config::default();
    reader.options = Options::WIDE_AMOUNTS | Options::NEGATIVE_VEND;
    Simulator::new()
        .with(sim::Changer::default())
        .with(sim::Validator::new(cash::Config::default().with_recycler(Types(3))))
        .with(sim::Hopper::default())
        .with(sim::Reader::new(reader))
}

fn intend(host: &mut Host, byte: u8) {
    let _ = match byte % 12 {
        0 => host.pay_out(cents(u64::from(byte) * 5)),
        1 => host.charge(cents(byte.into())),
        2 => host.confirm_delivery(),
        3 => host.deny_delivery(),
        4 => host.cancel(),
        5 => host.stack_escrow(),
        6 => host.return_escrow(),
        7 => host.send_raw(&[byte >> 1]),
        8 => host.revalue(cents(byte.into())),
        9 => return host.accept_cards(true),
        10 => return host.enable(),
        _ => return host.disable(),
    };
}

fn meddle(bus: &mut Simulator, now: Instant, byte: u8) {
    let _ = match byte % 6 {
        0 => return bus.power_cut(now),
        1 => return bus.service(now),
        2 => bus.jam(now),
        kind => bus.insert(now, cents([50, 200, 500][usize::from(kind - 3)])),
    };
}

/// Blocks behind a length byte, commands and replies in turn.
fn codec(mut data: &[u8]) {
    let mut bus = Conversation::default();
    let mut next = || {
        let len = usize::from(*data.split_off_first()? % 36);
        data.split_off(..len)
    };
    while let (Some(asked), Some(answered)) = (next(), next()) {
        if let Ok((address, command)) = bus.command(asked) {
            assert_eq!(*command.encode(address).unwrap(), *asked);
        }
        if let Ok((_, reply)) = bus.reply(answered) {
            assert_eq!(*reply.encode().unwrap(), *answered);
        }
    }
}

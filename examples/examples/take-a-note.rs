//! Takes one note through any of four protocols. Only the line that opens the port differs.
//!
//! ```sh
//! echo "insert 10.00" | vendwire sim ssp --device bill --pty ./bill &
//! cargo run --example take-a-note -- ssp ./bill
//! ```

use std::error::Error;

use vendwire_cctalk::host::{Kind, Peripheral};
use vendwire_framing::transport::Driver;
use vendwire_framing::{Duration, Machine};
use vendwire_payment::{Amount, AsPayment, CashAcceptor, Event};
use {
    vendwire_ccnet as ccnet, vendwire_cctalk as cctalk, vendwire_mdb as mdb, vendwire_ssp as ssp,
};

fn take_a_note<A>(mut acceptor: Driver<A>) -> Result<Amount, Box<dyn Error>>
where
    A: CashAcceptor + Machine<Word = u8, Event: AsPayment>,
{
    acceptor.enable();
    let note = loop {
        match acceptor.next_event()?.as_payment() {
            Some(Event::InEscrow(_)) => acceptor.stack_escrow()?,
            Some(Event::Credit(note)) => break note,
            Some(Event::Unknown(unknown)) => {
                return Err(format!("count the notes: {unknown:?}").into());
            }
            Some(Event::Offline(failure)) => eprintln!("{failure}"),
            _ => {}
        }
    };
    // The host needs a few more turns to acknowledge the credit and shut the slot.
    acceptor.disable();
    while let Some(event) = acceptor.next_event_within(Duration::from_millis(500))? {
        if let Some(late @ (Event::Credit(_) | Event::InEscrow(_))) = event.as_payment() {
            eprintln!("and also: {late:?}");
        }
    }
    Ok(note)
}

pub(crate) fn open_and_take(protocol: &str, path: &str) -> Result<Amount, Box<dyn Error>> {
    match protocol {
        "cctalk" => {
            let config = cctalk::host::Config::new().with(Peripheral::new(Kind::BillValidator))?;
            take_a_note(cctalk::serial::open(path, cctalk::Host::new(config))?)
        }
        "mdb" => {
            let mut config = mdb::host::Config::with(mdb::host::Devices::VALIDATOR);
            config.timing = mdb::frame::Timing::RELAXED;
            take_a_note(mdb::serial::open(path, mdb::Host::new(config))?)
        }
        "ssp" => take_a_note(ssp::serial::open(path, ssp::Host::new(Default::default()))?),
        "ccnet" => take_a_note(ccnet::serial::open(path, ccnet::Host::new(Default::default()))?),
        _ => Err("expected cctalk, mdb, ssp or ccnet".into()),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [protocol, path] = &args[..] else { return Err("usage: take-a-note PROTOCOL PATH".into()) };
    println!("took {}", open_and_take(protocol, path)?);
    Ok(())
}

//! A card reader with one prepaid account, inside a machine that sells a snack and a meal.
//!
//! `cargo run -p vendwire-mdb --example reader`. [`serve`] is all the firmware there is. The
//! machine and the wire are simulated: in a real one, feed `handle_input` from the UART.

use vendwire_mdb::Host;
use vendwire_mdb::device::Cashless;
use vendwire_mdb::device::cashless::{Config, Event};
use vendwire_mdb::frame::BAUD;
use vendwire_mdb::framing::sim::{Line, Pair};
use vendwire_mdb::framing::{Duration, Refusal};
use vendwire_mdb::host::{self, Devices};
use vendwire_mdb::payment::{self, Amount, AsPayment, CardPayment, Currency};

fn serve(reader: &mut Cashless, event: Event, balance: &mut u32) -> Result<(), Refusal> {
    match event {
        // A real reader would wait for a card.
        Event::Enabled => reader.begin_session(Some(*balance))?,
        Event::VendRequested { price, .. } if price <= *balance => reader.approve()?,
        Event::VendRequested { .. } => reader.deny()?,
        Event::VendSucceeded { amount } => *balance -= amount,
        // Nothing was debited yet, so there is nothing to give back.
        Event::VendFailed { .. } => reader.refunded(true)?,
        _ => {}
    }
    Ok(())
}

fn main() -> Result<(), Refusal> {
    let machine = Host::new(host::Config::with(Devices::CASHLESS_1));
    let mut bus = Pair::new(machine, Cashless::new(Config::default()), Line::serial(BAUD));
    let mut balance = 500;
    for price in [150, 900] {
        bus.host.charge(Amount::new(price, Currency::EUR))?;
        while !bus.host.is_idle() {
            bus.step(bus.now() + Duration::from_secs(1));
            for event in bus.device_events() {
                serve(&mut bus.device, event, &mut balance)?;
            }
            for event in bus.host_events().iter().filter_map(AsPayment::as_payment) {
                println!("machine: {event:?}");
                if let payment::Event::Approved(_) = event {
                    bus.host.confirm_delivery()?;
                }
            }
        }
    }
    println!("reader: {balance} cents left");
    Ok(())
}

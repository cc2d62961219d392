//! The test sequences of chapter 7, each over the serial link and over the four wires, and with a
//! coin and a card where both apply.

use vendwire_sps2mdb::framing::{Instant, sim};
use vendwire_sps2mdb::pins::{self, Wired};

use crate::*;

enum Rig {
    Serial(Box<Pair>),
    Wires(Box<sim::Pair<Wired<Host>, Wired<Simulator>>>),
}

struct Bench {
    rig: Rig,
    card: bool,
}

impl Bench {
    fn ends(&mut self) -> (&mut Host, &mut Simulator) {
        match &mut self.rig {
            Rig::Serial(pair) => (&mut pair.host, &mut pair.device),
            Rig::Wires(pair) => (&mut pair.host.machine, &mut pair.device.machine),
        }
    }

    /// Runs for a while, and gives the time and the events.
    fn wait(&mut self) -> (Instant, Vec<Event>) {
        let span = Duration::from_secs(2);
        match &mut self.rig {
            Rig::Serial(pair) => {
                pair.run_for(span);
                (pair.now(), pair.host_events())
            }
            Rig::Wires(pair) => {
                pair.run_for(span);
                (pair.now(), pair.host_events())
            }
        }
    }

    fn expect(&mut self, notices: &[Notice<'static>]) {
        let notices: Vec<_> = notices.iter().map(|&notice| Event::Notice { notice }).collect();
        assert_eq!(self.wait().1, notices);
    }

    /// `status` is without the bit of the session, which is added if `in_session`.
    fn send(&mut self, request: Request, status: u8, in_session: bool, then: &[Notice<'static>]) {
        self.ends().0.send(&request).unwrap();
        let session = u8::from(in_session) << if self.card { 2 } else { 1 };
        let answer = Event::Answered { status: Status::from_bits_retain(status | session) };
        let notices = then.iter().map(|&notice| Event::Notice { notice });
        assert_eq!(self.wait().1, [answer].into_iter().chain(notices).collect::<Vec<_>>());
    }

    fn pay(&mut self) -> bool {
        let (now, card) = (self.wait().0, self.card);
        let device = self.ends().1;
        if card { device.present_card(0, 200) } else { device.insert(now, cents(200)) }.is_ok()
    }

    fn enter_session(&mut self) {
        self.send(Request::Enable, 0x01, false, &[]);
        assert!(self.pay());
        self.expect(&[Notice::BeginSession { price_list: 0, credit: 200 }]);
    }

    fn enter_vend(&mut self, enabled: u8) {
        let request = Request::VendRequest { selection: 1, price: 150 };
        self.send(request, 0x20 | enabled, true, &[Notice::VendApproved]);
    }

    fn cancel_and_disable(&mut self, charged: u64) {
        self.send(Request::CancelSession, 0x01, false, &[Notice::EndSession]);
        self.disable(charged);
    }

    fn disable(&mut self, charged: u64) {
        self.send(Request::Disable, 0x00, false, &[]);
        let cash = u64::from(!self.card);
        assert_eq!(books(self.ends().1), [200 * cash, (200 - charged) * cash, charged]);
    }
}

const BOTH: &[bool] = &[false, true];

fn on_every_link(cards: &[bool], sequence: fn(&mut Bench)) {
    for &card in cards {
        let ends = || (Host::new(CONFIG), Simulator::new(Currency::EUR));
        let ((host, device), (plc, interface)) = (ends(), ends());
        let serial = Pair::new(host, device, Line::serial(BAUD));
        let plc = Wired::new(plc, pins::Config::PLC);
        let interface = Wired::new(interface, pins::Config::INTERFACE);
        let wires = sim::Pair::new(plc, interface, Line::serial(4000));
        for rig in [Rig::Serial(serial.into()), Rig::Wires(wires.into())] {
            let mut bench = Bench { rig, card };
            bench.wait();
            sequence(&mut bench);
        }
    }
}

#[test]
fn status() {
    on_every_link(&[false], |bench| bench.send(Request::Status, 0x00, false, &[]));
}

#[test]
fn enable_and_disable() {
    on_every_link(BOTH, |bench| {
        bench.send(Request::Enable, 0x01, false, &[]);
        bench.send(Request::Disable, 0x00, false, &[]);
        assert!(!bench.pay());
        bench.enter_session();
    });
}

#[test]
fn enter_session() {
    on_every_link(BOTH, |bench| {
        bench.enter_session();
        bench.cancel_and_disable(0);
    });
}

#[test]
fn vend_denied() {
    on_every_link(BOTH, |bench| {
        bench.enter_session();
        // Cash is judged at once, and a card once the reader has answered.
        let status = if bench.card { 0x21 } else { 0x01 };
        let request = Request::VendRequest { selection: 1, price: 250 };
        bench.send(request, status, true, &[Notice::VendDenied]);
        bench.cancel_and_disable(0);
    });
}

#[test]
fn vend_failed() {
    on_every_link(BOTH, |bench| {
        bench.enter_session();
        bench.enter_vend(0x01);
        bench.send(Request::VendFailure, 0x01, true, &[]);
        bench.cancel_and_disable(0);
    });
}

#[test]
fn vend_success() {
    on_every_link(BOTH, |bench| {
        bench.enter_session();
        bench.enter_vend(0x01);
        bench.send(Request::VendSuccess, 0x01, true, &[]);
        bench.cancel_and_disable(150);
    });
}

#[test]
fn vend_approved_with_no_further_coins() {
    on_every_link(BOTH, |bench| {
        bench.enter_session();
        bench.send(Request::Disable, 0x00, true, &[]);
        assert!(!bench.pay());
        bench.enter_vend(0x00);
        bench.send(Request::VendSuccess, 0x00, true, &[]);
        bench.send(Request::CancelSession, 0x00, false, &[Notice::EndSession]);
        bench.send(Request::Enable, 0x01, false, &[]);
        bench.disable(150);
    });
}

#[test]
fn escrow() {
    on_every_link(&[false], |bench| {
        bench.enter_session();
        let now = bench.wait().0;
        bench.ends().1.escrow(now).unwrap();
        bench.expect(&[Notice::EndSession]);
        bench.disable(0);
    });
}

#[test]
fn remove_card() {
    on_every_link(&[true], |bench| {
        bench.enter_session();
        let now = bench.wait().0;
        bench.ends().1.remove_card(now);
        bench.expect(&[Notice::EndSession]);
        bench.disable(0);
    });
}

//! Time and allocations of decoding and of a ping: `cargo bench -p vendwire-pos-gateway`.

use std::hint::black_box;

use vendwire_pos_gateway::bank::{self, Merchant, Message};
use vendwire_pos_gateway::frame::{self, Frame, Mac};
use vendwire_pos_gateway::framing::testing::converse;
use vendwire_pos_gateway::framing::{Instant, benchmark};
use vendwire_pos_gateway::message::Request;
use vendwire_pos_gateway::payment::{Amount, Currency};
use vendwire_pos_gateway::sim::{Simulator, test_card};
use vendwire_pos_gateway::{DateTime, Device, Host, checksum, device, host};

fn main() {
    let (mac, card, mut packet) = (Mac::from_number(1), test_card(1), Vec::new());
    let purchase = Request::Purchase { amount: 14298, track: card.track(), emv: card.emv() };
    frame::encode(mac, 0, &purchase, &mut packet).unwrap();
    benchmark!("the CRC of a purchase", || checksum::crc(black_box(&packet[4..])));
    benchmark!("decode a purchase", || {
        let frame = Frame::parse(black_box(&packet)).unwrap();
        Request::parse(frame.code, frame.data).unwrap()
    });

    let (merchant, amount) = (Merchant::new("t", "m").unwrap(), Amount::new(14298, Currency::RUB));
    let request = Message::purchase(&merchant, 1, DateTime::from_unix(0), amount, &card).unwrap();
    let mut bytes = Vec::new();
    bank::frame::encode(&request, &mut bytes).unwrap();
    benchmark!("decode a 0200", || bank::frame::parse(black_box(&bytes)).unwrap());

    let mut host = Host::new(host::Config::new(mac));
    let (mut gateway, mut now) = (Simulator::new(device::Config::default()), Instant::ZERO);
    benchmark!("one ping, both ends", || converse(&mut host, &mut gateway, &mut now, 2));
    println!("state: host {} bytes, device {} bytes", size_of::<Host>(), size_of::<Device>());
}

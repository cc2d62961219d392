//! Bytes to frames and back. The frames are ccTalk's, always with the 8-bit sum.

pub use vendwire_cctalk::frame::{Address, Decoder, Frame, Receiver, scan};
use vendwire_framing::Error;
use vendwire_framing::codec::Sink;

use crate::message::{Reply, Request};

/// The faster of the two speeds that hoppers are built for. The other is 4800.
pub const BAUD: u32 = 9600;

/// The addresses that the dip switches give hoppers 1 to 4.
pub const HOPPERS: [Address; 4] = [Address(3), Address(4), Address(5), Address(6)];

/// Appends the frame that sends `request` to `hopper`.
pub fn encode_request(
    hopper: Address,
    request: &Request,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    vendwire_cctalk::frame::encode(hopper, Some(Address::HOST), request, sink)
}

/// Appends the frame in which `hopper` answers with `reply`.
pub fn encode_reply(hopper: Address, reply: &Reply, sink: &mut dyn Sink) -> Result<(), Error> {
    let mut data = heapless::Vec::<u8, { vendwire_cctalk::frame::MAX_DATA }>::new();
    reply.encode(&mut data)?;
    Frame { destination: Address::HOST, source: Some(hopper), header: reply.header(), data: &data }
        .encode(sink)
}

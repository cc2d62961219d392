//! Commands, responses and their fields. Decoding borrows from the input and allocates nothing.
//!
//! Most commands end in numbered fields, [`Bmps`], which may stand in any order:
//!
//! ```
//! use vendwire_zvt::message::{Bmp, Bmps, Packet, Request};
//!
//! let fields = [Bmp::Amount { minor: 479 }];
//! let packet = Packet::request(&Request::Authorisation { fields: Bmps::new(&fields) })?;
//! assert_eq!(packet.apdu().data, [0x04, 0x00, 0x00, 0x00, 0x00, 0x04, 0x79]);
//! # Ok::<(), vendwire_zvt::framing::Error>(())
//! ```

mod bmp;
mod choice;
mod fields;
mod format;
mod outcome;
mod packet;
mod report;
mod request;
mod response;
mod secrets;
pub mod tag;
mod text;
mod tlv;
mod value;

pub use bmp::Bmp;
pub use choice::*;
pub use fields::{Bmps, Status};
pub use outcome::{Progress, ResultCode, TerminalStatus};
pub use packet::{Message, Packet};
pub use report::{Reason, Report, Terminal};
pub use request::{Flow, Request};
pub use response::Response;
pub use text::{Charset, Text};
pub use tlv::{Container, MAX_DEPTH, Object};
pub use value::{Attribute, Date, Day, Digits, GoodsGroup, ReceiptNumber, Time, Totals, Turnover};

/// The control fields that the machines act on.
pub(crate) mod code {
    pub(crate) const STATUS_INFORMATION: u16 = 0x040F;
    pub(crate) const INTERMEDIATE_STATUS: u16 = 0x04FF;
    pub(crate) const STATUS_ENQUIRY: u16 = 0x0501;
    pub(crate) const COMPLETION: u16 = 0x060F;
    pub(crate) const ABORTED: u16 = 0x061E;
    pub(crate) const ABORT: u16 = 0x06B0;
    pub(crate) const PRINT_LINE: u16 = 0x06D1;
    pub(crate) const PRINT_BLOCK: u16 = 0x06D3;
    pub(crate) const AWAIT_KEY: u16 = 0x06E1;
}

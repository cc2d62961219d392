//! The file transport layer, which is the same for every peripheral.

use vendwire_framing::codec::Raw;
use vendwire_framing::{codes, flags, messages, record};

use crate::frame::Address;

/// What turns a reply code into the sub-command of the same message.
pub(super) const OFFSET: u8 = 0xFA - 0x1B;

messages! {
    /// A step of a transfer. The code is the peripheral's; the controller sends `FA` to `FE`.
    pub enum Message<'a>: u8 {
        /// Asks for a file.
        0x1B RequestToReceive { request: Request = "Which, and how many blocks fit." },
        /// Turns a request down.
        0x1C RetryOrDeny {
            destination: Address = "Who asked.",
            source: Address = "Who answers.",
            delay: u8 = "Seconds until another try: 0 for never, 255 for not supported.",
        },
        /// A part of the file. An empty one ends it, and so does number 255.
        0x1D Block {
            destination: Address = "Who receives.",
            number: u8 = "From 0.",
            data: Raw<'a> = "Up to 31 bytes.",
        },
        /// Lets a file come.
        0x1E OkToSend { destination: Address = "Who asked.", source: Address = "Who answers." },
        /// Offers a file.
        0x1F RequestToSend { request: Request = "Which, and how many blocks it has." },
    }
}

record! {
    /// A file that is asked for or offered.
    #[derive(Copy)]
    pub struct Request {
        destination: Address = "Who is asked.",
        source: Address = "Who asks.",
        file: FileId = "The file.",
        blocks: u8 = "The number of blocks.",
        control: Control = "What else to know.",
    }
}

codes! {
    /// A file. `F0` to `FF` are the maker's.
    pub struct FileId(u8) {
        MAKER = 0x00, "maker information";
        AUDIT = 0x01, "EVA-DTS file";
    }
}

flags! {
    /// What goes with a transfer.
    pub struct Control(u8) {
        RESET = 1, "Reset afterwards.";
        LAST = 2, "This is the last part of the file.";
    }
}

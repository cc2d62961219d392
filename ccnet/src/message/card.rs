//! The commands of card readers. No card number crosses this wire.

use vendwire_framing::codec::{Be, Chars, List, Raw};
use vendwire_framing::{codes, flags, messages, record};

use super::Identity;

messages! {
    /// What the host asks of a card reader.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Takes the reader out of its inactive state.
        0x11 Setup {
            level: u8 = "The host's level: 1.",
            currency: Chars<3> = "The default currency.",
        },
        /// Controls a session.
        0x13 Vend { vend: Vend<'a> = "The sub-command." },
        /// Lets cards in, or stops that.
        0x14 Enable { enabled: bool = "Which." },
        /// Asks who the reader is.
        0x15 Identification,
        /// Ends the session and makes the reader inactive.
        0x31 Reset,
        /// Asks for the state.
        0x33 Poll,
        /// Firmware download, which readers refuse.
        0x50 Download { data: Raw<'a> = "Any parameters." },
        /// Time, logs and settings, whose document is not public.
        0x61 Special { data: Raw<'a> = "The sub-command and its data." },
    }
}

messages! {
    /// The sub-commands of a session.
    #[derive(Copy)]
    pub enum Vend<'a>: u8 {
        /// Asks what the card holds.
        0x00 GetFunds,
        /// Takes money from the card.
        0x01 Charge { transfer: Transfer = "How much." },
        /// Puts money back.
        0x02 Refund { transfer: Transfer = "How much." },
        /// Tries to stop the transfer in progress.
        0x03 Cancel,
        /// Ends the session.
        0x04 SessionComplete,
        /// Asks the customer for a card.
        0x10 BeginSession,
    }
}

messages! {
    /// The data that a card reader answers with. The code is that of the request.
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// What the reader can do.
        0x11 Setup { level: u8 = "Its level: 1.", options: Options = "Its abilities." },
        /// What the card holds.
        0x13 Funds {
            card: CardType = "Whether it stores value.",
            wallets: List<'a, Wallet> = "If so, a wallet for each currency.",
        },
        /// Who the reader is.
        0x15 Identification { identity: Identity = "Its numbers." },
        /// The state.
        0x33 Poll { state: State<'a> = "It, or the oldest event." },
    }
}

messages! {
    /// The state of a card reader, or a result that is repeated until it is acknowledged.
    #[derive(Copy)]
    pub enum State<'a>: u8 {
        /// Just powered or reset.
        0x01 Inactive,
        /// Set up, but taking no cards.
        0x05 Disabled,
        /// Waiting for a card.
        0x06 Idling,
        /// A card is ready to be charged.
        0x07 Ready,
        /// A transfer is in progress.
        0x08 Vending,
        /// Something is wrong.
        0x09 Malfunction { error: Malfunction = "What." },
        /// The answer has to wait, as for a bank.
        0x10 Delayed,
        /// Busy with itself.
        0x11 Busy,
        /// The transfer was made.
        0x12 VendOk,
        /// The transfer was not made.
        0x13 VendFailed,
        /// The transfer was stopped.
        0x14 VendCancelled,
        /// The transfer can no longer be stopped.
        0x15 CancelFailed,
        /// The reader's level has changed.
        0x16 LevelUpdated { level: u8 = "The new one." },
        /// The reader's abilities have changed.
        0x17 OptionsUpdated { options: Options = "The new ones." },
    }
}

record! {
    /// Money to take or to put back, in the wallet's decimal places.
    #[derive(Copy)]
    pub struct Transfer {
        wallet: u8 = "The wallet, from 0.",
        amount: u32 as Be<4> = "How much.",
        accumulated: u32 as Be<4> = "The session's sum with this, which gives a repeat away.",
    }

    /// A card's balance in one currency.
    #[derive(Copy)]
    pub struct Wallet {
        currency: Chars<3> = "The ISO 4217 letters.",
        balance: u32 as Be<4> = "The balance, without its point.",
        decimals: u8 = "The decimal places.",
    }
}

codes! {
    /// A kind of card. The seven codes after each of these mean the same.
    pub struct CardType(u8) {
        STORED_VALUE = 0xE0, "stored value";
        NO_STORED_VALUE = 0xE8, "no stored value";
    }

    /// What is wrong with a reader. The low four bits are the maker's.
    pub struct Malfunction(u8) {
        CARD = 0x20, "card error";
        COMMUNICATIONS = 0x40, "communications error";
        READER = 0x80, "reader failure";
    }
}

impl CardType {
    /// Whether the card has wallets.
    pub const fn stores_value(self) -> bool {
        self.0 & 0xF8 == Self::STORED_VALUE.0
    }
}

impl Malfunction {
    /// The code without the maker's part.
    #[must_use]
    pub const fn class(self) -> Self {
        Self(self.0 & 0xF0)
    }
}

flags! {
    /// What a reader can do.
    pub struct Options(u8) {
        REFUNDS = 0x01, "It can put money back.";
        CONTINUOUS = 0x02, "It approves a card that holds too little, to collect from several.";
    }
}

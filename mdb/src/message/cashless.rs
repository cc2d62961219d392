//! Cashless devices, levels 1 to 3.

mod fields;
mod replies;

use vendwire_framing::codec::{Be, Chars, Raw, Secret, Text};
use vendwire_framing::{codes, flags, messages, record};

pub use fields::{Item, Malfunction, Money, Payment, UserFile};
use fields::{Keys, WideFrom};
pub use replies::{Dialect, Replies};

use super::{Clock, CurrencyCode, Identity};

messages! {
    /// What the controller asks of a reader. Data comes at once or with a later POLL.
    #[derive(Copy)]
    pub enum Command<'a>: u16 as Be<2> {
        /// Returns to the power-on state.
        0x10 Reset,
        /// Exchanges configurations.
        0x1100 SetupConfig {
            level: u8 = "The controller's level.",
            columns: u8 = "The width of the display that the reader may use; 0 for none.",
            rows: u8 = "Its height.",
            display: Display = "What it can show.",
        },
        /// Gives the range of prices.
        0x1101 SetupPrices {
            max: Money as WideFrom<10> = "The highest; all ones if unknown.",
            min: Money as WideFrom<6> = "The lowest; 0 if unknown.",
            currency: Option<CurrencyCode> = "In expanded currency mode.",
        },
        /// Asks what has happened.
        0x12 Poll,
        /// Asks for a sale to be approved.
        0x1300 VendRequest { price: Money as WideFrom<6> = "The price.", item: Item = "The selection." },
        /// Withdraws a request that has not been decided.
        0x1301 VendCancel,
        /// The product was delivered.
        0x1302 VendSuccess { item: Item = "The selection." },
        /// The product was not delivered: refund.
        0x1303 VendFailure,
        /// Ends the session.
        0x1304 SessionComplete,
        /// Tells of a sale for cash.
        0x1305 CashSale {
            price: Money as WideFrom<8> = "The price.",
            item: Item = "The selection, with flags.",
            currency: Option<CurrencyCode> = "In expanded currency mode.",
        },
        /// Asks to credit the card for something handed in.
        0x1306 NegativeVendRequest { value: Money as WideFrom<6> = "Its value.", item: Item = "What it is." },
        /// Takes no more cards.
        0x1400 ReaderDisable,
        /// Takes cards.
        0x1401 ReaderEnable,
        /// Stops whatever the reader is doing outside a session.
        0x1402 ReaderCancel,
        /// Hands over keys that the customer pressed.
        0x1403 DataEntryResponse { keys: Secret<[u8; 8]> = "ASCII filled up with `00`; all `FF` cancels." },
        /// Asks to put value onto the card.
        0x1500 RevalueRequest { amount: Money as WideFrom<4> = "How much." },
        /// Asks how much value the card can take.
        0x1501 RevalueLimitRequest,
        /// Exchanges identities.
        0x1700 RequestId { identity: Identity = "The controller's." },
        /// Reads a file on the card. Obsolete.
        0x1701 ReadUserFile { file: u8 = "Its number." },
        /// Writes a file on the card. Obsolete.
        0x1702 WriteUserFile { file: UserFile<'a> = "The file." },
        /// Sets the reader's clock.
        0x1703 WriteTimeDate { clock: Clock = "The time." },
        /// Turns options on.
        0x1704 EnableOptions { options: Options = "The options." },
        /// A command of the maker's.
        0x17FF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

messages! {
    /// One message of a reader. A block may hold several: see [`Replies`].
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// It has restarted.
        0x00 JustReset,
        /// Its configuration.
        0x01 ReaderConfig { config: Config = "The configuration." },
        /// Something for the machine's display.
        0x02 DisplayRequest {
            time: u8 = "For how long, in tenths of a second.",
            text: Text<'a> = "Columns times rows characters, 32 at most.",
        },
        /// A card is there.
        0x03 BeginSession {
            funds: Money as WideFrom<16> = "Its balance; all ones if unknown.",
            card: Option<Card> = "From level 2.",
            locale: Option<Locale> = "In expanded currency mode.",
        },
        /// The reader would like the session to end.
        0x04 SessionCancelRequest,
        /// The sale may go ahead.
        0x05 VendApproved { amount: Money as WideFrom<4> = "What is charged; all ones for a token." },
        /// It may not.
        0x06 VendDenied,
        /// The session has ended.
        0x07 EndSession,
        /// The answer to READER CANCEL.
        0x08 Cancelled,
        /// Who the reader is.
        0x09 PeripheralId {
            identity: Identity = "The identity.",
            options: Option<Options> = "The options on offer, when both ends are level 3.",
        },
        /// Something is wrong.
        0x0A Malfunction { error: Malfunction = "What." },
        /// A command made no sense in the reader's state, and was not carried out.
        0x0B OutOfSequence { state: Option<State> = "From level 2." },
        /// The value is on the card.
        0x0D RevalueApproved,
        /// It is not, or the card takes none.
        0x0E RevalueDenied,
        /// How much value the card can take.
        0x0F RevalueLimit { limit: Money as WideFrom<4> = "The most." },
        /// A file on the card. Obsolete.
        0x10 UserFile { file: UserFile<'a> = "Empty if there is none." },
        /// The reader wants the time.
        0x11 TimeDateRequest,
        /// The reader wants keys from the machine's keypad.
        0x12 DataEntryRequest { entry: DataEntry as Keys = "How many." },
        /// It wants them no longer.
        0x13 DataEntryCancel,
        /// A reply of the maker's.
        0xFF Diagnostics { data: Raw<'a> = "As the maker defines it." },
    }
}

record! {
    /// A reader's configuration.
    #[derive(Copy)]
    pub struct Config {
        level: u8 = "1 to 3.",
        currency: CurrencyCode = "The currency.",
        scale: u8 = "What a scale unit is worth.",
        decimals: u8 = "The decimal places of that.",
        max_response: u8 = "How long it may take to answer, in seconds.",
        abilities: Abilities = "What it can do.",
    }

    /// What a session tells of its card from level 2 on.
    #[derive(Copy)]
    pub struct Card {
        media_id: u32 as Be<4> = "The card's number within its scheme; all ones if unknown.",
        payment: Payment = "How it pays.",
    }

    /// What a session tells of its customer in expanded currency mode.
    #[derive(Copy)]
    pub struct Locale {
        language: Chars<2> = "ISO 639.",
        currency: CurrencyCode = "The currency of the whole session.",
        options: CardOptions = "What the card allows.",
    }
}

/// A request for keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct DataEntry {
    /// How many: 127 at most.
    pub keys: u8,
    /// Whether they are asked for again.
    pub repeat: bool,
}

codes! {
    /// What a machine's display can show.
    pub struct Display(u8) {
        CAPITALS = 0, "digits and capitals";
        ASCII = 1, "full ASCII";
    }

    /// A reader's state.
    pub struct State(u8) {
        INACTIVE = 1, "inactive";
        DISABLED = 2, "disabled";
        ENABLED = 3, "enabled";
        SESSION_IDLE = 4, "session idle";
        VEND = 5, "vend";
        REVALUE = 6, "revalue";
        NEGATIVE_VEND = 7, "negative vend";
    }

    /// The upper half of a [`Malfunction`]. From 4 to 11 it repeats while it lasts, and from 8 to
    /// 11 the reader is out of order.
    pub struct ErrorClass(u8) {
        MEDIA = 0, "media error";
        INVALID_MEDIA = 1, "invalid media";
        TAMPER = 2, "tamper";
        MAKER = 3, "maker's error";
        COMMUNICATIONS = 4, "communications error";
        SERVICE = 5, "needs service";
        MAKER_LASTING = 7, "maker's lasting error";
        FAILURE = 8, "reader failure";
        COMMUNICATIONS_FAILURE = 9, "communications failure";
        MEDIA_JAM = 10, "media jam";
        MAKER_FAILURE = 11, "maker's failure";
        REFUND_FAILED = 12, "refund failed, credit lost";
    }

    /// Which prices a card gets, and what the two bytes of [`Payment::data`] then are.
    pub struct Pricing(u8) {
        DEFAULT = 0, "default prices";
        PRICE_LIST = 1, "user group and price list";
        DISCOUNT_GROUP = 2, "user group and discount group";
        DISCOUNT = 3, "0 and a discount in percent";
        SURCHARGE = 4, "0 and a surcharge in percent";
    }
}

flags! {
    /// What a reader can do.
    pub struct Abilities(u8) {
        REFUND = 1, "It can refund.";
        MULTI_VEND = 2, "A session may have several sales.";
        DISPLAY = 4, "It has a display of its own.";
        CASH_SALE = 8, "It wants to be told of cash sales.";
    }

    /// A level 3 reader's options. Those from `REMOTE_VEND` on are of version 4.3: they are
    /// recognised, but never offered or enabled.
    pub struct Options(u32 as Be<4>) {
        FILE_TRANSPORT = 1, "File transport.";
        WIDE_AMOUNTS = 2, "32-bit amounts.";
        MULTI_CURRENCY = 4, "Several currencies and languages.";
        NEGATIVE_VEND = 8, "Negative vend.";
        DATA_ENTRY = 0x10, "Data entry.";
        ALWAYS_IDLE = 0x20, "A sale may be asked for with no session.";
        REMOTE_VEND = 0x40, "The reader picks the product.";
        BASKET = 0x80, "Basket, partial refund and options price.";
        COUPONS = 0x100, "Coupons.";
        ASK_BEGIN_SESSION = 0x200, "The controller may ask for a session.";
        ITEM_INFORMATION = 0x400, "Enhanced item numbers.";
    }

    /// What a card allows.
    pub struct CardOptions(u8) {
        HIDE_BALANCE = 1, "Do not show the balance.";
        REFUND = 2, "It takes refunds.";
        REVALUE = 4, "It takes revalue and negative vend.";
    }

    /// What a cash sale's item number tells besides.
    pub struct SaleFlags(u16 as Be<2>) {
        TOKEN = 0x1000, "Paid with a token.";
        NEGATIVE = 0x2000, "A negative vend.";
        TEST = 0x4000, "A test.";
        FREE = 0x8000, "Free.";
    }
}

impl Options {
    /// Every option of version 4.2.
    pub const VERSION_4_2: Self = Self::from_bits_retain(0x3F);

    /// Whether these options, once enabled, mean expanded currency mode.
    pub const fn is_expanded(self) -> bool {
        self.intersects(Self::WIDE_AMOUNTS.union(Self::MULTI_CURRENCY))
    }
}

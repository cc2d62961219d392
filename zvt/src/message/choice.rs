//! The small code tables and bit fields.

vendwire_framing::codes! {
    /// The scheme of a card.
    pub struct CardType(u8) {
        OLD_EC = 0x02, "ec card";
        GIROCARD = 0x05, "girocard";
        MASTERCARD = 0x06, "Mastercard";
        AMEX = 0x08, "American Express";
        DIRECT_DEBIT = 0x09, "direct debit";
        VISA = 0x0A, "Visa";
        VISA_ELECTRON = 0x0B, "Visa Electron";
        DINERS = 0x0C, "Diners";
        V_PAY = 0x0D, "V PAY";
        JCB = 0x0E, "JCB";
        GELDKARTE = 0x1E, "GeldKarte";
        MAESTRO = 0x2E, "Maestro";
        SEE_TAG = 0xFF, "see tag 41";
    }

    /// A language of the terminal's display.
    pub struct Language(u8) {
        GERMAN = 0x00, "German";
        ENGLISH = 0x01, "English";
        FRENCH = 0x02, "French";
        ITALIAN = 0x03, "Italian";
        HUNGARIAN = 0x04, "Hungarian";
        SLOVENIAN = 0x05, "Slovenian";
        SPANISH = 0x06, "Spanish";
        CZECH = 0x07, "Czech";
        SWEDISH = 0x08, "Swedish";
        DUTCH = 0x09, "Dutch";
        POLISH = 0x0A, "Polish";
        SLOVAK = 0x0B, "Slovak";
        DANISH = 0x0C, "Danish";
        GREEK = 0x0D, "Greek";
        PORTUGUESE = 0x0E, "Portuguese";
        LITHUANIAN = 0x0F, "Lithuanian";
    }

    /// A speed of the serial line.
    pub struct Baud(u8) {
        B9600 = 0x00, "9600 baud";
        B19200 = 0x01, "19200 baud";
        B57600 = 0x06, "57600 baud";
        B115200 = 0x07, "115200 baud";
    }

    /// What ended the wait for a key.
    pub struct Key(u8) {
        OK = 0x0D, "OK";
        CORRECT = 0x18, "correct";
        STOP = 0x1B, "stop";
        F1 = 0x31, "F1";
        F2 = 0x32, "F2";
        F3 = 0x33, "F3";
        F4 = 0x34, "F4";
        DOWN = 0x44, "down";
        INFO = 0x46, "info";
        UP = 0x55, "up";
        TIMEOUT = 0x6C, "timeout";
        CARD_PRESENT = 0xDC, "a card is present";
    }

    /// Where the card goes.
    pub struct Eject(u8) {
        OUT = 0x00, "out";
        IN = 0x01, "in";
        PARK = 0x02, "park";
    }

    /// Whether the card reader works.
    pub struct ReaderSwitch(u8) {
        ON = 0x00, "on";
        OFF = 0xFF, "off";
    }

    /// Which display shows a text.
    pub struct Screen(u8) {
        ALL = 0x00, "all displays";
        EXTERNAL = 0x01, "the external display";
        INTERNAL = 0x02, "the internal display";
    }

    /// BMP 19 in a status information: how the payment was authorised.
    pub struct Authorised(u8) {
        OFFLINE = 0x40, "offline";
        CHECKED = 0x50, "checked but not authorised";
        ONLINE = 0x60, "online";
        WITH_PIN = 0x70, "with PIN";
    }

    /// The high nibble of BMP 19 in a payment command.
    pub struct PaymentMethod(u8) {
        OFFLINE_DEBIT = 0x00, "offline debit";
        GELDKARTE = 0x01, "GeldKarte";
        ONLINE = 0x02, "online without PIN";
        WITH_PIN = 0x03, "with PIN";
        TERMINAL_DECIDES = 0x04, "the terminal decides";
        ANY = 0x05, "the terminal decides, GeldKarte included";
    }

    /// Tag 1B: what to diagnose.
    pub struct Diagnosis(u8) {
        LINE = 0x01, "line";
        EXTENDED = 0x02, "extended";
        CONFIGURATION = 0x03, "configuration";
        EMV = 0x04, "EMV configuration";
        EP2 = 0x05, "EP2 configuration";
    }

    /// Tag 1F01: the receipt to repeat.
    pub struct WhichReceipt(u8) {
        LAST = 0x01, "last";
        MERCHANT = 0x02, "merchant";
        CUSTOMER = 0x03, "customer";
        END_OF_DAY = 0x04, "end of day";
        JOURNAL = 0x05, "journal";
        RECONCILIATION = 0x06, "reconciliation";
    }

    /// Tag 1F06: what a reservation does.
    pub struct ReservationKind(u8) {
        RESERVE = 0x02, "reserve";
        EXTEND = 0x03, "extend";
        RESERVE_BY_PHONE = 0x06, "reserve by telephone";
        EXTEND_BY_PHONE = 0x07, "extend by telephone";
    }

    /// Tag 1F07: whom a receipt is for.
    pub struct ReceiptKind(u8) {
        MERCHANT = 0x01, "merchant";
        CUSTOMER = 0x02, "customer";
        ADMINISTRATION = 0x03, "administration";
    }

    /// Tag 1F10: how the cardholder was verified.
    pub struct Verification(u8) {
        NONE = 0x00, "none";
        SIGNATURE = 0x01, "signature";
        ONLINE_PIN = 0x02, "online PIN";
        ENCIPHERED_PIN = 0x03, "enciphered offline PIN";
        PLAIN_PIN = 0x04, "plain offline PIN";
        ENCIPHERED_PIN_SIGNATURE = 0x05, "enciphered offline PIN and signature";
        PLAIN_PIN_SIGNATURE = 0x06, "plain offline PIN and signature";
        ONLINE_PIN_SIGNATURE = 0x07, "online PIN and signature";
        UNKNOWN = 0xFF, "unknown";
    }

    /// Tag 1F12: how the card was read.
    pub struct Technology(u8) {
        STRIPE = 0x00, "stripe";
        CHIP = 0x01, "chip";
        CONTACTLESS = 0x02, "contactless";
    }

    /// Tag 1F6C: the result of an age check.
    pub struct AgeCheck(u8) {
        TOO_YOUNG = 0x00, "too young";
        OLD_ENOUGH = 0x01, "old enough";
        CARD_CANNOT = 0x02, "the card cannot tell";
        TERMINAL_CANNOT = 0x03, "the terminal cannot tell";
    }
}

vendwire_framing::flags! {
    /// The config byte of a registration.
    pub struct Settings(u8) {
        PAYMENT_RECEIPTS = 0x02, "The till prints payment receipts.";
        ADMIN_RECEIPTS = 0x04, "The till prints administration receipts.";
        PROGRESS = 0x08, "The terminal sends intermediate statuses.";
        NO_AMOUNT_ENTRY = 0x10, "No amount can be typed into the terminal.";
        NO_ADMIN_MENU = 0x20, "The terminal offers no administration menu.";
        FORMATTED_LINES = 0x80, "The terminal supplies the lines to print.";
    }

    /// BMP 03 in a registration.
    pub struct RegistrationService(u8) {
        HIDE_SERVICE_MENU = 0x01, "The terminal hides its service menu.";
        CAPITALS = 0x02, "Texts are in capital letters.";
    }

    /// BMP 03 in a status enquiry.
    pub struct EnquiryService(u8) {
        HIDE_SERVICE_MENU = 0x01, "The terminal hides its service menu.";
        NO_VERSION = 0x02, "The software version is left out.";
        TLV_STATUS = 0x04, "Further status comes as TLV.";
    }

    /// BMP 03 in a request to repeat the receipt.
    pub struct RepeatService(u8) {
        STATUS = 0x01, "The last status information is sent again.";
        NO_PRINTING = 0x02, "Nothing is printed.";
    }

    /// BMP 19 in the completion of a registration.
    pub struct Needs(u8) {
        INITIALISATION = 0x01, "The terminal needs an initialisation.";
        DIAGNOSIS = 0x02, "It needs a diagnosis.";
        OPT = 0x04, "It needs an OPT action.";
        FUEL_MODE = 0x08, "It works in fuel mode.";
        VENDING_MODE = 0x10, "It works in vending mode.";
    }

    /// The low nibble of BMP 19 in a payment command.
    pub struct PaymentOptions(u8) {
        REUSE_CARD = 0x02, "Use the card that was just read.";
        PRINTER_READY = 0x04, "The till's printer is ready.";
        TIP = 0x08, "A tip is allowed.";
    }

    /// Tag 1F04: which receipts to print, and how.
    pub struct ReceiptsWanted(u8) {
        ON_TILL = 0x01, "The till prints.";
        NO_PRODUCTS = 0x02, "Leave out the products.";
        SHORT = 0x04, "Print the short form.";
        CUSTOMER_FIRST = 0x08, "The customer's comes first.";
        MERCHANT_FAILED = 0x10, "The merchant's, after a failure.";
        MERCHANT_OK = 0x20, "The merchant's, after a success.";
        CUSTOMER_FAILED = 0x40, "The customer's, after a failure.";
        CUSTOMER_OK = 0x80, "The customer's, after a success.";
    }

    /// Tag 1F15: what reading a card returns.
    pub struct ReadingOptions(u8) {
        BALANCE = 0x20, "Its balance.";
        UID = 0x40, "Its contactless UID.";
        TOKEN = 0x80, "A token for it.";
    }

    /// Tag 1F37: what a receipt is like.
    pub struct ReceiptFlags(u8) {
        APPROVED = 0x01, "It shows an approval.";
        SIGNATURE = 0x02, "It has a field to sign.";
        DECLINED = 0x04, "It shows a decline.";
        MUST_PRINT = 0x80, "It has to be printed.";
    }

    /// Tag 1F60: the readers that may be used.
    pub struct Readers(u8) {
        STRIPE = 0x01, "The stripe reader.";
        CHIP = 0x02, "The chip reader.";
        CONTACTLESS = 0x04, "The contactless reader.";
    }
}

impl Baud {
    /// Bits a second, if the code is a known one.
    pub const fn rate(self) -> Option<u32> {
        match self {
            Self::B9600 => Some(9600),
            Self::B19200 => Some(19_200),
            Self::B57600 => Some(57_600),
            Self::B115200 => Some(115_200),
            _ => None,
        }
    }
}

impl PaymentMethod {
    /// BMP 19 of a payment command.
    pub const fn with(self, options: PaymentOptions) -> u8 {
        (self.0 << 4) | (options.bits() & 0x0F)
    }

    /// The two halves of BMP 19 in a payment command.
    pub const fn split(byte: u8) -> (Self, PaymentOptions) {
        (Self(byte >> 4), PaymentOptions::from_bits_retain(byte & 0x0F))
    }
}

//! Code tables. In a message, each code is decimal text.

vendwire_framing::codes! {
    /// Field 25: what a message is for.
    pub struct Operation(u8) {
        SALE = 1, "sale";
        CASH = 2, "cash";
        OTHER_REFUND = 3, "other refund";
        VOID = 4, "void";
        BALANCE = 13, "balance";
        AUTHORISATION = 14, "authorisation";
        PREAUTHORISATION = 15, "preauthorisation";
        COMPLETION = 16, "completion";
        JOURNAL = 18, "journal";
        WAIT = 21, "wait";
        CONNECTION_TEST = 26, "connection test";
        REFUND = 29, "refund";
        SHOW = 41, "show";
        QUESTION = 52, "question";
        EMERGENCY_REVERSAL = 53, "emergency reversal";
        SETTLEMENT = 59, "settlement";
        USER_COMMAND = 63, "user command";
        CREDIT_VOUCHER = 71, "credit voucher";
        KEY_LOAD = 76, "key load";
    }

    /// Field 39: how an operation ended. No other field says.
    pub struct Outcome(u8) {
        UNDEFINED = 0, "undefined";
        APPROVED = 1, "approved";
        EMERGENCY_REVERSAL = 13, "emergency reversal";
        DECLINED = 16, "declined";
        OFFLINE = 17, "done offline";
        NO_CONNECTION = 34, "no connection";
        INTERRUPTED = 53, "interrupted";
    }

    /// Field 65: which user command.
    pub struct UserCommand(u32 as vendwire_framing::codec::Digits<5>) {
        CONNECTION = 16, "open or close a connection";
        DATA = 17, "transmit data";
        SHORT_REPORT = 20, "short report";
        FULL_REPORT = 21, "full report";
        RECEIPT_COPY = 22, "copy of the last receipt";
    }
}
